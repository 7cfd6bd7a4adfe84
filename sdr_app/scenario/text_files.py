"""Open a text file in whatever encoding an editor or a spreadsheet saved it."""

import codecs
from pathlib import Path
from typing import TextIO

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]

UNDECODED = "\N{REPLACEMENT CHARACTER}"


def storable(text: str) -> str:
    """Escape what cannot be written as UTF-8. A file name need not be valid Unicode."""
    return text.encode(errors="backslashreplace").decode()


def open_text(path: Path) -> TextIO:
    """Open a text file in any Unicode encoding, with any line ending.

    A legacy code page cannot be told from its bytes, so its non-ASCII characters come out as
    `UNDECODED`. That is harmless in a comment, and the caller can refuse it in a value.
    """
    with path.open("rb") as file:
        head = file.read(64)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and 0 in head:  # UTF-16 with no mark: ASCII has a zero in every pair.
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return path.open(encoding=encoding or "utf-8-sig", errors="replace")
