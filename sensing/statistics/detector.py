"""Make a detector of any statistic."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sensing.calibration import OVERLOAD_SHARE
from sensing.detector import Decision, lost_together
from sensing.energy import decibels, mean_power
from sensing.errors import CalibrationError
from sensing.floor_steps import FloorStep
from sensing.radio import Samples


class Statistic(Protocol):
    """All that a detector of your own needs."""

    def statistic(self, samples: Samples) -> float:
        """Measure a block of complex64 samples. The result is higher when the channel is busy."""


def statistic_of(source: Statistic, samples: Samples) -> float | None:
    """Measure a copy of a block, which `source` may change. None if the block is blank.

    Args:
        source: An object with a method `statistic(samples)`.
        samples: One block. Full scale is 1.
    """
    if not 0 < mean_power(samples) < math.inf:
        return None
    name = type(source).__name__
    try:
        value = float(np.asarray(source.statistic(samples.copy())).item())
    except (Exception, SystemExit) as error:
        raise CalibrationError(
            f"{name}.statistic failed on {len(samples):,} samples ({type(error).__name__}: "
            f"{error}). It must give one real number for a block."
        ) from error
    if not math.isfinite(value):
        raise CalibrationError(f"{name}.statistic gave {value}. It must give a finite number.")
    return value


def has_memory(source: Statistic, samples: Samples) -> bool:
    """Tell whether a block's value changes once another has been measured in between."""
    before, _, after = (
        statistic_of(source, each) for each in (samples, 2 * samples[::-1], samples)
    )
    return not math.isclose(before or 0, after or 0, rel_tol=1e-4)


class StatisticDetector:
    """A `Detector` that calls a channel busy when a statistic is over a threshold that stays put.

    Its decisions hold the block's power, for the log, and no threshold on that.
    """

    probe = None

    def __init__(self, source: Statistic, threshold: float) -> None:
        self.slot = 0
        self.floor_steps: list[FloorStep] = []
        self._source, self._threshold = source, threshold

    def decide(self, samples: Samples, channel: int, clipped_share: float = 0.0) -> Decision:
        """Decide on one block."""
        value = statistic_of(self._source, samples)
        if value is None:
            return Decision("blank")
        idle, power_dbfs = value <= self._threshold, decibels(mean_power(samples))
        if idle and clipped_share > OVERLOAD_SHARE:
            return Decision("clipped", False, power_dbfs)
        return Decision("ok", idle, power_dbfs)

    def decide_all(
        self, blocks: Sequence[Samples], channels: Sequence[int], clipped_share: float = 0.0
    ) -> list[Decision]:
        """Decide on the channels of one slot. If any allows no decision, the whole slot is lost."""
        pairs = zip(blocks, channels, strict=True)
        return lost_together([self.decide(*pair, clipped_share) for pair in pairs])

    def decide_series(self, blocks: Samples, channel: int) -> list[Decision]:
        """Decide on each row of `blocks`."""
        return [self.decide(block, channel) for block in blocks]

    def hear(self, cells: Samples, channel: int) -> NDArray[np.bool_] | None:
        """Give None: a threshold for one block would raise a false alarm among many."""
        return None
