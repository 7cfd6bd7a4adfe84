"""Store every cell of a table compactly, so that a column can be judged by all of its values."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from operator import itemgetter
from typing import Any

import numpy as np

from sdr_app.tables.cells import Block, Row, Rows, number, tidy
from sdr_app.tables.table import MAX_CELLS

NUMBER, MISSING, ABSENT, TIME, IDLE, BUSY, TEXT = range(7)
"""The kinds of value that a cell can contain.

A `MISSING` cell is empty or marked as missing. An `ABSENT` cell does not exist in the file, because
its row has too few cells.
"""

_WORDS = {"idle": IDLE, "free": IDLE, "clear": IDLE, "busy": BUSY, "occupied": BUSY}
_BITS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_TIME = re.compile(
    r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)[t _]|[\w/.,-]+ ){0,3}"
    r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r" ?([ap]m)? ?(?:z|utc|[-+]\d\d:?\d*)?",
    re.ASCII,
)
_EPOCH = datetime(1970, 1, 1)
_SUMMARY = re.compile(r"\s*(grand )?(total|sum|mean|average|avg|median|min|max)s?:?\s*", re.I)
_OF_EACH_ROW = ("kinds", "values", "lines", "widths")
_LARGEST = 1e30
_KIND, _VALUE = itemgetter(0), itemgetter(1)
_SHOWN_ROWS, _SHOWN_COLUMNS = 3, 10

Array = np.ndarray[Any, Any]


@dataclass(frozen=True)
class Grid:
    """The cells of a table, with one row for each line of the file."""

    kinds: Array
    values: Array
    """The value of each cell, as a number.

    A time is stored in seconds, and text is stored as its index in the list `texts`. A cell that is
    missing, or is a word for idle or busy, is NaN.
    """
    lines: Array
    """The line number of each row in the file."""
    widths: Array
    """The number of cells in each row, not counting empty cells beyond the table's width."""
    texts: list[str]
    notes: tuple[str, ...] = ()
    is_transposed: bool = False
    block_lines: Array | None = None
    """The line number at which each sweep starts, if the log has a block of lines for each sweep.

    It is None for any other table.
    """
    block_times_s: Array | None = None
    """The time of each sweep in seconds, from the title line above the sweep's block of lines.

    It is None unless the log has such titles, and every title contains a time.
    """

    @classmethod
    def of_numbers(cls, values: Array, first_line: int = 1) -> "Grid":
        """Make a grid from an array of numbers. NaN and infinite values become missing cells."""
        is_gap = ~np.isfinite(values)
        count, width = values.shape
        return cls(
            np.where(is_gap, np.uint8(MISSING), np.uint8(NUMBER)),
            np.where(is_gap, np.nan, values),
            np.arange(first_line, first_line + count),
            np.full(count, width),
            [],
        )

    def text(self, row: int, column: int) -> str:
        """Return a cell as text."""
        kind, value = self.kinds[row, column], self.values[row, column]
        if kind == TEXT:
            return self.texts[int(value)]
        return {NUMBER: f"{value:.12g}", TIME: "a time", IDLE: "idle", BUSY: "busy"}.get(kind, "")

    def first_rows(self, names: list[str] | None) -> list[str]:
        """Return the header and the first rows as lines of text, shortened to fit a screen."""
        count, width = self.kinds.shape
        if not (count or names):
            return []
        shown = range(min(width, _SHOWN_COLUMNS))
        more = " | ..." * (width > _SHOWN_COLUMNS)

        def line(label: str, cells: Iterable[str]) -> str:
            return f"{label}: {' | '.join(cell[:24] for cell in cells)}{more}"

        place = "column" if self.is_transposed else "line"
        header = line("header", names[:_SHOWN_COLUMNS]) if names else "header: none"
        rows = (
            line(f"{place} {self.lines[row]}", (self.text(row, column) for column in shown))
            for row in range(min(count, _SHOWN_ROWS))
        )
        return [header, *rows]

    def rows(self, which: slice | Array) -> "Grid":
        """Return a copy of the grid that has only the rows that `which` selects."""
        return replace(self, **{name: getattr(self, name)[which] for name in _OF_EACH_ROW})

    def with_gaps_at(self, lines: Array) -> "Grid":
        """Insert a row of missing values at each of these line numbers."""
        gaps = Grid.of_numbers(np.full((len(lines), self.kinds.shape[1]), np.nan))
        joined = _joined([self, replace(gaps, lines=lines)])
        return joined.rows(np.argsort(joined.lines, kind="stable"))

    def transposed(self) -> "Grid":
        """Return a copy with rows and columns swapped. Short rows are padded with missing cells."""
        count, width = self.kinds.shape
        kinds = np.where(self.kinds == ABSENT, np.uint8(MISSING), self.kinds).T
        numbers, widths = np.arange(1, width + 1), np.full(width, count)
        return replace(
            self,
            kinds=kinds,
            values=self.values.T,
            lines=numbers,
            widths=widths,
            is_transposed=True,
        )


def read_grid(rows: Rows) -> Grid:
    """Read all the rows into a grid that has the table's usual number of columns.

    If the last row is incomplete, it is skipped.
    """
    width = _usual_width([len(cells) for _, cells in rows.preview[len(rows.preview) // 2 :]])
    indices: dict[str, int] = {}

    @lru_cache(2**16)
    def read(cell: str) -> tuple[int, float]:
        kind, value = _cell(cell)
        return kind, indices.setdefault(cell.strip(), len(indices)) if kind == TEXT else value

    lines, (last_line, last_cells) = 0, rows.first_rows[-1]
    parts = [_cell_by_cell(rows.first_rows, width, read, is_first=True)]
    for block in rows.later_blocks():
        if (plain := _all_at_once(block, rows.delimiter, width)) is not None:
            parts.append(plain)
        elif split := list(rows.rows_in(block)):
            parts.append(_cell_by_cell(split, width, read))
            last_line, last_cells = split[-1]
        if (lines := lines + len(block.lines)) * width > MAX_CELLS:
            raise ValueError(
                f"it has more than {MAX_CELLS:,} cells, which is the limit. Split the file."
            )

    grid = replace(_joined(parts), texts=list(indices))
    is_last = len(grid.lines) > 2 and last_line == grid.lines[-1]
    if is_last and _is_cut_short(last_cells, rows, width):
        note = f"The last row, line {last_line}, is incomplete and was skipped."
        return replace(grid.rows(slice(-1)), notes=(note,))
    return grid


def _usual_width(widths: list[int]) -> int:
    """Return the table's number of columns, given the number of cells in each line.

    Lines are grouped by their number of cells, and rare groups are ignored. The group that has the
    most cells in total gives the number of columns.
    """
    lines = Counter(sorted(widths, reverse=True))
    commonest = max(lines, key=lines.__getitem__)
    common = [width for width in lines if lines[width] >= max(3, lines[commonest] / 5)]
    return max([commonest, *common], key=lambda width: width * lines[width])


def _all_at_once(block: Block, delimiter: str, width: int) -> Grid | None:
    """Parse a block of lines quickly with numpy. Returns None unless every cell is a number."""
    if not (block.lines[0].strip() and block.lines[-1].endswith("\n")):
        return None
    try:
        values = np.loadtxt(
            block.lines, comments=None, delimiter=delimiter.strip(" ") or None, ndmin=2
        )
    except ValueError:
        return None
    grid = Grid.of_numbers(values, block.first_line)
    is_plain = (
        values.shape == (len(block.lines), width) and not (abs(grid.values) >= _LARGEST).any()
    )
    return grid if is_plain else None


def _cell_by_cell(
    rows: Iterable[Row],
    width: int,
    read: Callable[[str], tuple[int, float]],
    is_first: bool = False,
) -> Grid:
    kinds, values, lines, widths = array("B"), array("d"), array("q"), array("q")
    for line, cells in rows:
        found = list(map(read, cells[:width]))
        is_total = found[0][0] == TEXT and width > 1 and _SUMMARY.fullmatch(cells[0])
        # A header may begin with "max", and a row of units with "min".
        if is_total and (lines or not is_first) and set(map(_KIND, found)) != {TEXT}:
            continue
        kinds.extend(map(_KIND, found))
        values.extend(map(_VALUE, found))
        if (short := width - len(cells)) > 0:
            kinds.extend([ABSENT] * short)
            values.extend([math.nan] * short)
        lines.append(line)
        widths.append(width if short < 0 and not "".join(cells[width:]).strip() else len(cells))
    all_kinds, all_values = (np.asarray(each).reshape(-1, width) for each in (kinds, values))
    return Grid(all_kinds, all_values, np.asarray(lines), np.asarray(widths), [])


def _joined(parts: list[Grid]) -> Grid:
    whole: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in _OF_EACH_ROW
    }
    return replace(parts[0], **whole)


def _cell(cell: str) -> tuple[int, float]:
    # Times are rarely in the cache, so the common formats are tried first, for speed.
    with suppress(ValueError):
        if cell[4:5] == "-" and len(cell) > 15:
            moment = datetime.fromisoformat(cell.strip()).replace(tzinfo=None)
            return TIME, (moment - _EPOCH).total_seconds()
        if cell[:9].isdecimal() and "_" not in cell and abs(plain := float(cell)) < _LARGEST:
            return NUMBER, plain
    if (value := number(cell)) is not None:
        return (MISSING if math.isnan(value) else NUMBER), value
    if (text := tidy(cell)) in _BITS:
        return NUMBER, _BITS[text]
    if text in _WORDS:
        return _WORDS[text], math.nan
    if len(text) < 50 and (match := _TIME.fullmatch(text)):
        return TIME, _seconds(match)
    return TEXT, math.nan


def _seconds(match: re.Match[str]) -> float:
    """Convert a date and time, as matched by the pattern `_TIME`, to seconds.

    The date is ignored unless it starts with the year. This is acceptable because only the order of
    the times matters here.
    """
    year, month, day, hours, minutes, seconds, half = match.groups()
    try:
        days = (datetime(int(year), int(month), int(day)) - _EPOCH).days if year else 0
    except ValueError:
        days = 0
    hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
    return ((days * 24 + hour) * 60 + int(minutes)) * 60 + float((seconds or "0").replace(",", "."))


def _is_cut_short(cells: list[str], rows: Rows, width: int) -> bool:
    """Check whether the last row is incomplete, because the logger stopped while writing it.

    Such a row has too few cells, or has no newline and too few digits in its last cell.
    """
    if len(cells) != width or cells[-1].endswith("\n"):
        return len(cells) < width
    earlier = [row[-1].strip() for _, row in rows.preview[:-1] if len(row) == width]
    lengths = [len(cell) for cell in earlier[len(earlier) // 2 :]]
    return len(lengths) > 8 and len(cells[-1].strip()) < min(lengths)
