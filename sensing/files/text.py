"""Open a text file in whatever encoding an editor or a spreadsheet saved it, compressed or not."""

import bz2
import codecs
import errno
import gzip
import io
import lzma
import re
import zlib
from pathlib import Path
from typing import IO, Any, TextIO

from sensing.files.limits import LONGEST_LINE, most_unpacked_bytes, over_the_unpacking_limit

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_COMPRESSIONS: dict[bytes, Any] = {rb"\x1f\x8b\x08": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_REMEDIES = {errno.EIO: "Copy it again", errno.EFBIG: "Decompress it first"}
_PIECE_BYTES = 2**20

UNDECODED = "\N{REPLACEMENT CHARACTER}"


def open_text(path: Path) -> TextIO:
    """Open a text file in any Unicode encoding, with any line ending.

    A legacy code page cannot be recognised from its bytes, so its non-ASCII characters come out as
    `UNDECODED`. That is harmless in a comment, and the caller can refuse it in a value.
    """
    _check_unpacked_size(path)
    return _open_unchecked(path)


def head_of(path: Path, characters: int = 2**16) -> str:
    """Read the start of a text file, without unpacking the rest."""
    with _open_unchecked(path) as file:
        return file.read(characters)


def rest_of_line(file: TextIO) -> str:
    """Read up to the end of the line, and refuse a line that does not end within the limit."""
    text = file.readline(LONGEST_LINE)
    if len(text) == LONGEST_LINE and not text.endswith("\n"):
        raise ValueError(
            f"it has a line of over {LONGEST_LINE:,} characters, which is the limit. Save it "
            "with a line for each moment in time."
        )
    return text


def is_compressed(path: Path) -> bool:
    """Check whether a file is compressed in a way that `open_text` can unpack."""
    return _compression_of(path) is not None


def cannot_read(path: Path, error: OSError) -> str:
    """Return a message that says why a file could not be read, and what to do."""
    remedy = _REMEDIES.get(error.errno or 0, "Check the path")
    return f"Cannot read {path}: {error.strerror}. {remedy}."


def _check_unpacked_size(path: Path) -> None:
    """Raise an OSError if a compressed file unpacks to more than the limit.

    The file is unpacked once and discarded, which costs far less than parsing it.
    """
    if not is_compressed(path):
        return
    packed_bytes = path.stat().st_size
    room_bytes = most_unpacked_bytes(packed_bytes)
    with _open_bytes(path) as file:
        while piece := file.read(_PIECE_BYTES):
            room_bytes -= len(piece)
            if room_bytes < 0:
                raise OSError(errno.EFBIG, over_the_unpacking_limit(packed_bytes))


def _open_unchecked(path: Path) -> TextIO:
    with _open_bytes(path) as file:
        head = file.read(64)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and 0 in head:  # UTF-16 with no mark: ASCII has a zero in every pair.
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return io.TextIOWrapper(_open_bytes(path), encoding or "utf-8-sig", errors="replace")


def _compression_of(path: Path) -> Any:
    with path.open("rb") as file:
        head = file.read(8)
    return next((how for start, how in _COMPRESSIONS.items() if re.match(start, head)), None)


def _open_bytes(path: Path) -> IO[bytes]:
    if compression := _compression_of(path):
        return io.BufferedReader(_Unpacking(compression.open(path)))
    return path.open("rb")


class _Unpacking(io.RawIOBase):
    """Turns the various errors that libraries raise for a damaged file into one OSError."""

    def __init__(self, packed: io.BufferedIOBase) -> None:
        self._packed = packed

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return self._packed.readinto(buffer)
        except (EOFError, OSError, lzma.LZMAError, zlib.error):
            raise OSError(errno.EIO, "it is compressed, and damaged or cut short") from None

    def close(self) -> None:
        self._packed.close()
        super().close()
