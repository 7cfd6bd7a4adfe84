"""Check the sizes that a MATLAB file declares, before scipy allocates memory for them.

A file of version 5 to 7 is a header followed by elements. Each element has a tag, with its type and
its length. An array is an element that contains other elements: its flags, its dimensions, its name
and its values. The values of a cell array or a struct are arrays again.
"""

import io
import math
import struct
import zlib
from pathlib import Path
from typing import IO, Any

from sensing.errors import RecordingError
from sensing.files.limits import most_unpacked_bytes, over_the_unpacking_limit

_HEADER_BYTES, _TAG_BYTES, _PIECE_BYTES = 128, 8, 2**16
_ORDERS = {b"IM": "<", b"MI": ">"}
_DIMENSION_TYPES, _ARRAY, _COMPRESSED = (5, 6), 14, 15
_SPARSE = 5
_MOST_DIMENSIONS = 32
_MOST_ARRAYS = 200_000


def check_mat_sizes(path: Path) -> None:
    """Refuse a file that would take far more memory than its size suggests."""
    with path.open("rb") as file:
        if order := _ORDERS.get(file.read(_HEADER_BYTES)[_HEADER_BYTES - 2 :]):
            _Walk(order, path.stat().st_size).through_file(file)


class _Walk:
    """Visits every array in a file, and counts the arrays and their total size."""

    def __init__(self, order: str, file_bytes: int) -> None:
        self._order, self._file_bytes = order, file_bytes
        self._room_bytes, self._arrays = most_unpacked_bytes(file_bytes), 0

    def through_file(self, file: IO[bytes]) -> None:
        while file.tell() + _TAG_BYTES <= self._file_bytes:
            kind, length = self._numbers(file.read(_TAG_BYTES))
            end, stream = file.tell() + length, file
            if kind == _COMPRESSED:
                stream = io.BufferedReader(_Inflating(file))
                kind, length = self._numbers(stream.read(_TAG_BYTES))
            elif end > self._file_bytes:
                raise EOFError("the file ends in the middle of an array")
            self._room_bytes -= length
            if self._room_bytes < 0:
                raise RecordingError(
                    f"{over_the_unpacking_limit(self._file_bytes)}. Save it with -v6, which does "
                    "not compress."
                )
            if kind == _ARRAY:
                self._through_array(stream, length)
            file.seek(end)

    def _through_array(self, stream: IO[bytes], array_bytes: int) -> None:
        self._arrays += 1
        if self._arrays > _MOST_ARRAYS:
            raise RecordingError(
                f"its cells and structs contain over {_MOST_ARRAYS:,} arrays, which is the limit. "
                "Save the values as one matrix."
            )
        left_bytes, place, is_sparse = array_bytes, 0, False
        while left_bytes >= _TAG_BYTES:
            kind, length = self._numbers(stream.read(_TAG_BYTES))
            length = 0 if kind >> 16 else length  # A small element lies within its tag.
            padded = length + -length % _TAG_BYTES
            if length > left_bytes - _TAG_BYTES:
                raise EOFError("one element of an array claims more bytes than the whole array has")
            if kind == _ARRAY:
                self._through_array(stream, length)
            elif place == 0 and length == _TAG_BYTES:
                is_sparse = self._numbers(stream.read(length))[0] & 0xFF == _SPARSE
            elif place == 1 and kind in _DIMENSION_TYPES and length <= 4 * _MOST_DIMENSIONS:
                values = math.prod(self._numbers(stream.read(padded)[:length]))
                if values > array_bytes and not is_sparse:
                    raise EOFError(
                        f"an array claims {values:,} values, but has only {array_bytes:,} bytes"
                    )
            else:
                _skip(stream, padded)
            left_bytes -= _TAG_BYTES + padded
            place += 1

    def _numbers(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self._order}{len(data) // 4}I", data)


def _skip(stream: IO[bytes], count: int) -> None:
    while count > 0 and (piece := stream.read(min(count, _PIECE_BYTES))):
        count -= len(piece)


class _Inflating(io.RawIOBase):
    """Decompresses the zlib stream that begins at a file's current position."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._zlib = file, zlib.decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._file.read(_PIECE_BYTES)
            piece = self._zlib.decompress(packed, len(buffer))
            if piece or not packed:
                buffer[: len(piece)] = piece
                return len(piece)
        return 0
