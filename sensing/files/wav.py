"""Stereo WAV files with I on the left and Q on the right.

This module parses the chunks itself. SDR programs often leave the header's size field unset, or let
it overflow at 4 GiB, and scipy and soundfile trust that field. Also, neither library maps 24-bit
samples or reads the `auxi` chunk.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sensing.errors import RecordingError
from sensing.files.recording import Contents, Segment, map_bytes, rows
from sensing.files.sample_types import SampleType

_CHUNK = struct.Struct("<4sI")
_FORMAT = struct.Struct("<HHI6xH")  # tag, channels, sample rate, bits
_EXTENSIBLE = 0xFFFE
_TYPES = {(1, 8): "cu8", (1, 16): "cs16", (1, 32): "cs32", (3, 32): "cf32", (3, 64): "cf64"}
_MOST_CHUNKS = 1000
_TRAILER_BYTES = 256  # An ID3 tag, or padding.
_Bytes = NDArray[np.uint8]


def read_wav(path: Path) -> Contents:
    """Map a WAV or RF64 file's samples."""
    data, notes = map_bytes(path), []
    found: dict[bytes, bytes] = {}
    for name, start, size in _chunks(data, 12) if data[8:12].tobytes() == b"WAVE" else ():
        if name == b"data" and b"fmt " in found:
            break
        found[name] = data[start : start + min(size, 2**16)].tobytes()
    else:
        raise RecordingError("it is not a WAV file with samples. If it is raw IQ, give `format`.")

    if size == 2**32 - 1 and b"ds64" in found:
        size = int.from_bytes(found[b"ds64"][8:16], "little")
    length = _true_length(data, start, size)
    if 0 < size < length and size != 2**32 - 1:
        notes.append(
            f"The file's header gives {size:,} bytes of samples, but {length:,} follow. This "
            "happens when the size field wraps at 4 GiB. All the samples are read."
        )
    for name, at, size in _chunks(data, start + length + length % 2):
        found.setdefault(name, data[at : at + min(size, 2**16)].tobytes())

    sample_type, rate_hz = _format(found[b"fmt "])
    segment = Segment(0, rows(data[start : start + length], sample_type.size))
    centre_hz = _centre_hz(found.get(b"auxi", b""))
    return Contents("WAV", sample_type, (segment,), rate_hz or None, centre_hz, tuple(notes))


def _chunks(data: _Bytes, position: int) -> Iterator[tuple[bytes, int, int]]:
    """Yield the name, start and size of each chunk of a WAV file, until no valid chunk follows."""
    for _ in range(_MOST_CHUNKS):
        if position + _CHUNK.size > len(data):
            return
        name, size = _CHUNK.unpack(data[position : position + _CHUNK.size].tobytes())
        yield name, position + _CHUNK.size, size
        position += _CHUNK.size + size + size % 2


def _true_length(data: _Bytes, start: int, size: int) -> int:
    """Return the true length of the samples, in bytes.

    The header's size field overflows at 4 GiB, so multiples of 4 GiB may be added to it. A size is
    trusted only if the rest of the file consists of valid WAV chunks. Otherwise the samples run to
    the end of the file.
    """
    rest = len(data) - start
    for length in range(size, rest + 1, 2**32):
        end = start + length + length % 2
        for name, at, chunk_size in _chunks(data, end):
            if not re.fullmatch(rb"[\w ]{4}", name) or at + chunk_size > len(data):
                break
            end = at + chunk_size
        if length and len(data) - end <= _TRAILER_BYTES:
            return length
    return rest


def _format(chunk: bytes) -> tuple[SampleType, int]:
    tag, channels, rate_hz, bits = _FORMAT.unpack_from(chunk.ljust(_FORMAT.size))
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(chunk[24:26], "little")
    if (channels, tag, bits) == (2, 1, 24):
        return SampleType(np.dtype("<i4"), is_packed=True), rate_hz
    if channels != 2 or (tag, bits) not in _TYPES:
        raise RecordingError(
            f"it contains {channels} channel(s) of {bits}-bit audio, in a form that cannot be "
            "read as IQ. Give stereo I/Q of 8, 16, 24 or 32 bits."
        )
    return SampleType.named(_TYPES[tag, bits]), rate_hz


def _centre_hz(auxi: bytes) -> float | None:
    """Read the centre frequency from an `auxi` chunk, or return None.

    Most recorders put it after two 16-byte times. SDR Console writes XML instead.
    """
    if (text := auxi.replace(b"\0", b"").lstrip(b"\xff\xfe")).startswith(b"<"):
        match = re.search(rb'RadioCenterFreq="(\d{1,12})', text)
        return float(match[1]) if match else None
    return float(int.from_bytes(auxi[32:36], "little")) or None
