"""The interface of a detector, and the energy detector."""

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
_LISTENING_PFA = 1e-3  # The false-alarm rate of listening through one whole transmit time.
# A share of the distance to the signals. More would hide the shortest bursts.
_MARGIN_SHARE = 1 / 8
_BLANKED_MARGIN_SHARE = 1 / 4  # Blanking hides short bursts anyway, and leaves heavier tails.
_MOST_LISTENING_MARGIN_DB = 3.0  # What the worst of seven real receivers needed.


class Decision(NamedTuple):  # One is made every slot, and a frozen dataclass is slow to make.
    """The detector's decision on one block."""

    status: str
    """`ok`, or the reason why no decision was possible: `blank` (zeros or NaN) or `clipped`."""
    idle: bool = False
    """Whether the channel was called idle. False if no decision was possible."""
    power_dbfs: float | None = None
    """The block's power, in dBFS. None for a blank block."""
    threshold_dbfs: float | None = None
    """The threshold used, in dBFS.

    None for a blank block, or if the detector does not use power.
    """


class Detector(Protocol):
    """Calls blocks of samples idle or busy, once it has been calibrated."""

    slot: int
    """The current slot. Set it before deciding, so that each of `floor_steps` records its slot."""

    @property
    def floor_steps(self) -> list[FloorStep]:
        """The sudden changes of gain or noise floor that the thresholds have followed so far.

        Later changes are appended to the same list.
        """

    @property
    def probe(self) -> int | None:
        """A channel that the detector wants sensed next, or None.

        It replaces the policy's choice.
        """

    def decide(self, samples: Samples, channel: int, clipped_share: float = 0.0) -> Decision:
        """Call one block of a channel's samples idle or busy."""

    def decide_all(
        self, blocks: Sequence[Samples], channels: Sequence[int], clipped_share: float = 0.0
    ) -> list[Decision]:
        """Call each channel of one slot idle or busy.

        If one block is unusable, the whole slot is lost.
        """

    def decide_series(self, blocks: Samples, channel: int) -> list[Decision]:
        """Call each row of `blocks` idle or busy.

        The rows are consecutive blocks of one channel.
        """

    def hear(self, cells: Samples, channel: int) -> _Flags | None:
        """Mark the blocks (one per row) of a slot's transmit time that contain a signal.

        The threshold makes a false alarm in any of the blocks very unlikely. Returns None if any
        block is unusable.
        """


def lost_together(decisions: list[Decision]) -> list[Decision]:
    """If one block of a slot was unusable, mark the decisions on all its channels as lost."""
    for decision in decisions:
        if decision.status != "ok":
            return [each._replace(status=decision.status, idle=False) for each in decisions]
    return decisions


def is_idle(power_dbfs: Any, threshold_dbfs: Any) -> Any:
    """Compare a power with its threshold. Both may be arrays, which are compared by element."""
    return power_dbfs < threshold_dbfs


def decide_band(powers: NDArray[np.float32], calibration: Calibration) -> tuple[_Flags, _Flags]:
    """Call powers idle or busy, in a table with a row for each slot and a column for each channel.

    Returns two tables of flags: which blocks are idle, and which have a known state. Both flags are
    False for a blank block.
    """
    known = (powers > 0) & np.isfinite(powers)
    powers_dbfs = 10 * np.log10(np.where(known, powers, np.inf), dtype=np.float64)
    return is_idle(powers_dbfs, [channel.threshold_dbfs for channel in calibration.channels]), known


def listening_threshold_dbfs(fit: ChannelCalibration, cells: int) -> float:
    """Return the threshold for detecting a signal during a transmit time of `cells` blocks.

    One busy block makes the slot fail, so a small false-alarm rate is divided among the blocks.
    Real noise has heavier tails than a gamma distribution, so a margin is added. The margin is
    smaller if the signals are weak.
    """
    by_law_dbfs = fit.noise_dbfs + decibels(threshold_factor(fit.shape, _LISTENING_PFA / cells))
    room_db = math.inf if fit.signal_dbfs is None else max(fit.signal_dbfs - by_law_dbfs, 0)
    share = _BLANKED_MARGIN_SHARE if fit.blanks_impulses else _MARGIN_SHARE
    margin_db = min(share * room_db, _MOST_LISTENING_MARGIN_DB)
    return max(by_law_dbfs + margin_db, fit.threshold_dbfs)


class EnergyDetector:
    """Calls a channel idle when its power is under the calibrated threshold.

    With `follow_floor`, the thresholds follow the noise floor as it drifts or steps. A fixed
    threshold never moves. With `may_calibrate_anew`, the detector calibrates again after a large
    rise of the noise floor. Such a rise could also be a wideband signal, so set this only for a
    radio that does not transmit.
    """

    def __init__(
        self, calibration: Calibration, follow_floor: bool = True, may_calibrate_anew: bool = False
    ) -> None:
        self.slot = 0
        """The current slot.

        Set it before deciding, so that each of `floor_steps` records its slot.
        """
        self._floor = FloorTracker(calibration, may_calibrate_anew)
        self._follow_floor = follow_floor and calibration.rule != "fixed"
        self._remove_dc = calibration.remove_dc
        self._channels = calibration.channels

    @property
    def floor_steps(self) -> list[FloorStep]:
        """The sudden changes of gain or noise floor so far. Later ones join the same list."""
        return self._floor.steps

    @property
    def probe(self) -> int | None:
        """A channel to sense next, to check whether the noise floor moved, or None.

        It replaces the policy's choice.
        """
        return self._floor.step_finder.probe

    def decide(self, samples: Samples, channel: int, clipped_share: float = 0.0) -> Decision:
        """Measure a block's power, and call its channel idle or busy."""
        if self._channels[channel].blanks_impulses and len(samples):
            power = float(blanked_powers(samples[None], self._remove_dc)[0])
        else:
            power = mean_power(samples, self._remove_dc)
        return self._decide(power, channel, clipped_share, self._follow_floor)

    def decide_power(self, power: float, channel: int, clipped_share: float = 0.0) -> Decision:
        """Call a block idle or busy from its mean power alone, without its samples.

        Impulses cannot be blanked without the samples. On a channel with impulses, the threshold is
        therefore raised above them and does not follow the noise floor. `decide` works better on
        such a channel.
        """
        fit = self._channels[channel]
        follows = self._follow_floor and not fit.blanks_impulses
        return self._decide(power, channel, clipped_share, follows, fit.impulse_excess_db)

    def decide_series(self, blocks: Samples, channel: int) -> list[Decision]:
        """Call each block (one per row) idle or busy. This is far quicker than one at a time."""
        if self._channels[channel].blanks_impulses:
            return [self.decide(block, channel) for block in blocks]
        powers = mean_powers(blocks, self._remove_dc).tolist()
        return [self.decide_power(power, channel) for power in powers]

    def hear(self, cells: Samples, channel: int) -> _Flags | None:
        """Mark the blocks (one per row) of a slot's transmit time that contain a signal.

        Returns None if any block is all zeros or NaN. The tracked noise floor is not updated.
        """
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
        """Call each channel of one slot idle or busy.

        If one block is unusable, the whole slot is lost.
        """
        if len(blocks) == 1:
            return [self.decide(blocks[0], channels[0], clipped_share)]
        decisions = [
            self.decide(*each, clipped_share) for each in zip(blocks, channels, strict=True)
        ]
        return lost_together(decisions)
