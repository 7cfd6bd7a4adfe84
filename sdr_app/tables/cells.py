"""Split a text file into rows of cells, and parse cells in the forms that spreadsheets write.

`csv.Sniffer` is not used to find the delimiter, because a title or a decimal comma misleads it.
"""

import csv
import io
import math
import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple, TextIO

from sensing.files.text import rest_of_line

PREVIEW_ROWS = 200
_PREVIEW_CHARACTERS, _BLOCK_CHARACTERS = 2**12, 2**16
# Twice the row limit of a spreadsheet, which may save all its empty rows.
_MOST_LINES_WITHOUT_VALUES = 2**21
_MOST_LINES_IN_A_CELL = 20

Row = tuple[int, list[str]]
"""The line number of a row, and its cells."""

_MISSING = re.compile(r"|-+|\?|n/?a|#n/a|null|none|[-+]?(nan|inf|infinity|1\.#)[\w()]*")
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,2})?)\s*(?:dbm?|dbfs|mw)?")
_LEVEL_WITH_COMMA = re.compile(r"-\d+(,\d+)?")
_SPACED_WITH_COMMAS = re.compile(r"[-+]?[\d:]+(,\d+)?(e[-+]?\d+)?( +-\d+(,\d+)?)+", re.I)
_COMMENT = re.compile(r"```|#(?!(N/A|[A-Z/0]+[!?])($|[,;\t|]))")  # Not a spreadsheet's #REF!.
_PRINTED_LIST = re.compile(r"([^\[]*)\[( *[-+.\d][-+.,\w ]*)\][ ,]*(\n?)")
_LABEL = re.compile(  # As in power=-98, Power: -98, "power":-98, and 10:00:00: -98.
    r"""\b([a-z_]\w*[")\]]?|\d\d:\d\d[\d.]*(?=:))(?: *= *|: +|(?<="):)(?=["\[]?[-+.\d])""",
    re.IGNORECASE,
)
_NO_BRACKETS = str.maketrans("", "", "{}[]")
_IN_THOUSANDS = re.compile(r"\d{1,3}([,. '])\d{3}(\1\d{3})+")
_OPEN_QUOTE = re.compile(r'(^|[,;\t| ])"[^"]*(""[^"]*)*$')


class Block(NamedTuple):
    """Consecutive whole lines of a file, unmodified, and the line number of the first one."""

    first_line: int
    lines: list[str]


class Rows:
    """The rows of a text table, without blank lines and comments. They can be read only once."""

    def __init__(self, file: TextIO) -> None:
        self.comment = ""
        """The last comment before the first row, which may be the header."""
        self.blank_lines, self.empty_rows = array("q"), array("q")
        """The line numbers of the blank lines and of the rows of empty cells, as read so far.
        """
        self._rows_read = self._lines_without_values = 0
        self._file, self._lines_read = file, 0
        first_lines: list[tuple[int, str]] = []
        while len(first_lines) < PREVIEW_ROWS and (block := self._next_block(_PREVIEW_CHARACTERS)):
            first_lines += self._filled(block)
        if not first_lines:
            raise ValueError("it is empty. Give a table with a row for each slot.")
        self.delimiter = _delimiter([line.strip() for _, line in first_lines[:PREVIEW_ROWS]])
        self._has_labels = _has_labels([line for _, line in first_lines], self.delimiter)
        self.first_rows = list(self._split(first_lines))
        """The first rows of the table, which were read to find its delimiter.

        If a line ended with a newline, its last cell still contains that newline.
        """
        self.preview = self.first_rows[:PREVIEW_ROWS]

    def later_blocks(self) -> Iterator[Block]:
        """Yield the lines after `first_rows`, in large blocks.

        numpy can parse a whole block quickly if it contains only plain numbers.
        """
        while block := self._next_block(_BLOCK_CHARACTERS):
            yield block

    def rows_in(self, block: Block) -> Iterator[Row]:
        """Split a block of the file's lines into rows of cells, skipping blanks and comments."""
        return self._split(self._filled(block))

    def every(self) -> Iterator[Row]:
        """Return an iterator over all the rows of the file, from the first to the last."""
        return chain(self.first_rows, chain.from_iterable(map(self.rows_in, self.later_blocks())))

    def _split(self, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
        for line_number, line in lines:
            if self._has_labels:
                line = _LABEL.sub(rf"\1{self.delimiter}", line).translate(_NO_BRACKETS)
            yield line_number, cells_of(line, self.delimiter)

    def _next_block(self, characters: int) -> Block | None:
        text = self._file.read(characters) + rest_of_line(self._file)
        for _ in range(_MOST_LINES_IN_A_CELL):
            if '"' in text and text.count('"') % 2:
                text += rest_of_line(self._file)
        block = Block(self._lines_read + 1, io.StringIO(text).readlines())
        self._lines_read += len(block.lines)
        return block if text else None

    def _filled(self, block: Block) -> Iterator[tuple[int, str]]:
        for number, line in _with_cells_whole(block):
            if line[12:16] == " -> ":  # The timestamp that Arduino's serial monitor adds.
                line = line[16:]
            text = line.strip(' \t\n,;|"\xa0\x1a')
            if text and not (text[0] in "#`" and _COMMENT.match(text)):
                self._rows_read += 1
                yield number, _without_brackets(line) if "[" in line else line
                continue
            self._pass_over(number, line, text)

    def _pass_over(self, number: int, line: str, comment: str) -> None:
        self._lines_without_values += 1
        if self._lines_without_values > _MOST_LINES_WITHOUT_VALUES + 4 * self._rows_read:
            raise ValueError(
                f"it has more than {_MOST_LINES_WITHOUT_VALUES:,} blank lines and comments, which "
                "is the limit. Remove them."
            )
        if not self._rows_read:
            self.comment = comment if comment.strip("# ") else self.comment
        elif not comment:
            (self.empty_rows if line.strip(" \n\xa0\x1a") else self.blank_lines).append(number)


def _without_brackets(line: str) -> str:
    """Turn a list that a program printed, such as `rssi: [-87, -86]`, into plain cells."""
    if not (match := _PRINTED_LIST.fullmatch(line)):
        return line
    label, cells, end = match.groups()
    label = label.strip(" \t:=,")
    if "," not in cells:
        return f"{label} {cells}{end}"
    return f"{label},{cells}{end}" if label else cells + end


def _with_cells_whole(block: Block) -> Iterator[tuple[int, str]]:
    """Yield each line with its number, joining lines if a quoted cell continues across them.

    If the closing quote is not within 20 lines, the opening quote is treated as an ordinary
    character.
    """
    lines, index = block.lines, 0
    while index < len(lines):
        line, count = lines[index], 1
        if '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line) and line[0] != "#":
            later = enumerate(lines[index + 1 : index + _MOST_LINES_IN_A_CELL], start=2)
            count = next((n for n, each in later if each.count('"') % 2), 1)
            *begun, last = lines[index : index + count]
            line = " ".join([*(each.rstrip() for each in begun), last])
        yield block.first_line + index, line
        index += count


def cells_of(line: str, delimiter: str) -> list[str]:
    """Split one line into cells."""
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    elif delimiter == " ":
        cells = line.split()
    else:
        return line.split(delimiter)
    return [*cells[:-1], f"{cells[-1]}\n"] if cells and line.endswith("\n") else cells


def tidy(cell: str) -> str:
    """Normalise a cell's text: remove the spaces around it, and convert it to lower case.

    A Unicode minus sign and full-width digits are replaced by their ASCII forms.
    """
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    return cell.strip().strip("'").lower().replace("\N{MINUS SIGN}", "-")


def number(cell: str) -> float | None:
    """Parse a cell as a number.

    Returns NaN if the cell is empty or marks a missing value (such as `n/a`), and None if it
    contains any other text.
    """
    if match := _NUMBER.fullmatch(text := tidy(cell)):
        value = float(match[1].replace(",", "."))
        return value if abs(value) < 1e30 else None
    # With two or more separators, none of them is a decimal point.
    if _IN_THOUSANDS.fullmatch(text):
        return float(re.sub(r"\D", "", text)) if len(text) < 30 else None
    return math.nan if _MISSING.fullmatch(text) else None


def _delimiter(lines: list[str]) -> str:
    """Work out which character separates the cells in these lines.

    If it is a semicolon, a tab or `|`, a comma in a number is read as a decimal point.
    """

    def most(found: Iterable[object]) -> bool:
        return 2 * sum(map(bool, found)) > len(lines)

    # -87,5 is one level with a decimal comma, since a second level would be negative.
    if most(map(_LEVEL_WITH_COMMA.fullmatch, lines)):
        return ";"
    if most(map(_SPACED_WITH_COMMAS.fullmatch, lines)):
        return " "
    in_most = [d for d in ";\t|," if most(d in line for line in lines)]
    # In a log of blocks, most lines may be titles.
    in_many = [d for d in ";\t|," if sum(line.count(d) > 1 for line in lines) > 2 + len(lines) / 6]
    return next(iter(in_most or in_many), " ")


def _has_labels(lines: list[str], delimiter: str) -> bool:
    """Check whether values have labels, as in `power=-98`. Each label becomes a separate cell."""
    first, last = lines[0], lines[-1]
    has_header = 0 < first.count(delimiter) == last.count(delimiter) and not _LABEL.search(first)
    some = lines[:PREVIEW_ROWS]
    return not has_header and sum(bool(_LABEL.search(line)) for line in some) > len(some) / 4
