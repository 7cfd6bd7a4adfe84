"""Escape text before it is written to a file.

The result is valid UTF-8, and a spreadsheet does not run it as a formula.
"""

import re

_FORMULA = re.compile(r"\s*[-=+@]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)


def storable(text: str) -> str:
    """Replace characters that cannot be written as UTF-8 with backslash escapes.

    Such characters can come from a file name, which need not be valid Unicode.
    """
    return text.encode(errors="backslashreplace").decode()


def as_cell(value: object) -> object:
    """Put an apostrophe before any text that a spreadsheet would treat as a formula.

    >>> as_cell("=cmd|x"), as_cell("-10"), as_cell(-10)
    ("'=cmd|x", '-10', -10)
    """
    is_formula = isinstance(value, str) and _FORMULA.match(value)
    return f"'{value}" if is_formula and not _NUMBER.fullmatch(str(value)) else value


def cell_text(cell: str) -> str:
    """Remove the apostrophe that `as_cell` added to a cell, if there is one."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def from_cell(cell: str) -> int | float | str | None:
    """Return a CSV cell as a number if it is numeric, as None if it is empty, or else as text."""
    if not _NUMBER.fullmatch(cell):
        return cell_text(cell) or None
    return int(cell) if cell.lstrip("+-").isdecimal() else float(cell)
