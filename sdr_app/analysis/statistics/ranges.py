"""Count the slots whose success depends on how the measured powers are interpreted."""

import math
from collections import defaultdict

from sdr_app.runlog.header import Header
from sdr_app.runlog.slot_reader import SlotRecord
from sensing.calibration.result import ThresholdRange

_IMMATERIAL_SHARE = 0.02  # A share of the slots: about the statistical error of a usual run.


class DoubtedSlots:
    """Counts, for each channel, the slots whose success is uncertain.

    A slot is uncertain if another reasonable threshold would have changed its outcome. Such a
    threshold would also have made the policy choose other channels, but that effect is ignored.
    """

    def __init__(self, header: Header) -> None:
        self.maybe_busy: defaultdict[int, float] = defaultdict(float)
        """For each channel, the successful slots whose power may really have been a signal."""
        self.maybe_idle: defaultdict[int, float] = defaultdict(float)
        """For each channel, the failed slots whose power may really have been only noise."""
        self._of_traffic = set(header.traffic_doubt.channels if header.traffic_doubt else ())
        # Ground truth or an acknowledgement shows whether a slot succeeded, at any threshold.
        is_verified = header.has_truth or header.transmits
        self._fits = header.calibration.channels if header.calibration and not is_verified else ()
        self._unseen_shares = {
            channel: min(1.0, fit.pulsed_share * _blocks_heard(header) + fit.threshold_range.faded)
            for channel, fit in enumerate(self._fits)
        }
        """For each channel, the share of slots in which a signal may have gone undetected.

        Such a signal is a short pulse that the detector blanked out, or a signal that faded.
        """
        recalibrations = [
            step.slot for step in header.floor_steps if step.new_margin_db is not None
        ]
        self._first_recalibration = min(recalibrations, default=math.inf)
        """The slot in which the detector was first recalibrated for a changed noise floor.

        From this slot on, what the detector treats as noise may really be a wideband signal.
        """

    def hardly_matter(self, slots: int) -> bool:
        """Check whether so few slots are uncertain that the throughput is hardly affected."""
        doubted = sum(self.maybe_busy.values()) + sum(self.maybe_idle.values())
        return bool(self._fits) and doubted < _IMMATERIAL_SHARE * slots

    def add(self, record: SlotRecord) -> None:
        """Count one row of the log. Do not call this for a lost slot."""
        if record.channel in self._of_traffic or (self._fits and self._is_in_doubt(record)):
            (self.maybe_busy if record.rewarded else self.maybe_idle)[record.channel] += 1
        elif record.rewarded and (unseen_share := self._unseen_shares.get(record.channel)):
            self.maybe_busy[record.channel] += unseen_share

    def _is_in_doubt(self, record: SlotRecord) -> bool:
        if record.channel >= len(self._fits):
            return False
        fit, margin_db = self._fits[record.channel], record.margin_db
        if record.rewarded and (fit.may_hide_a_carrier or record.slot >= self._first_recalibration):
            return True
        readings = fit.threshold_range
        # The slot failed while the radio listened, and that power is not in the log.
        is_unmeasured = record.sensed_idle and not record.rewarded
        if fit.has_doubted_threshold and (is_unmeasured or readings == ThresholdRange()):
            return True
        return margin_db is not None and -readings.strict_db < margin_db < readings.lenient_db


def _blocks_heard(header: Header) -> float:
    """Return the number of blocks measured in a slot. The slot fails if any of them is busy."""
    layout = header.layout
    return 1 + layout.send_ms / layout.sense_ms if layout and header.send_basis else 1
