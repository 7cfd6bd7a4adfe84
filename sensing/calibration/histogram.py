"""Find the lowest peak, the valley above that peak, and the gaps in a histogram of powers.

Levels are in dB and sorted. They are counted in sliding windows instead of fixed bins, so no result
depends on where a bin's edge falls.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Levels = NDArray[np.float64]

_PEAK_WIDTHS_DB = (1.5, 3, 6, 12)  # From steady noise, up to an FFT bin that is not averaged.
_STEPS_A_WIDTH = 8
_SIGNIFICANT_SIGMAS = 2.4  # Just enough for six blocks in one window and none in the next.
_VALLEY_REACH_WIDTHS = 4  # No noise has a tail longer than this many times its peak's width.
_LONGEST_TAIL_DB = 12.0  # Even single samples of noise do not reach this far above the peak.
_FEWEST_OVER_A_GAP = 6  # With fewer blocks above a gap, the gap may be chance.
_CLEAR_GAP_DB = 2.0
_NEARLY_ALL_BUSY = 0.9
# A share of the time. A noise floor that is absent for this long may have stepped.
_LONG_ABSENCE = 0.25
_SHOWN_BINS = 200  # Over a span of 40 dB, this many bins still separate two modes of a noise floor.


@dataclass(frozen=True)
class Histogram:
    """A histogram of the power levels that calibration measured on a channel, for display."""

    lowest_db: float
    """The lower edge of the first bin, in dB."""
    bin_db: float
    """The width of each bin, in dB."""
    counts: tuple[int, ...]
    """The number of blocks in each bin, from the lowest level up."""

    @classmethod
    def of(cls, levels: Levels) -> "Histogram":
        """Make the histogram of these power levels, which are in dB."""
        counts, edges_db = np.histogram(levels, _SHOWN_BINS)
        return cls(float(edges_db[0]), float(edges_db[1] - edges_db[0]), tuple(counts.tolist()))


class Peak(NamedTuple):
    """A peak of the histogram: its power level, and the width in dB at which it was found."""

    level_db: float
    width_db: float


class Valley(NamedTuple):
    """The dip in the histogram above a peak: the power level with the fewest blocks."""

    level_db: float
    depth: float
    """The count in the valley, as a share of the count at the peak. 0 means empty."""


def count_near(levels: Levels, centres_db: ArrayLike, width_db: float) -> NDArray[np.intp]:
    """Count the power levels that lie within `width_db / 2` of each of `centres_db`."""
    tops, bottoms = np.add(centres_db, width_db / 2), np.subtract(centres_db, width_db / 2)
    return np.asarray(np.searchsorted(levels, tops) - np.searchsorted(levels, bottoms))


def _clearly_more(many: NDArray[np.intp], few: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Mark where the count `many` is over twice the count `few`, by more than chance explains."""
    return np.asarray((many > 2 * few) & (many - few > _SIGNIFICANT_SIGMAS * np.sqrt(many + few)))


def lowest_peak(levels: Levels) -> Peak:
    """Find the peak of the histogram that has the lowest power.

    A peak is a range of powers that contains clearly more blocks than the next range up, and
    clearly more blocks than all lower powers together.
    """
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
    """Find the power level with the fewest blocks, between a peak and the next peak above it."""
    window_db, step_db = peak.width_db / 2, peak.width_db / _STEPS_A_WIDTH
    reach_db = min(_VALLEY_REACH_WIDTHS * peak.width_db, _LONGEST_TAIL_DB)
    places_db = peak.level_db + np.arange(min(peak.width_db, 0.75 * reach_db), reach_db, step_db)
    counts = count_near(levels, places_db, window_db)
    has_risen = _clearly_more(counts, np.minimum.accumulate(counts))
    counts = counts[: has_risen.argmax()] if has_risen.any() else counts
    around = count_near(levels, places_db[: len(counts)], peak.width_db)
    emptiest = int(np.lexsort((around, counts))[0])  # Break a tie by the count in a wider window.
    depth = counts[emptiest] / max(int(count_near(levels, peak.level_db, window_db)), 1)
    return Valley(float(places_db[emptiest]), float(depth))


def other_gap_db(in_time_db: Levels, threshold_db: float) -> float | None:
    """Find another possible threshold, in an empty part of the histogram above `threshold_db`.

    The result is the middle of that gap, in dB. A gap is searched for in three cases: the threshold
    calls nearly every block busy, it calls every block busy for a long time, or it does not lie in
    a gap itself. Otherwise, or if there is no clear gap, the result is None. `in_time_db` is the
    power of each block in order of time, not sorted.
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
