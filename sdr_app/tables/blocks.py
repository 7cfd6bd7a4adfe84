"""Logs with a block of lines for each sweep: a time or a title, and then the sweep's values.

Title lines are distinguished from corrupted lines because they appear at regular intervals.
"""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from sdr_app.tables.grid import ABSENT, TEXT, TIME, Array, Grid
from sdr_app.tables.table import UnreadableTable

_FEWEST_BLOCKS = 3
_MOSTLY = 0.8
_FEWEST_COMPARED = 500
_TUNING = re.compile(
    r"(?:(?:freq|cent[er]|chan|\bch|band)\D{0,12}([\d.]+))|([\d.]+)\W*[kmg]?hz", re.I
)


def without_block_titles(grid: Grid) -> Grid:
    """Remove the title lines from a log that has a title and a block of lines for each sweep.

    The returned grid records the line number at which each block starts, and the time in its title.
    """
    is_title = _are_titles(grid.kinds)
    starts = np.flatnonzero(is_title & ~np.r_[False, is_title[:-1]])
    if len(starts) < _FEWEST_BLOCKS:
        return grid
    lengths = np.diff(starts)
    if np.count_nonzero(lengths == np.median(lengths)) < _MOSTLY * (len(lengths) - 1):
        return grid
    _check_tuned_alike(grid, is_title, starts)

    rows, columns = np.nonzero((grid.kinds == TIME) & is_title[:, None])
    blocks, firsts = np.unique(np.searchsorted(starts, rows, side="right"), return_index=True)
    times_s = grid.values[rows[firsts], columns[firsts]] if len(blocks) == len(starts) else None
    return replace(grid.rows(~is_title), block_lines=grid.lines[starts], block_times_s=times_s)


def _check_tuned_alike(grid: Grid, is_title: Array, starts: Array) -> None:
    """Refuse a log in which the titles of the blocks of lines name different frequencies.

    Each block is read as one slot, so every block must cover the same band.
    """
    columns = range(min(grid.kinds.shape[1], 8))

    def title_at(start: int) -> str:
        rows = takewhile(is_title.__getitem__, range(start, len(is_title)))
        cells = (grid.text(row, column) for row in rows for column in columns)
        return " ".join(cells).strip()

    whole = starts[:-1]
    all_along = whole[:: 1 + len(whole) // _FEWEST_COMPARED]
    first, *others = map(title_at, [*whole[:_FEWEST_COMPARED], *all_along, whole[-1]])
    for other in others:
        if _TUNING.findall(other) != _TUNING.findall(first):
            raise UnreadableTable(
                f"its blocks cover different frequencies or channels ({first[:60]!r}, and later "
                f"{other[:60]!r}). A file with blocks can be read only if every block is a sweep "
                "of the same band."
            )


def _are_titles(kinds: Array) -> Array:
    """Return whether each line is a title, such as the timestamp above a sweep's values.

    A title has at most half as many values as the fullest line. A line with text in every column is
    a header, and not a title.
    """
    values = np.count_nonzero((kinds != TEXT) & (kinds != TIME) & (kinds != ABSENT), axis=1)
    most = values.max(initial=0)
    if most < 2:  # A block with one value per line could be a sweep, or one channel over time.
        return np.zeros(len(kinds), dtype=np.bool_)
    return np.asarray((values <= most / 2) & ~np.all(kinds == TEXT, axis=1))
