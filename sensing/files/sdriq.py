"""Read SDRangel's .sdriq files.

A header of 32 bytes is followed by the samples. Each I or Q value has 16 bits, or 24 bits stored in
32.
"""

import struct
import zlib
from pathlib import Path

import numpy as np

from sensing.errors import RecordingError
from sensing.files.recording import Contents, Segment, map_bytes, rows
from sensing.files.sample_types import SampleType

_HEADER = struct.Struct("<IQQIII")  # rate, frequency, start time, bits, filler, CRC-32


def is_sdriq(head: bytes) -> bool:
    """Check whether these bytes are a valid .sdriq header.

    The format has no magic number, but samples do not form a plausible header by chance.
    """
    rate_hz, frequency_hz, started, bits, filler, _ = _HEADER.unpack_from(head.ljust(_HEADER.size))
    is_sane = 1000 <= rate_hz <= 1e9 and frequency_hz < 1e12 and started < 1e14
    return is_sane and bits in (16, 24) and filler == 0


def read_sdriq(path: Path) -> Contents:
    """Read the header of a .sdriq file, and memory-map its samples."""
    data = map_bytes(path)
    if not is_sdriq(head := data[: _HEADER.size].tobytes()):
        raise RecordingError(
            "it lacks the header that SDRangel writes. If it is raw IQ, give `format`."
        )
    rate_hz, frequency_hz, _, bits, _, checksum = _HEADER.unpack(head)
    sample_type = SampleType(np.dtype("<i4"), 2**23) if bits == 24 else SampleType.named("cs16")
    notes: tuple[str, ...] = ()
    if checksum != zlib.crc32(head[:-4]):
        notes = (
            (
                "The checksum in the file's header is wrong, so check the sample rate and the "
                "frequency."
            ),
        )
    segment = Segment(0, rows(data[_HEADER.size :], sample_type.size))
    kind = f"SDRangel's {bits}-bit IQ"
    return Contents(kind, sample_type, (segment,), rate_hz, frequency_hz or None, notes)
