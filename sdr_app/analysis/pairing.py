"""Differences between results that met the same traffic, replica for replica.

The luck of the traffic cancels, so these are known far more closely than the results themselves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit


@dataclass(frozen=True)
class PairedDifference:
    """One result less another, with the 99% interval. Each is given by its place in their list."""

    of: int
    against: int
    mean: float
    low: float
    high: float


def paired_difference(
    own: Sequence[float] | None, other: Sequence[float] | None
) -> tuple[float, float, float] | None:
    """Give the mean difference and Student's 99% interval. None if they cannot be paired.

    >>> [round(each, 2) for each in paired_difference([1.1, 2.2, 3.3], [1, 2, 3])]
    [0.2, -0.37, 0.77]
    """
    if not own or not other or not len(own) == len(other) > 1:
        return None
    differences = np.subtract(own, other)
    error = differences.std(ddof=1) / math.sqrt(len(own))
    mean, half_width = float(differences.mean()), float(stdtrit(len(own) - 1, 0.995) * error)
    return mean, mean - half_width, mean + half_width
