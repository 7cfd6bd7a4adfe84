"""Read a histogram of levels as a person would: the lowest peak, the valley over it, any gap.

Levels are in dB and sorted. Counts in windows stand in for bins, so no result depends on an edge.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Levels = NDArray[np.float64]

_PEAK_WIDTHS_DB = (1.5, 3, 6, 12)  # From steady noise, up to an FFT bin that is not averaged.
_STEPS_A_WIDTH = 8
_SIGNIFICANT_SIGMAS = 2.4  # Six blocks beside none.
_VALLEY_REACH_WIDTHS = 4  # No noise has a tail that long for its width,
_LONGEST_TAIL_DB = 12.0  # and not even a single sample of it gets this far.
_FEWEST_OVER_A_GAP = 6  # Between fewer, any gap is chance.
_CLEAR_GAP_DB = 2.0
_NEARLY_ALL_BUSY = 0.9
_LONG_ABSENCE = 0.25  # Of the time. A floor that is gone for so long may have stepped.
_SHOWN_BINS = 200  # Over 40 dB, they still part two modes of a floor.


@dataclass(frozen=True)
class Histogram:
    """The levels that calibration saw on a channel, for a person to look at."""

    lowest_db: float
    bin_db: float
    counts: tuple[int, ...]

    @classmethod
    def of(cls, levels: Levels) -> "Histogram":
        """Count the levels."""
        counts, edges_db = np.histogram(levels, _SHOWN_BINS)
        return cls(float(edges_db[0]), float(edges_db[1] - edges_db[0]), tuple(counts.tolist()))


class Peak(NamedTuple):
    """A level at which blocks gather, and the width of the window that shows it."""

    level_db: float
    width_db: float


class Valley(NamedTuple):
    """The emptiest place over a peak."""

    level_db: float
    depth: float
    """The count there, as a share of that at the peak. 0 is empty."""


def count_near(levels: Levels, centres_db: ArrayLike, width_db: float) -> NDArray[np.intp]:
    """Count the levels in a window around each centre."""
    tops, bottoms = np.add(centres_db, width_db / 2), np.subtract(centres_db, width_db / 2)
    return np.asarray(np.searchsorted(levels, tops) - np.searchsorted(levels, bottoms))


def _clearly_more(many: NDArray[np.intp], few: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Tell where one count is over twice another, and by more than chance."""
    return np.asarray((many > 2 * few) & (many - few > _SIGNIFICANT_SIGMAS * np.sqrt(many + few)))


def lowest_peak(levels: Levels) -> Peak:
    """Find the lowest window that holds clearly more than the next, and than all under it."""
    found: Peak | None = None
    for width_db in _PEAK_WIDTHS_DB:
        centres_db = np.arange(
            levels[0] - width_db, levels[-1] + width_db, width_db / _STEPS_A_WIDTH
        )
        counts = count_near(levels, centres_db, width_db)
        under = np.searchsorted(levels, centres_db - width_db / 2)
        over = count_near(levels, centres_db + width_db, width_db)
        is_peak = _clearly_more(counts, np.maximum(under, over))
        if not is_peak.any():
            continue
        is_lowest = is_peak & (centres_db <= centres_db[is_peak][0] + width_db)
        centre_db = centres_db[np.argmax(counts * is_lowest)]
        level_db = float(np.median(levels[np.abs(levels - centre_db) <= width_db / 2]))
        if not found or level_db < found.level_db - width_db / 2:
            found = Peak(level_db, width_db)
    return found or Peak(float(np.median(levels)), _PEAK_WIDTHS_DB[-1])


def valley_over(levels: Levels, peak: Peak) -> Valley:
    """Go up from a peak until the count rises again, and give the emptiest place on the way."""
    window_db, step_db = peak.width_db / 2, peak.width_db / _STEPS_A_WIDTH
    reach_db = min(_VALLEY_REACH_WIDTHS * peak.width_db, _LONGEST_TAIL_DB)
    places_db = peak.level_db + np.arange(min(peak.width_db, 0.75 * reach_db), reach_db, step_db)
    counts = count_near(levels, places_db, window_db)
    has_risen = _clearly_more(counts, np.minimum.accumulate(counts))
    counts = counts[: has_risen.argmax()] if has_risen.any() else counts
    around = count_near(levels, places_db[: len(counts)], peak.width_db)
    emptiest = int(np.lexsort((around, counts))[0])  # Of equals, the one with most room around it.
    depth = counts[emptiest] / max(int(count_near(levels, peak.level_db, window_db)), 1)
    return Valley(float(places_db[emptiest]), float(depth))


def other_gap_db(in_time_db: Levels, threshold_db: float) -> float | None:
    """Give the middle of a gap over a threshold, if a person might sooner put the threshold there.

    That is so if the threshold calls nearly everything busy, or everything for a long time, or has
    no gap of its own. These levels are in order of time.
    """
    levels = np.sort(in_time_db)
    rank = int(np.searchsorted(levels, threshold_db))
    spans_db = levels[2:] - levels[:-2]  # So that one stray block does not close a gap.
    slack = 2 + rank // 50  # A threshold lies in the noise's tail, up to 2% short of its gap.
    own_db = spans_db[max(rank - slack, 0) : rank + slack].max(initial=0)
    absences = np.diff(np.flatnonzero(in_time_db < threshold_db), prepend=0, append=len(levels))
    fewest_idle = int((1 - _NEARLY_ALL_BUSY) * len(levels))
    if rank < fewest_idle:
        first, end = max(rank + slack, fewest_idle), len(levels)
    elif own_db < _CLEAR_GAP_DB / 2 or absences.max() > _LONG_ABSENCE * len(levels):
        first, end = rank + slack, int(np.searchsorted(levels, threshold_db + _LONGEST_TAIL_DB))
    else:
        return None
    others_db = spans_db[:-_FEWEST_OVER_A_GAP][first:end]
    if others_db.max(initial=0) < max(_CLEAR_GAP_DB, own_db / 2):
        return None
    widest = first + int(others_db.argmax())
    return float(levels[widest] + spans_db[widest] / 2)
