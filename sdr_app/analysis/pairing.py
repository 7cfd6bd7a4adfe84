"""Compare two results that were obtained on the same traffic, replica by replica.

A replica is one repetition of a simulation or a run. Both results had the same good or bad luck
with the traffic, so their difference is much more precise than either result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit


@dataclass(frozen=True)
class PairedDifference:
    """One result minus another, with the 99% confidence interval of that difference.

    The values have the same unit as the results, such as successful slots per slot.
    """

    of: int
    """The index of the result that is compared, in the list of results."""
    against: int
    """The index of the result that is subtracted, in the list of results."""
    mean: float
    """The mean difference: the result `of` minus the result `against`."""
    low: float
    """The lower end of the difference's 99% confidence interval."""
    high: float
    """The upper end of the difference's 99% confidence interval."""


def paired_difference(
    own: Sequence[float] | None, other: Sequence[float] | None
) -> tuple[float, float, float] | None:
    """Subtract `other` from `own`, item by item, and return (mean, low, high).

    `low` and `high` are the ends of the mean's 99% confidence interval. Return None unless both
    lists have the same length, of at least 2.

    >>> [round(each, 2) for each in paired_difference([1.1, 2.2, 3.3], [1, 2, 3])]
    [0.2, -0.37, 0.77]
    """
    if not own or not other or not len(own) == len(other) > 1:
        return None
    differences = np.subtract(own, other)
    error = differences.std(ddof=1) / math.sqrt(len(own))
    mean, half_width = float(differences.mean()), float(stdtrit(len(own) - 1, 0.995) * error)
    return mean, mean - half_width, mean + half_width
