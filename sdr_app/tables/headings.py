"""Separate a table's titles and header from its data."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sdr_app.tables.cells import PREVIEW_ROWS, Rows, cells_of
from sdr_app.tables.columns import Column, Shape, describe
from sdr_app.tables.grid import ABSENT, BUSY, IDLE, MISSING, NUMBER, TEXT, TIME, Array, Grid
from sdr_app.tables.names import Meaning, meaning_of, words_in

_UNITS = {"db", "dbm", "dbfs", "dbuv", "mw", "w", "s", "ms", "hz", "khz", "mhz", "ghz"}


@dataclass(frozen=True)
class Headed:
    """A table's data, with the column names and units that were above the data."""

    data: Grid
    names: list[str] | None
    units: str = ""
    """The text of any rows between the header and the data, which usually gives the units."""
    column_units: list[str] | None = None
    """The text of the rows between the header and the data, separately for each column."""

    def noting(self, note: str) -> "Headed":
        """Return a copy with this note added to the notes on how the table was read."""
        return replace(self, data=replace(self.data, notes=(*self.data.notes, note)))


def without_headings(grid: Grid, rows: Rows | None = None) -> Headed:
    """Separate the header and any title rows from the table's data.

    A damaged row of data is not removed as a title. It is kept, so that a later check reports it.
    """
    count, width = grid.kinds.shape
    body = describe(grid.rows(slice(min(count, PREVIEW_ROWS) // 2, None)), None)
    first = next((row for row in range(count) if not _is_heading(grid, row, body)), count)
    headings = [[grid.text(row, column) for column in range(width)] for row in range(first)]
    measured = [column.index for column in body if column.is_measured]

    def named(row: int) -> int:
        """Count the different column names in a row, to find which row is the header.

        A title or a row of units has few different names.
        """
        is_whole = max(measured, default=0) <= grid.widths[row] <= width
        is_units = row > 0 and words_in(" ".join(headings[row])) - _UNITS == set()
        names = {headings[row][column] for column in measured} - {""}
        return len(names) if is_whole and (len(names) > 1 or not is_units) else 0

    row = max(reversed(range(first)), key=named, default=None)
    data = grid.rows(slice(first, None))
    if first == 0 and count > 2 and grid.widths[0] < width and not grid.is_transposed:
        note = f"The first row, line {grid.lines[0]}, is incomplete and was skipped."
        data = replace(grid.rows(slice(1, None)), notes=(*grid.notes, note))
    if row is None or 2 * named(row) < max(1, len(set(measured))):
        in_comment = _in_comment(rows, width) if rows and not grid.is_transposed else None
        return Headed(data, in_comment or _in_each_row(data, body))
    names = headings[row]
    has_row_names = body[-1].is_measured and not body[0].is_measured
    is_first_named = meaning_of(names[0]) in (Meaning.TIME, Meaning.KEY)
    if grid.widths[row] == width - 1 and has_row_names and not is_first_named:  # As R writes it.
        names = ["", *names[:-1]]
    units = [" ".join(later[column] for later in headings[row + 1 :]) for column in range(width)]
    data = _without_repeats(data, grid.rows(slice(row, row + 1)))
    return Headed(data, names, " ".join(units).strip(), units)


def _is_heading(grid: Grid, row: int, body: list[Column]) -> bool:
    kinds = grid.kinds[row]
    measured = [column for column in body if column.is_measured]
    counters = [column.index for column in body if column.shape is Shape.RISING]
    filled = [column for column in measured if kinds[column.index] in (NUMBER, IDLE, BUSY)]
    if any(kinds[c] == TEXT and not grid.text(row, c).startswith("#") for c in counters):
        return True
    # A row of missing values is data if it has a time, or if the table has no time column.
    if not filled:
        has_time = any(kinds[c] in (NUMBER, TIME) for c in counters)
        is_all_gaps = not counters and bool(np.all(kinds == MISSING))
        return not (is_all_gaps or (has_time and all(kinds[c.index] != TEXT for c in measured)))
    if TEXT in kinds[[column.index for column in body if column.shape is not Shape.TEXT]]:
        if 2 * len(filled) < len(measured) or ABSENT in kinds:
            return True
        return any(_is_known_name(grid.text(row, c)) for c in np.flatnonzero(kinds == TEXT)[:20])
    if len(filled) < min(3, len(measured)):
        return False
    has_no_index = bool(counters) and all(kinds[c] == MISSING for c in counters)
    return _are_channel_numbers(grid, row, filled, has_no_index)


def _is_known_name(text: str) -> bool:
    return meaning_of(text) is not Meaning.UNKNOWN


def _are_channel_numbers(grid: Grid, row: int, filled: list[Column], has_no_index: bool) -> bool:
    """Check whether a row of numbers is a header of channel numbers or frequencies.

    The row is a header if its numbers are unlike all the values in the rows below it. The numbers
    need not be sorted.
    """
    indices = [column.index for column in filled]
    numbers = grid.values[row, indices]
    steps = np.diff(numbers)
    is_in_order = bool(np.all(steps > 0) or np.all(steps < 0))
    are_offsets = len(steps) > 1 and is_in_order and np.ptp(steps) <= 0.02 * abs(steps[0])
    are_distinct = len(np.unique(numbers)) > len(numbers) / 2
    if not (are_distinct and (numbers.min() >= 0 or (are_offsets and numbers.max() >= 0))):
        return False
    if all(column.shape is Shape.STATES for column in filled):
        if is_in_order:
            return has_no_index or bool(numbers.max() > 1 and len(numbers) > 1)
        return bool(np.mean(numbers > 1) > 0.5)

    def are_outside(later: Array) -> bool:
        is_repeat = np.all(later == numbers, axis=1)
        if len(np.unique(numbers)) > 2 and not np.isnan(later[~is_repeat]).all():
            later = later[~is_repeat]  # A logger may write its header again.
        is_outside = (numbers < np.nanmin(later) - 10) | (numbers > np.nanmax(later) + 10)
        return bool(is_outside.mean() > 0.5 if are_offsets else is_outside.all())

    soon = grid.values[row + 1 : row + 1000, indices]
    if np.isnan(soon).all():
        return False
    is_counted = len(numbers) > 2 and is_in_order and not np.any(numbers % 1)
    if is_counted and np.mean(soon[~np.isnan(soon)] % 1 == 0) < 0.3:
        return True
    return are_outside(soon) and (is_in_order or are_outside(grid.values[row + 1 :, indices]))


def _in_each_row(data: Grid, body: list[Column]) -> list[str] | None:
    """Return column names that are printed before each value, as in `freq 470e6 power_db 22.8`."""
    names = [""] * len(body)
    for label, column in pairwise(body):
        if any(after.is_measured for after in body[column.index + 1 : column.index + 2]):
            continue  # This label names a whole list of values, and not one column.
        is_name = _is_known_name(label.example) and not words_in(label.example) <= _UNITS
        is_always_there = len(set(data.values[:PREVIEW_ROWS, label.index])) == 1
        if is_name and is_always_there and column.shape is not Shape.TEXT:
            names[column.index] = label.example.strip(":= ")
    return names if any(names) else None


def _in_comment(rows: Rows, width: int) -> list[str] | None:
    """Return the column names from a comment, which is how numpy writes a header.

    More than half of the names must be recognised, so that an ordinary remark is not used.
    """
    for line in (rows.comment.lstrip("# "), rows.comment):
        for delimiter in dict.fromkeys([",", rows.delimiter]):
            names = [cell.strip() for cell in cells_of(line, delimiter)]
            is_a_time = any(re.fullmatch(r"\d+:\d\d[\d:.]*", name) for name in names)
            if (
                len(names) == width
                and not is_a_time
                and 2 * sum(map(_is_known_name, names)) > width
            ):
                return names
    return None


def _without_repeats(data: Grid, header: Grid) -> Grid:
    """Remove repeats of the header, which a logger writes each time that it restarts."""
    if not (TEXT in header.kinds or len(header.kinds[0]) > 2):
        return data
    same = np.all(data.kinds == header.kinds, axis=1)
    same[same] = np.all((data.values[same] == header.values) | np.isnan(header.values), axis=1)
    return data.rows(~same) if same.any() else data
