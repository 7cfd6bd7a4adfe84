"""Work out whether a row is a slot (`wide`), a channel (`rows`) or one measurement (`long`)."""

import re
from dataclasses import replace

import numpy as np

from sdr_app.tables import long
from sdr_app.tables.choosing import as_flag, channel_columns, listed, stated_columns
from sdr_app.tables.columns import Column, Shape
from sdr_app.tables.frequencies import are_surely_frequencies
from sdr_app.tables.grid import ABSENT, IDLE, MISSING, NUMBER, TEXT, TIME, Array, Grid
from sdr_app.tables.names import Meaning, meaning_of
from sdr_app.tables.table import AmbiguousTable, TableOptions

_FEWEST_SLOTS = 20
_MOST_COLUMNS = 10
_MOST_LIKELY_CHANNELS = 80
ROWS_ARE_SLOTS = "Each row is treated as a slot. If each row is a channel, give --layout rows."
MAY_BE_ONE_SWEEP = (
    "The file's only column is treated as one channel measured over time. If it is one sweep over "
    "frequency, give --layout rows."
)


def upright(grid: Grid, layout: str | None) -> Grid:
    """Transpose a table if its rows are channels, so that its rows become slots."""
    note = None
    may_lie_on_its_side = not layout and grid.block_lines is None
    if layout == "rows" or (may_lie_on_its_side and _has_channels_in_rows(grid)):
        grid = _without_titles(grid).transposed()
        note = "Each row is treated as a channel. If each row is a slot, give --layout wide."
    elif grid.kinds.shape[1] == 1:
        note = MAY_BE_ONE_SWEEP
    elif may_lie_on_its_side and _is_squat(grid):
        note = ROWS_ARE_SLOTS
    return replace(grid, notes=(*grid.notes, note)) if note and not layout else grid


def keys_and_values(
    grid: Grid, columns: list[Column], comment: str, options: TableOptions
) -> tuple[list[Column], list[Column]]:
    """Return the columns that identify each row's channel (if any), and the measurement columns."""
    stated = stated_columns(columns, options.columns) if options.columns else None
    keys: list[Column] = []
    if options.layout == "long" and stated and len(stated) == 2:
        return stated[:1], stated[1:]
    if options.layout == "long":
        unnamed = _with_few_values(grid, columns)[:1] or columns[-2:-1]
        named = [column for column in columns if column.meaning is Meaning.KEY]
        if not (keys := named or unnamed):
            raise ValueError(
                "it has only one column, but --layout long needs at least two. Remove --layout "
                "long."
            )
    elif not (options.layout or grid.is_transposed):
        keys = _key_columns(grid, columns, comment)

    if not stated:
        _refuse_several_sensors(grid, columns)
    of_keys = {key.index for key in keys}
    rest = [column for column in stated or columns if column.index not in of_keys]
    chosen = rest if stated and rest else channel_columns(rest)
    if len(chosen) == 1 and not (keys or stated or options.layout or grid.is_transposed):
        _refuse_possible_key(grid, columns, chosen[0])
    if keys and len(chosen) > 1:
        are_numbered = all(re.search(r"\d\d|ch\w*\W?\d", c.name, re.IGNORECASE) for c in chosen)
        if are_numbered or all(key.is_constant for key in keys):
            return [], chosen
        raise AmbiguousTable(
            f"column {keys[0].label} seems to identify the channel of each row, but each row has "
            f"several measurements ({listed(chosen)})",
            *(as_flag([each], columns) for each in chosen[:3]),
            ["--layout", "wide", *as_flag(chosen, columns)],
        )
    return keys, chosen


def _refuse_possible_key(grid: Grid, columns: list[Column], reading: Column) -> None:
    """Refuse a table with one measurement column if another column might identify the channel.

    A column might identify the channel of each row if it has only a few distinct values.
    """
    for column in _with_few_values(grid, columns):
        if column is not reading:
            raise AmbiguousTable(
                f"column {column.label} could identify the channel of each row, or it could be "
                "unrelated to the channels",
                ["--layout", "long", "--columns", f"{column.label},{reading.label}"],
                ["--columns", reading.label],
            )


def _refuse_several_sensors(grid: Grid, columns: list[Column]) -> None:
    for column in columns:
        values = grid.values[:, column.index]
        is_sensor = column.meaning is Meaning.SENSOR and not column.is_like_dbm
        if is_sensor and np.count_nonzero(np.abs(np.diff(values)) > 0) > len(values) / 100 + 1:
            raise ValueError(
                f"column {column.label} shows that the file mixes measurements from several "
                "receivers. Keep only the rows of one receiver. Or, if each receiver measures a "
                f"different channel, give --layout long --columns {column.label},NAME, where NAME "
                "is the column of measurements."
            )


def _without_titles(grid: Grid) -> Grid:
    """Drop the rows at the top that are nearly empty."""
    filled = np.count_nonzero(~np.isin(grid.kinds[:200], (MISSING, ABSENT)), axis=1)
    return grid.rows(slice(int(np.argmax(filled > min(4, grid.kinds.shape[1] // 2))), None))


def _is_squat(grid: Grid) -> bool:
    """Check whether a table has far more columns than rows, so that each row may be a channel."""
    count, width = grid.kinds.shape
    return bool(count <= 100 and width >= max(50, 4 * count))


def _has_channels_in_rows(grid: Grid) -> bool:
    """Check whether each row of the table is a channel, instead of a slot.

    If the rows start with labels, such as frequencies, the labels decide. Otherwise the rows are
    taken to be channels if neighbouring values are much more strongly correlated along a row than
    down a column, because a channel changes slowly over time.
    """
    grid, width = _without_titles(grid), grid.kinds.shape[1]
    firsts = grid.values[1:, 0]
    may_be_labels = width > 4 and np.all(grid.kinds[1:, 0] == NUMBER)
    if may_be_labels and are_surely_frequencies(firsts) and len(np.unique(firsts)) == len(firsts):
        return bool(grid.kinds[0, 0] != TEXT or meaning_of(grid.text(0, 0)) is not Meaning.TIME)
    if width < _FEWEST_SLOTS:
        return False
    count, starts = len(grid.kinds), grid.kinds[:, 0]
    labels = [grid.text(row, 0) for row in range(min(count, 2**16))]
    if len(set(labels)) == len(labels) and count > 1:
        if meaning_of(labels[0]) is Meaning.KEY or np.all(grid.kinds[0, 1:] == TIME):
            return True
        if np.all(starts[1:] == TEXT) and meaning_of(labels[-1]) is Meaning.CHANNEL:
            return any(word.isalpha() for word in labels[-1]) and _is_squat(grid)
    if not _is_squat(grid) or TIME in starts or np.mean(grid.kinds[0] == TEXT) > 0.5:
        return False
    values = np.where(grid.kinds == NUMBER, grid.values, 1.0 * (grid.kinds == IDLE))[:, 1:]
    if np.all(np.diff(values[0, -_FEWEST_SLOTS // 2 :]) > 0):  # A header of numbers.
        if values[0, 0] > 2:
            return False
        values = values[1:]
    return len(values) > 1 and _persistence(values) > 0.2 + 2 * _persistence(values.T)


def _persistence(values: Array) -> float:
    """Return the magnitude of the correlation between neighbouring values in a row."""
    centred = values - values.mean()
    return float(abs(np.mean(centred[:, 1:] * centred[:, :-1])) / (centred.var() + 1e-300))


def _key_columns(grid: Grid, columns: list[Column], comment: str) -> list[Column]:
    """Find the columns that say which channel each row belongs to.

    Such a column is recognised by its name, or because its values repeat in a cycle.
    """
    filled = [column for column in columns if column.shape is not Shape.EMPTY]
    if named := [column for column in filled if column.meaning is Meaning.KEY]:
        return named
    unnamed = [column for column in filled if column.meaning is Meaning.UNKNOWN]
    if len(filled) <= _MOST_COLUMNS and (
        cycling := [c for c in unnamed if _cycles(grid, c, columns)]
    ):
        possible = (c for c in filled if c.meaning in (Meaning.CHANNEL, Meaning.UNKNOWN))
        rest = [c for c in possible if c.is_measured and all(c is not key for key in cycling)]
        # If a row has more than two measurements, a cycling column is more likely to count
        # milliseconds.
        if 0 < len([c for c in rest if c.is_like_dbm] or rest) <= 2:
            return cycling
    is_one_curve = len(filled) == 2 and filled[1].shape is Shape.NUMBERS
    if (
        is_one_curve
        and filled[0].meaning is Meaning.UNKNOWN
        and _are_frequencies(grid, filled[0], comment)
    ):
        return filled[:1]
    return []


def _with_few_values(grid: Grid, columns: list[Column]) -> list[Column]:
    """Find the columns that have only a few distinct values, and a name that is not recognised.

    Such a column may say which channel each row belongs to.
    """

    def has_few(column: Column) -> bool:
        values = grid.values[:, column.index]
        is_time = column.shape is Shape.RISING and (column.index == 0 or not len(column.numbers))
        is_date = re.search(r"\d[-/.]\w+[-/.]\d", column.example)
        if is_time or is_date or column.shape is Shape.STATES or not np.all(values >= 0):
            return False
        return 2 <= len(np.unique(values)) <= min(_MOST_LIKELY_CHANNELS, len(values) / 10)

    return [c for c in columns[:_MOST_COLUMNS] if c.meaning is Meaning.UNKNOWN and has_few(c)]


def _cycles(grid: Grid, column: Column, columns: list[Column]) -> bool:
    """Check whether a column's values repeat in a cycle, as in 11, 12, 13, 11, 12, 13."""
    values = grid.values[:, column.index]
    # A channel's state may also alternate, but not between rows with the same time.
    if column.shape is Shape.STATES:
        clocks = (grid.values[:, c.index] for c in long.clocks(grid, column, columns))
        if not any(np.count_nonzero(np.diff(times) == 0) > 0.4 * len(times) for times in clocks):
            return False
    if not np.all(values >= 0) or TIME in grid.kinds[:1, column.index]:
        return False
    distinct, codes = np.unique(values, return_inverse=True)
    if not 2 <= len(distinct) <= len(values) / 1.2:
        return False
    successors = np.zeros(len(distinct), int)
    successors[codes[:-1]] = codes[1:]
    repeated = np.bincount(codes)[codes[:-1]] > 1
    follows = (successors[codes[:-1]] == codes[1:]) & (codes[:-1] != codes[1:])
    return bool(np.mean(follows[repeated]) > 0.6 + 0.6 / len(distinct))


def _are_frequencies(grid: Grid, column: Column, comment: str) -> bool:
    """Check whether the first of two columns contains the frequencies of a sweep, and not times."""
    is_headed_so = re.match(r"[#\W]*(freq|[kmg]?hz)\w*[^\d]*$", comment, re.IGNORECASE)
    are_numbers = np.all(grid.kinds[:, column.index] == NUMBER)
    if is_headed_so and column.shape is Shape.RISING:
        return True
    return bool(are_numbers) and are_surely_frequencies(grid.values[:, column.index])
