"""Tell noise of any shape from signals, by the valley between their powers.

Real noise need not be one bell. Its level wanders, and hum or impulses give it a second mode. But
its modes lie close together with no real valley between them, or else it drifts from one to the
other, where a primary user jumps.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sensing.blanking import Powers
from sensing.calibration.mixture import FEWEST_BLOCKS, Bell, Roots, upper_tail
from sensing.energy import decibels

_BIN_DB = 0.05
_LEAST_SEPARATION_DB, _WIDEST_LULL_DB, _FAR_DB = 2.5, 4.0, 6.0
_SHALLOWEST, _DEEP = 0.5, 0.15


class Valley(NamedTuple):
    """The lowest point between the noise and the weakest signals."""

    power: float
    depth: float
    """The density of blocks there, as a share of that at the lower of the peaks beside it."""
    separation_db: float
    """Between those peaks."""

    @property
    def is_deep(self) -> bool:
        """Whether hardly any block falls in it."""
        return self.depth < _DEEP


def first_valley(powers: Powers, smoothing_db: float) -> Valley | None:
    """Find the valley over the noise among the powers, which must be in order of time.

    It is the lowest deep one, unless that only parts the floor from a lull a little under it. A
    shallow one counts only if none is deep.
    """
    levels_db = 10 * np.log10(powers)
    valleys = [v for v in _dips(levels_db, smoothing_db) if v.depth < _SHALLOWEST]
    valleys = [valley for valley in valleys if _parts_two_states(levels_db, valley)]
    deep = [valley for valley in valleys if valley.is_deep]
    for valley, higher in pairwise(deep):
        under, between = (np.count_nonzero(powers < each.power) for each in (valley, higher))
        if valley.separation_db >= _WIDEST_LULL_DB or under > between / 2:
            return valley
    return deep[-1] if deep else next(iter(valleys), None)


def _dips(levels_db: Powers, smoothing_db: float) -> Iterator[Valley]:
    """List the minima of the smoothed histogram that have more than a few stragglers over them."""
    reach = round(3 * smoothing_db / _BIN_DB)
    counts = np.bincount(((levels_db - levels_db.min()) / _BIN_DB).astype(int) + reach)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _BIN_DB / smoothing_db) ** 2)
    density = np.convolve(counts[reach:], kernel)
    inner = density[1:-1]
    peaks = np.flatnonzero((inner > density[:-2]) & (inner >= density[2:])) + 1
    for left, right in pairwise(peaks.tolist()):
        bottom = density[left:right].min()
        place = left + int(np.median(np.flatnonzero(density[left:right] == bottom)))
        # The group over this dip ends where the density is next as low.
        end = right + int(np.argmax(np.append(density[right:], 0) <= bottom))
        lower, upper = int(density[:place].argmax()), place + int(density[place:end].argmax())
        separation_db = (upper - lower) * _BIN_DB
        fewest = 3 if separation_db >= _FAR_DB else max(3, 0.03 * counts[:place].sum())
        if counts[place:end].sum() >= fewest:
            level_db = levels_db.min() + (place - reach) * _BIN_DB
            depth = float(bottom / min(density[lower], density[upper]))
            yield Valley(10 ** (level_db / 10), depth, separation_db)


def _parts_two_states(levels_db: Powers, valley: Valley) -> bool:
    """Tell a valley between idle and busy from one that lies within the noise."""
    is_over = levels_db > decibels(valley.power)
    under = np.count_nonzero(~is_over)
    if valley.separation_db < _LEAST_SEPARATION_DB or under < FEWEST_BLOCKS:
        return False
    if valley.separation_db >= _FAR_DB:
        return True
    are_dropouts = under < 0.1 * len(levels_db)
    crossings_db = np.abs(np.diff(levels_db))[is_over[1:] != is_over[:-1]]
    drifts_across = np.median(crossings_db) < 0.4 * valley.separation_db
    return not (are_dropouts or drifts_across)


@dataclass(frozen=True)
class ValleySplit:
    """Every block whose root is up to `high` is noise, and every other holds a signal."""

    high: float
    noise: Bell
    is_given: bool = False
    """The noise was not fitted to these blocks: it is from gaps in them, or from a reference."""

    def refit(self, roots: Roots) -> "ValleySplit":
        """Fit the noise to other blocks, with the valley where it is."""
        under = roots[roots <= self.high]
        return self if self.is_given or not len(under) else ValleySplit(self.high, Bell.of(under))

    def noise_tail(self, roots: Roots) -> Bell:
        """Give the bell to set a threshold by."""
        return self.noise if self.is_given else upper_tail(roots[roots <= self.high]) or self.noise

    def noise_blocks(self, roots: Roots) -> float:
        """Count the blocks that hold only noise."""
        return float(np.count_nonzero(roots <= self.high))

    def busy_blocks(self, roots: Roots, below: float = np.inf) -> float:
        """Count the blocks weaker than `below` that hold a signal."""
        return float(np.count_nonzero((roots > self.high) & (roots < below)))
