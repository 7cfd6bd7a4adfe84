"""What the logged powers show about the radio, with or without ground truth."""

from collections import Counter
from dataclasses import dataclass

from sdr_app.analysis.statistics.repeats import Repeats
from sdr_app.runlog.slot_reader import SlotRecord
from sensing import Calibration, ChannelCalibration

_CLEAR_DB = 1.0  # A power this far above the threshold is a signal, not a false alarm.
_COMMON = 0.1  # A state with this share in calibration is expected in the run too.


@dataclass
class Absence:
    """Counts how many captures in a row have passed without an event, such as a signal."""

    looks: int = 0
    """The number of captures since the event last happened."""
    since_slot: int = 0
    longest_earlier: int = 0

    def add(self, slot: int, happened: bool) -> None:
        """Count one capture."""
        if happened:
            self.longest_earlier = max(self.longest_earlier, self.looks)
            self.looks, self.since_slot = 0, slot + 1
        else:
            self.looks += 1


class PowerStatistics:
    """Looks for signs of a faulty radio in the logged powers.

    It counts powers that repeat exactly, captures in a row with no signal, and captures in a row
    that never fall to the noise floor. It also records how far below the threshold the power was in
    the slots that were sensed idle.
    """

    def __init__(self, calibration: Calibration | None) -> None:
        self.captures = 0
        self.repeats = Repeats()
        self.no_signal, self.no_floor = Absence(), Absence()
        """The captures since the last signal, and since the last power at the noise floor.

        A capture adds to either count only if that state was common on its channel during
        calibration.
        """
        self._called_idle: Counter[bool | None] = Counter()
        self._depths_db = {True: 0.0, False: 0.0, None: 0.0}
        channels = dict(enumerate(calibration.channels if calibration else ()))
        self._with_signals = {c for c, fit in channels.items() if _shows_clear_signals(fit)}
        self._with_floor = {c for c, fit in channels.items() if fit.idle_share > _COMMON}
        # A noise floor that has risen to the threshold still gives some idle decisions. So only
        # powers at least this far below the threshold count as the calibrated noise floor.
        self._floor_margins_db = {
            c: -min((fit.threshold_dbfs - fit.idle_median_dbfs) / 2, _CLEAR_DB / 2)
            for c, fit in channels.items()
        }

    def add(self, record: SlotRecord) -> None:
        """Count one capture for which a decision was made."""
        power_dbfs, margin_db = record.power_dbfs, record.margin_db
        if power_dbfs is None:
            return
        self.captures += 1
        self.repeats.add(power_dbfs)
        if margin_db is None:  # This detector has no threshold on power.
            return

        if margin_db > _CLEAR_DB or record.channel in self._with_signals:
            self.no_signal.add(record.slot, margin_db > _CLEAR_DB)
        is_floor = margin_db < self._floor_margins_db.get(record.channel, 0)
        if is_floor or record.channel in self._with_floor:
            self.no_floor.add(record.slot, is_floor)
        if record.sensed_idle:
            self._called_idle[record.true_idle] += 1
            self._depths_db[record.true_idle] -= margin_db

    def depth_db(self, true_idle: bool) -> float | None:
        """Return the mean of the threshold minus the power, in dB, in slots sensed idle.

        Only the slots in the given true state are counted. None if there were no such decisions.
        """
        count = self._called_idle[true_idle]
        return self._depths_db[true_idle] / count if count else None


def _shows_clear_signals(fit: ChannelCalibration) -> bool:
    if fit.signal_dbfs is None or fit.idle_share > 1 - _COMMON:
        return False
    return fit.signal_dbfs > fit.threshold_dbfs + 1.3 * _CLEAR_DB
