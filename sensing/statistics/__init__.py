"""Detectors based on one statistic of a block: your own, and the built-in eigenvalue detector.

No distribution is assumed for a statistic. Its threshold is a quantile of its values on noise.
"""

from collections.abc import Callable

from sensing.statistics.detector import Statistic, StatisticDetector, statistic_of
from sensing.statistics.eigenvalue import Eigenvalue
from sensing.statistics.threshold import StatisticCalibration

__all__ = [
    "STATISTICS",
    "Eigenvalue",
    "Statistic",
    "StatisticCalibration",
    "StatisticDetector",
    "statistic_of",
]

STATISTICS: dict[str, Callable[..., Statistic]] = {"eigenvalue": Eigenvalue}
"""The built-in statistics, by name."""
