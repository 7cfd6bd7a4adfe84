"""Detect a sudden change (a step) in the gain or the noise floor, and measure its size.

Every power here is in dB above its channel's noise floor. Traffic only adds power, and only on its
own channel. A step moves every channel at once. So:

- A rise is suspected when no channel has been at its noise floor for a while, and the lowest powers
  share a level that the band's traffic has not had before. One block at the old noise floor ends
  the suspicion, and those powers are then remembered as traffic.
- A fall is suspected when powers keep coming below the noise floor.

A suspicion becomes a step once several channels show the same new level. If the policy is not
visiting enough channels, `probe` names one to measure. A fall on only one channel moves only that
channel's threshold: calibration had mistaken a signal for the noise floor, and the signal has
ended.

A rise of over 8 dB, or any rise on a radio with one channel, could also be a primary user. It is
accepted only if the signals have risen by the same amount, which indicates a change in gain.
Otherwise, a radio that does not transmit calibrates again on the blocks since the rise. That
calibration must confirm the new noise floor in the usual way, by signals that come and go above it.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from sensing.calibration import Calibration, OperatingPoint, calibrate_levels
from sensing.energy import decibels, spread_db
from sensing.findings import Finding

MOST_STEPS_TOLD = 5

_TEST_EVERY = 24  # In blocks. It is also the most blocks spent on probing one suspected step.
_FEWEST_AT_LEVEL = 6
_LEAST_FALL_DB, _CLEAR_FALL_DB = 1.0, 6.0
_MOST_RISE_DB = 8.0
_POINT = OperatingPoint(pfa=0.01, keep_margin=True)

_Look = tuple[int, float]
"""A channel, and a block's power in dB above that channel's noise floor."""
_STEPPED = Finding(
    "floor_step",
    "The noise floor{where} stepped by {change_db:+.1f} dB shortly before slot {slot:,}. The "
    "threshold was adjusted to match from that slot on.",
)
_CALIBRATED_ANEW = Finding(
    "calibrated_anew",
    "Every channel's lowest power level rose by {change_db:.1f} dB shortly before slot "
    "{slot:,}. The "
    "new level was treated as the noise floor, and the thresholds were calibrated again. If "
    "the rise was really a wideband signal, the channels called idle after that slot were "
    "busy.",
    "Check the spectrogram, and look for a source of noise that was switched on.",
)


@dataclass(frozen=True)
class FloorStep:
    """A sudden change of the noise floor, which the thresholds have followed."""

    slot: int
    """The slot in which the step was confirmed, a few dozen slots after it happened."""
    change_db: float
    """The size of the step, in dB. It is negative for a fall."""
    channels: tuple[int, ...] | None = None
    """The channels whose noise floor moved. None if every channel moved."""
    new_margin_db: float | None = None
    """How many dB the threshold lies above the noise floor, after calibrating again.

    None if the thresholds were only shifted by the size of the step.
    """

    def finding(self) -> Finding:
        """Return the step as a `Finding`."""
        if self.new_margin_db is not None:
            return _CALIBRATED_ANEW.of(slot=self.slot, change_db=self.change_db)
        where = f" of channel {', '.join(map(str, self.channels))}" if self.channels else ""
        found = _STEPPED.of(slot=self.slot, change_db=self.change_db, channels=self.channels)
        return found.phrased(where=where)

    def in_words(self) -> str:
        """Describe the step in a message for the person running the program."""
        return self.finding().in_words()


class StepFinder:
    """Detects sudden changes of the noise floor in the powers that the detector measures.

    It uses only the channels that were sometimes idle in calibration.
    """

    def __init__(self, calibration: Calibration, may_calibrate_anew: bool = False) -> None:
        self.probe: int | None = None
        """A channel to sense next, to check whether the noise floor has moved.

        None if not needed.
        """
        self._tolerances_db = {
            index: max(0.5, 3 * spread_db(channel.shape))
            for index, channel in enumerate(calibration.channels)
            if channel.idle_share > 0
        }
        self._tolerance_db = median(self._tolerances_db.values() or [0])
        self._channels_needed = min(len(self._tolerances_db), 4, 2 + len(self._tolerances_db) // 4)
        self._may_calibrate_anew = may_calibrate_anew and self._channels_needed > 1
        snrs_db = [c.snr_db for c in calibration.channels if c.snr_db is not None]
        self._traffic_db = deque([decibels(1 + 10 ** (snr / 10)) for snr in snrs_db] * 8, 256)
        self._risen_db = 0.0
        self._rise: deque[_Look] = deque(maxlen=4 * _TEST_EVERY)
        self._fall: list[_Look] = []
        self._probes: list[int] = []
        self._wait = self._until_test = _TEST_EVERY

    def observe(self, slot: int, channel: int, excess_db: float) -> FloorStep | None:
        """Add one block's power, in dB above its channel's noise floor.

        Returns a `FloorStep` once a change of the noise floor is certain, and otherwise None.
        """
        tolerance_db = self._tolerances_db.get(channel)
        if tolerance_db is None:
            return None
        is_fall = excess_db < -tolerance_db and excess_db < -_LEAST_FALL_DB
        if self._rise and excess_db <= tolerance_db:
            self._traffic_db.extend(level_db for _, level_db in self._rise)
            self._forget()
        if self._fall or is_fall:
            self._fall.append((channel, excess_db))
        elif excess_db > tolerance_db:
            self._rise.append((channel, excess_db))
        else:
            return None

        self._until_test -= 1
        was_probing = self.probe is not None
        self.probe = self._probes.pop() if self._probes else None
        if self._until_test > 0 and not was_probing:
            return None
        step = (
            self._test_fall(slot, was_probing) if self._fall else self._test_rise(slot, was_probing)
        )
        if step:
            self._risen_db += 0 if step.channels else step.change_db
            self._forget()
        return step

    def _test_rise(self, slot: int, was_probing: bool) -> FloorStep | None:
        self._until_test = self._wait
        level_db = self._lowest_level_db(self._rise)
        if level_db is None:
            return None
        channels, margin_db = self._channels_at(level_db, self._rise), None
        if not self._could_be_floor(level_db):
            margin_db = self._calibrate_anew(level_db, channels)
            if margin_db is None:
                return None
        if len(channels) >= self._channels_needed:
            return FloorStep(slot, level_db, new_margin_db=margin_db)
        if not was_probing:
            self._begin_probing(channels)
            self._wait *= 2  # If the other channels are simply busy, ask less and less often.
        return None

    def _could_be_floor(self, level_db: float) -> bool:
        """Check whether a raised power level is more likely a new noise floor than traffic."""
        if self._traffic_db:
            signal_db = level_db + median(self._traffic_db)
            is_new = self._share_at(signal_db, self._traffic_db) < 0.05
            if is_new and self._share_at(signal_db, [db for _, db in self._rise]) > 0.15:
                return True
        undoes_a_fall = self._risen_db + level_db <= self._tolerance_db
        is_modest = self._channels_needed > 1 and level_db <= _MOST_RISE_DB
        return (undoes_a_fall or is_modest) and not self._is_traffic(level_db)

    def _calibrate_anew(self, level_db: float, channels: tuple[int, ...]) -> float | None:
        """Calibrate on the blocks since the power rose, to test whether `level_db` is noise.

        Returns how many dB the new threshold lies above `level_db`. Returns None unless the blocks
        of `channels` confirm that this level is noise.
        """
        is_lasting = len(self._rise) == self._rise.maxlen
        if not (self._may_calibrate_anew and is_lasting) or self._is_traffic(level_db):
            return None
        levels_db = np.array([db for channel, db in self._rise if channel in channels])
        if levels_db.max() < level_db + 2 * self._tolerance_db:  # No signals: skip the slow fit.
            return None
        (fit,) = calibrate_levels([levels_db], _POINT).channels
        is_proven = fit.floor == "two_levels" and set(fit.doubts) <= {"few"}
        return fit.threshold_dbfs - level_db if is_proven else None

    def _is_traffic(self, level_db: float) -> bool:
        return self._share_at(level_db, self._traffic_db) >= 0.2

    def _test_fall(self, slot: int, was_probing: bool) -> FloorStep | None:
        level_db = self._lowest_level_db(self._fall)
        if level_db is not None and level_db < -max(_LEAST_FALL_DB, self._tolerance_db):
            channels = self._channels_at(level_db, self._fall)
            levels_db = [db for channel, db in self._fall if channel in channels]
            # Real noise has dropouts, but it spends most of its time at its floor.
            is_lasting = self._share_at(level_db, levels_db) >= self._share_at(0, levels_db)
            if is_lasting or level_db < -_CLEAR_FALL_DB:
                if len(channels) >= self._channels_needed:
                    return FloorStep(slot, level_db)
                if not was_probing:
                    self._begin_probing(channels)
                return None if self.probe is not None else FloorStep(slot, level_db, channels)
        self._until_test = _TEST_EVERY
        if len(self._fall) >= 4 * _TEST_EVERY:
            self._forget()
        return None

    def _lowest_level_db(self, looks: Iterable[_Look]) -> float | None:
        """Find the lowest power level at which several blocks cluster, or return None.

        A few blocks may lie below that level.
        """
        levels_db, width_db = sorted(db for _, db in looks), 2 * self._tolerance_db
        for lowest_db in levels_db[: 1 + len(levels_db) // 10]:
            shared = [db for db in levels_db if lowest_db <= db <= lowest_db + width_db]
            if len(shared) >= _FEWEST_AT_LEVEL:
                return median(shared)
        return None

    def _share_at(self, level_db: float, levels_db: Sequence[float]) -> float:
        near = sum(abs(db - level_db) <= self._tolerance_db for db in levels_db)
        return near / max(len(levels_db), 1)

    def _channels_at(self, level_db: float, looks: Iterable[_Look]) -> tuple[int, ...]:
        return tuple(sorted({c for c, db in looks if abs(db - level_db) <= self._tolerances_db[c]}))

    def _begin_probing(self, known: tuple[int, ...]) -> None:
        others = [channel for channel in self._tolerances_db if channel not in known]
        spread_out = others[:: max(1, len(others) // _TEST_EVERY)]
        self._probes = (spread_out * _TEST_EVERY)[:_TEST_EVERY]
        self.probe = self._probes.pop()

    def _forget(self) -> None:
        self._rise.clear()
        self._fall, self._probes, self.probe = [], [], None
        self._wait = self._until_test = _TEST_EVERY
