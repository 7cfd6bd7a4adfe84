"""Split a text file into rows of cells, and read a cell, however a spreadsheet wrote them."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import TextIO

from policy.protocol import Floats

PREVIEW_ROWS = 200

Row = tuple[int, list[str]]
"""With its line number."""

_MISSING = re.compile(r"|-|\?|n/?a|#n/a|null|none|[-+]?(nan|inf|infinity|1\.#)[\w()]*")
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,2})?)\s*(?:dbm?|dbfs)?")
_LEVEL_WITH_COMMA = re.compile(r"-\d+(,\d+)?")


@dataclass(frozen=True)
class Table:
    """The values that were read from a file, before any threshold."""

    values: Floats
    """A row for each slot and a column for each channel; NaN where nothing is known."""
    are_levels: bool
    """In dB. Otherwise 1 is idle and 0 is busy."""
    frequencies_hz: list[float] | None = None
    labels: list[str] | None = None
    notes: tuple[str, ...] = ()


def split(file: TextIO) -> tuple[list[Row], Iterator[Row]]:
    """Split a file into rows of cells, dropping blank lines and comments.

    Returns the first rows as a preview, and then all rows from the first on.
    """
    lines = (
        (number, line)
        for number, line in enumerate(iter(lambda: file.readline(2**24), ""), start=1)
        if line.strip(' \t\n,;|"\xa0\x1a') and not line.startswith(("```", "# "))
    )
    first_lines = list(islice(lines, PREVIEW_ROWS))
    if not first_lines:
        raise ValueError("it is empty. Give a table with a row for each slot.")
    delimiter = _delimiter([line.strip() for _, line in first_lines])
    preview = list(_rows(first_lines, delimiter))
    return preview, chain(preview, _rows(lines, delimiter))


def tidy(cell: str) -> str:
    """Strip a cell, lower its case, and replace a typographic minus."""
    return cell.strip().strip("'").lower().replace("\N{MINUS SIGN}", "-")


def number(cell: str) -> float | None:
    """Read a cell. Returns NaN if it is marked as missing, and None if it is not a number."""
    if match := _NUMBER.fullmatch(text := tidy(cell)):
        value = float(match[1].replace(",", "."))
        return value if abs(value) < 1e30 else None
    return math.nan if _MISSING.fullmatch(text) else None


def _delimiter(lines: list[str]) -> str:
    """Choose the delimiter. If it is a semicolon, tab or bar, any comma is a decimal one."""

    def most(found: Iterable[object]) -> bool:
        return 2 * sum(map(bool, found)) > len(lines)

    if most(map(_LEVEL_WITH_COMMA.fullmatch, lines)):  # One column: no second level is positive.
        return ";"
    return next((d for d in ";\t|," if most(d in line for line in lines)), " ")


def _rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    for line_number, line in lines:
        if '"' in line:
            yield line_number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        elif delimiter == " ":
            yield line_number, line.split()
        else:
            yield line_number, line.rstrip("\n").split(delimiter)
