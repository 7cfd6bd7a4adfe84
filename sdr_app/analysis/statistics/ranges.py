"""Count the slots whose reward would differ under the strict or the lenient reading."""

import math
from collections import defaultdict

from sdr_app.runlog.header import Header
from sdr_app.runlog.slot_reader import SlotRecord
from sensing.calibration.result import ThresholdRange

_IMMATERIAL_SHARE = 0.02  # Of the slots. That is about the statistical error of a usual run.


class DoubtedSlots:
    """By channel, along the path that the run took. Another reading would have led elsewhere."""

    def __init__(self, header: Header) -> None:
        self.maybe_busy: defaultdict[int, float] = defaultdict(float)
        """Slots that earned, and would not have under the strict reading."""
        self.maybe_idle: defaultdict[int, float] = defaultdict(float)
        """Slots that did not earn, and might have under the lenient reading."""
        self._of_traffic = set(header.traffic_doubt.channels if header.traffic_doubt else ())
        # Ground truth and acknowledgements show what a slot earned, whatever the threshold.
        is_verified = header.has_truth or header.transmits
        self._fits = header.calibration.channels if header.calibration and not is_verified else ()
        self._unseen_shares = {
            channel: min(1.0, fit.pulsed_share * _blocks_heard(header) + fit.threshold_range.faded)
            for channel, fit in enumerate(self._fits)
        }
        """Of the slots: those that may have held a blanked pulse or a faded signal."""
        anew = [step.slot for step in header.floor_steps if step.new_margin_db is not None]
        self._first_slot_anew = min(anew, default=math.inf)
        """From there on, what passes for the floor may be a wide signal."""

    def hardly_matter(self, slots: int) -> bool:
        """Tell whether the powers showed that no doubt about a threshold moves the throughput."""
        doubted = sum(self.maybe_busy.values()) + sum(self.maybe_idle.values())
        return bool(self._fits) and doubted < _IMMATERIAL_SHARE * slots

    def add(self, record: SlotRecord) -> None:
        """Take one row that was not lost."""
        if record.channel in self._of_traffic or (self._fits and self._is_in_doubt(record)):
            (self.maybe_busy if record.rewarded else self.maybe_idle)[record.channel] += 1
        elif record.rewarded and (unseen_share := self._unseen_shares.get(record.channel)):
            self.maybe_busy[record.channel] += unseen_share

    def _is_in_doubt(self, record: SlotRecord) -> bool:
        if record.channel >= len(self._fits):
            return False
        fit, margin_db = self._fits[record.channel], record.margin_db
        if record.rewarded and (fit.may_hide_a_carrier or record.slot >= self._first_slot_anew):
            return True
        readings = fit.threshold_range
        is_unmeasured = record.sensed_idle and not record.rewarded  # What was heard has no power.
        if fit.has_doubted_threshold and (is_unmeasured or readings == ThresholdRange()):
            return True
        return margin_db is not None and -readings.strict_db < margin_db < readings.lenient_db


def _blocks_heard(header: Header) -> float:
    """Count the blocks of a slot, any one of which fails it if it is busy."""
    layout = header.layout
    return 1 + layout.send_ms / layout.sense_ms if layout and header.send_basis else 1
