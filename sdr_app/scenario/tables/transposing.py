"""Tell whether a table has its channels in rows, and its slots in columns."""

import numpy as np

from sdr_app.scenario.tables.grid import ABSENT, IDLE, MISSING, NUMBER, TEXT, TIME, Array, Grid
from sdr_app.scenario.tables.long import is_comb
from sdr_app.scenario.tables.names import Meaning, meaning_of

_FEWEST_SLOTS = 20


def without_titles(grid: Grid) -> Grid:
    """Drop the rows at the top that are nearly empty."""
    filled = np.count_nonzero(~np.isin(grid.kinds[:200], (MISSING, ABSENT)), axis=1)
    return grid.rows(slice(int(np.argmax(filled > min(4, grid.kinds.shape[1] // 2))), None))


def is_squat(grid: Grid) -> bool:
    """Tell whether a table is so much wider than it is long that it may lie on its side."""
    count, width = grid.kinds.shape
    return bool(count <= 100 and width >= max(50, 4 * count))


def has_channels_in_rows(grid: Grid) -> bool:
    """Go by the labels at the start of the rows, or with none, by which way the states persist."""
    grid, width = without_titles(grid), grid.kinds.shape[1]
    if width > 4 and np.all(grid.kinds[1:, 0] == NUMBER) and is_comb(grid.values[1:, 0]):
        return bool(grid.kinds[0, 0] != TEXT or meaning_of(grid.text(0, 0)) is not Meaning.TIME)
    if width < _FEWEST_SLOTS:
        return False
    count, starts = len(grid.kinds), grid.kinds[:, 0]
    labels = [grid.text(row, 0) for row in range(min(count, 2**16))]
    if len(set(labels)) == len(labels) and count > 1:
        if meaning_of(labels[0]) is Meaning.KEY or np.all(grid.kinds[0, 1:] == TIME):
            return True
        if np.all(starts[1:] == TEXT) and meaning_of(labels[-1]) is Meaning.CHANNEL:
            return any(word.isalpha() for word in labels[-1]) and is_squat(grid)
    if not is_squat(grid) or TIME in starts or np.mean(grid.kinds[0] == TEXT) > 0.5:
        return False
    values = np.where(grid.kinds == NUMBER, grid.values, 1.0 * (grid.kinds == IDLE))[:, 1:]
    if np.all(np.diff(values[0, -_FEWEST_SLOTS // 2 :]) > 0):  # A header of numbers.
        if values[0, 0] > 2:
            return False
        values = values[1:]
    return len(values) > 1 and _persistence(values) > 0.2 + 2 * _persistence(values.T)


def _persistence(values: Array) -> float:
    """Measure how far a value says what the next in its row is."""
    centred = values - values.mean()
    return float(abs(np.mean(centred[:, 1:] * centred[:, :-1])) / (centred.var() + 1e-300))
