"""Turn any statistic into a detector."""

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
    """The interface that your own detector must implement: a single method."""

    def statistic(self, samples: Samples) -> float:
        """Measure a block of complex64 samples. The result is higher when the channel is busy."""


def statistic_of(source: Statistic, samples: Samples) -> float | None:
    """Return the statistic of a block, or None if the block is blank (zeros or NaN).

    `source` is given a copy of the samples, so it may change them.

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
            f"{error}). It must return one real number for each block."
        ) from error
    if not math.isfinite(value):
        raise CalibrationError(
            f"{name}.statistic returned {value}. It must return a finite number."
        )
    return value


def has_memory(source: Statistic, samples: Samples) -> bool:
    """Check whether a detector keeps state between blocks.

    If it does, the same block gets a different statistic after another block has been measured.
    """
    before, _, after = (
        statistic_of(source, each) for each in (samples, 2 * samples[::-1], samples)
    )
    return not math.isclose(before or 0, after or 0, rel_tol=1e-4)


class StatisticDetector:
    """A `Detector` that calls a channel busy when a statistic exceeds a constant threshold.

    Its decisions include the block's power, for the log. Their `threshold_dbfs` is None.
    """

    probe = None

    def __init__(self, source: Statistic, threshold: float) -> None:
        self.slot = 0
        self.floor_steps: list[FloorStep] = []
        self._source, self._threshold = source, threshold

    def decide(self, samples: Samples, channel: int, clipped_share: float = 0.0) -> Decision:
        """Call one block of samples idle or busy."""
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
        """Call each channel of one slot idle or busy.

        If one block is unusable, the whole slot is lost.
        """
        pairs = zip(blocks, channels, strict=True)
        return lost_together([self.decide(*pair, clipped_share) for pair in pairs])

    def decide_series(self, blocks: Samples, channel: int) -> list[Decision]:
        """Call each block (one per row) idle or busy."""
        return [self.decide(block, channel) for block in blocks]

    def hear(self, cells: Samples, channel: int) -> NDArray[np.bool_] | None:
        """Return None, because this detector cannot listen through the transmit time.

        Its threshold is set for one block, and would give too many false alarms over many blocks.
        """
        return None
