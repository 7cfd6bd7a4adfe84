"""What a detector must offer, and the energy detector."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sensing.blanking import blanked_powers
from sensing.calibration import OVERLOAD_SHARE, Calibration, ChannelCalibration
from sensing.energy import decibels, mean_power, mean_powers, threshold_factor
from sensing.floor_steps import FloorStep
from sensing.radio import Samples
from sensing.tracking import FloorTracker

_Flags = NDArray[np.bool_]
_LISTENING_PFA = 1e-3  # For a whole slot.
_MARGIN_SHARE = 1 / 8  # Of the way to the signals. More would hide the shortest bursts.
_BLANKED_MARGIN_SHARE = 1 / 4  # Blanking hides those anyway, and leaves heavier tails.
_MOST_LISTENING_MARGIN_DB = 3.0  # What the worst of seven real receivers needed.


class Decision(NamedTuple):  # One is made every slot, and a frozen dataclass is slow to make.
    """What the detector made of one block."""

    status: str
    """`ok`, or why the samples allow no decision: `blank` or `clipped`."""
    idle: bool = False
    power_dbfs: float | None = None
    threshold_dbfs: float | None = None


class Detector(Protocol):
    """Calls blocks of samples idle or busy, once it has been calibrated."""

    slot: int
    """Set before each slot's decisions, so that `floor_steps` can say when they came."""

    @property
    def floor_steps(self) -> list[FloorStep]:
        """The steps in gain or floor that it has followed. It is one list, which grows."""

    @property
    def probe(self) -> int | None:
        """A channel that it asks to have sensed next, in place of the policy's."""

    def decide(self, samples: Samples, channel: int, clipped_share: float = 0.0) -> Decision:
        """Decide on one block of a channel."""

    def decide_all(
        self, blocks: Sequence[Samples], channels: Sequence[int], clipped_share: float = 0.0
    ) -> list[Decision]:
        """Decide on the channels of one slot. If any allows no decision, the whole slot is lost."""

    def decide_series(self, blocks: Samples, channel: int) -> list[Decision]:
        """Decide on each row of `blocks`, which are of one channel and follow each other."""

    def hear(self, cells: Samples, channel: int) -> _Flags | None:
        """Mark the rows that hold a signal, with hardly a false alarm among them all.

        Returns None if any of them allows no decision.
        """


def lost_together(decisions: list[Decision]) -> list[Decision]:
    """Lose all the decisions of a slot, if any is lost."""
    for decision in decisions:
        if decision.status != "ok":
            return [each._replace(status=decision.status, idle=False) for each in decisions]
    return decisions


def is_idle(power_dbfs: Any, threshold_dbfs: Any) -> Any:
    """Compare a power with its threshold, or an array of powers with theirs."""
    return power_dbfs < threshold_dbfs


def decide_band(powers: NDArray[np.float32], calibration: Calibration) -> tuple[_Flags, _Flags]:
    """Decide on a table of powers, with a row for each slot and a column for each channel.

    Returns where a channel is idle, and where that is known: a blank block is neither.
    """
    known = (powers > 0) & np.isfinite(powers)
    powers_dbfs = 10 * np.log10(np.where(known, powers, np.inf), dtype=np.float64)
    return is_idle(powers_dbfs, [channel.threshold_dbfs for channel in calibration.channels]), known


def listening_threshold_dbfs(fit: ChannelCalibration, cells: int) -> float:
    """Place the threshold for so many cells, any one of which fails its slot.

    They share one small rate of false alarms. Real noise has heavier tails than its gamma law, so
    the threshold also takes a margin, as far as the signals leave room for one.
    """
    by_law_dbfs = fit.noise_dbfs + decibels(threshold_factor(fit.shape, _LISTENING_PFA / cells))
    room_db = math.inf if fit.signal_dbfs is None else max(fit.signal_dbfs - by_law_dbfs, 0)
    share = _BLANKED_MARGIN_SHARE if fit.blanks_impulses else _MARGIN_SHARE
    margin_db = min(share * room_db, _MOST_LISTENING_MARGIN_DB)
    return max(by_law_dbfs + margin_db, fit.threshold_dbfs)


class EnergyDetector:
    """Calls a channel idle when its power is under the calibrated threshold.

    With `follow_floor`, the thresholds follow the noise as it drifts or steps. A fixed threshold
    never moves. A large rise may as well be a wide signal, so only a radio that sends nothing
    `may_calibrate_anew` after one.
    """

    def __init__(
        self, calibration: Calibration, follow_floor: bool = True, may_calibrate_anew: bool = False
    ) -> None:
        self.slot = 0
        """Set it before each slot's decisions, and `floor_steps` will say when they came."""
        self._floor = FloorTracker(calibration, may_calibrate_anew)
        self._follow_floor = follow_floor and calibration.rule != "fixed"
        self._remove_dc = calibration.remove_dc
        self._channels = calibration.channels

    @property
    def floor_steps(self) -> list[FloorStep]:
        """The steps in gain or floor so far. It is one list, which grows."""
        return self._floor.steps

    @property
    def probe(self) -> int | None:
        """A channel to sense next, in place of the policy's, to settle whether the floor moved."""
        return self._floor.step_finder.probe

    def decide(self, samples: Samples, channel: int, clipped_share: float = 0.0) -> Decision:
        """Measure a block's power, and call its channel idle or busy."""
        if self._channels[channel].blanks_impulses and len(samples):
            power = float(blanked_powers(samples[None], self._remove_dc)[0])
        else:
            power = mean_power(samples, self._remove_dc)
        return self._decide(power, channel, clipped_share, self._follow_floor)

    def decide_power(self, power: float, channel: int, clipped_share: float = 0.0) -> Decision:
        """Decide on a block whose `mean_power` is already known.

        Impulses cannot be blanked from that. On a channel that has them, the threshold is raised to
        clear them and does not follow the floor, so `decide` does better there.
        """
        fit = self._channels[channel]
        follows = self._follow_floor and not fit.blanks_impulses
        return self._decide(power, channel, clipped_share, follows, fit.impulse_excess_db)

    def decide_series(self, blocks: Samples, channel: int) -> list[Decision]:
        """Decide on each row of `blocks`. Measuring them together is far quicker."""
        if self._channels[channel].blanks_impulses:
            return [self.decide(block, channel) for block in blocks]
        powers = mean_powers(blocks, self._remove_dc).tolist()
        return [self.decide_power(power, channel) for power in powers]

    def hear(self, cells: Samples, channel: int) -> _Flags | None:
        """Mark the rows that hold a signal. It is None if one is blank. The floor is not moved."""
        fit = self._channels[channel]
        if fit.blanks_impulses:
            powers = blanked_powers(cells, self._remove_dc)
        else:
            with np.errstate(invalid="ignore", over="ignore"):
                powers = mean_powers(cells, self._remove_dc).astype(np.float64)
        if not np.all((powers > 0) & (powers < math.inf)):
            return None
        moved_db = self._floor.stepped_db[channel] + self._floor.drift_db
        moved_db -= self._floor.lowered_db[channel]
        return np.asarray(
            10 * np.log10(powers) >= listening_threshold_dbfs(fit, len(cells)) + moved_db
        )

    def _decide(
        self, power: float, channel: int, clipped_share: float, follows: bool, raised_db: float = 0
    ) -> Decision:
        if not 0 < power < math.inf:  # Even an empty channel has noise: this is a gap in the data.
            return Decision("blank")
        power_dbfs = decibels(power)
        floor = self._floor
        threshold_dbfs = self._channels[channel].threshold_dbfs + raised_db
        threshold_dbfs -= floor.lowered_db[channel]
        threshold_dbfs += floor.stepped_db[channel] + floor.drift_db
        idle = is_idle(power_dbfs, threshold_dbfs)
        if idle and clipped_share > OVERLOAD_SHARE:  # An overloaded converter hides weak signals.
            return Decision("clipped", False, power_dbfs, threshold_dbfs)
        if follows:
            floor.observe(self.slot, channel, power_dbfs, idle)
        return Decision("ok", idle, power_dbfs, threshold_dbfs)

    def decide_all(
        self, blocks: Sequence[Samples], channels: Sequence[int], clipped_share: float = 0.0
    ) -> list[Decision]:
        """Decide on the channels of one slot. If any allows no decision, the whole slot is lost."""
        if len(blocks) == 1:
            return [self.decide(blocks[0], channels[0], clipped_share)]
        decisions = [
            self.decide(*each, clipped_share) for each in zip(blocks, channels, strict=True)
        ]
        return lost_together(decisions)
