"""Split a text file into rows of cells, and read a cell, however a spreadsheet wrote them.

`csv.Sniffer` is not used to find the delimiter: a title or a decimal comma leads it astray.
"""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple, TextIO

PREVIEW_ROWS = 200

Row = tuple[int, list[str]]
"""With its line number."""

_MISSING = re.compile(r"|-+|\?|n/?a|#n/a|null|none|[-+]?(nan|inf|infinity|1\.#)[\w()]*")
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,2})?)\s*(?:dbm?|dbfs|mw)?")
_LEVEL_WITH_COMMA = re.compile(r"-\d+(,\d+)?")
_SPACED_WITH_COMMAS = re.compile(r"[-+]?[\d:]+(,\d+)?(e[-+]?\d+)?( +-\d+(,\d+)?)+", re.I)
_COMMENT = re.compile(r"```|#(?!(N/A|[A-Z/0]+[!?])($|[,;\t|]))")  # Not a spreadsheet's #REF!.


class Rows(NamedTuple):
    """A file's rows, with no blank lines or comments."""

    preview: list[Row]
    """The first of them."""
    every: Iterator[Row]
    """From the first on. A last cell keeps its line's end, so one without may be cut short."""
    comment: str
    """The last comment before them, which may be their header."""
    delimiter: str


def split(file: TextIO) -> Rows:
    """Split a file into rows of cells."""
    comments = [""]

    def lines() -> Iterator[tuple[int, str]]:
        has_begun = False
        for number, line in enumerate(iter(lambda: file.readline(2**24), ""), start=1):
            if line[12:16] == " -> ":  # The timestamp that Arduino's serial monitor adds.
                line = line[16:]
            if not (text := line.strip(' \t\n,;|"\xa0\x1a')):
                continue
            if text[0] not in "#`" or not _COMMENT.match(text):
                has_begun = True
                yield number, line
            elif not has_begun and text.strip("# "):
                comments[0] = text

    later_lines = lines()
    first_lines = list(islice(later_lines, PREVIEW_ROWS))
    if not first_lines:
        raise ValueError("it is empty. Give a table with a row for each slot.")
    delimiter = _delimiter([line.strip() for _, line in first_lines])
    preview = list(_rows(first_lines, delimiter))
    return Rows(preview, chain(preview, _rows(later_lines, delimiter)), comments[0], delimiter)


def cells_of(line: str, delimiter: str) -> list[str]:
    """Split one line."""
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    elif delimiter == " ":
        cells = line.split()
    else:
        return line.split(delimiter)
    return [*cells[:-1], f"{cells[-1]}\n"] if cells and line.endswith("\n") else cells


def tidy(cell: str) -> str:
    """Strip a cell, lower its case, and replace a typographic minus and full-width digits."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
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
    if most(map(_SPACED_WITH_COMMAS.fullmatch, lines)):
        return " "
    return next((d for d in ";\t|," if most(d in line for line in lines)), " ")


def _rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    return ((line_number, cells_of(line, delimiter)) for line_number, line in lines)
