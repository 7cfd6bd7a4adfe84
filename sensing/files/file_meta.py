"""Read the files of GNU Radio's File Meta Sink.

A header comes before each segment of samples, or all the headers are in a separate .hdr file. A
header is a serialised PMT dict. GNU Radio's parser needs GNU Radio to be installed, so this module
simply searches the bytes for the few keys that it needs.
"""

import math
import struct
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sensing.errors import RecordingError
from sensing.files.captures import Capture, lay_out
from sensing.files.recording import Contents, map_bytes, rows
from sensing.files.sample_types import SampleType

_FIXED_BYTES = 149  # The keys that every header has. Any others follow them.
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_TRUE = 0
_COMPONENTS = {0: "cs8", 1: "cs16", 2: "cs32", 3: "cs32", 5: "cf32", 6: "cf64"}
_DAMAGED = "its File Meta Sink header is damaged. Record it again."


@dataclass(frozen=True)
class _Header:
    length: int
    data_bytes: int
    sample_type: SampleType
    sample_rate_hz: float
    frequency_hz: float | None
    time_s: tuple[int, float]
    """The time of the segment's first sample, as whole seconds and a fraction of a second.

    A single float would be too coarse to identify one sample.
    """


def is_file_meta(head: bytes) -> bool:
    """Check whether a file begins with a File Meta Sink header."""
    return all(_after(key, head[:_FIXED_BYTES]) for key in ("strt", "bytes", "rx_rate", "cplx"))


def read_file_meta(path: Path, detached: Path | None = None) -> Contents:
    """Memory-map the samples of a File Meta Sink file.

    If the timestamps jump between two segments, as after an overflow, the recording gets a gap.
    """
    data = map_bytes(path)
    headers = map_bytes(detached) if detached else data
    first = earlier = _header(headers)
    captures: list[Capture] = []
    at = data_at = 0
    while is_file_meta(headers[at : at + _FIXED_BYTES].tobytes()):
        header = _header(headers[at:])
        if (header.sample_type, header.sample_rate_hz) != (first.sample_type, first.sample_rate_hz):
            raise RecordingError(
                "its sample rate or sample type changes partway through. Record it again."
            )
        at += header.length
        start = data_at if detached else at
        following = headers[at : at + _FIXED_BYTES].tobytes()
        is_unfinished = not (header.data_bytes or is_file_meta(following))
        data_at = len(data) if is_unfinished else start + header.data_bytes
        lost = _samples_between(earlier, header) - len(captures[-1].data) if captures else 0
        if captures and not len(captures[-1].data):
            lost += captures[-1].lost_before
        samples = rows(data[start:data_at], first.sample_type.size)
        captures.append(Capture(samples, header.frequency_hz, lost if lost > 1 else 0))
        earlier, at = header, at if detached else data_at

    # The sink writes an empty segment when a tag comes at its very first sample.
    filled = [capture for capture in captures if len(capture.data)]
    filled[:1] = [replace(capture, lost_before=0) for capture in filled[:1]]
    layout = lay_out(filled, first.sample_rate_hz)
    notes = layout.notes
    if data_at + _FIXED_BYTES < len(data):
        notes += (
            f"The file's last {len(data) - data_at:,} bytes have no header, and are left out.",
        )
    return Contents(
        "GNU Radio's File Meta Sink",
        first.sample_type,
        layout.segments,
        first.sample_rate_hz,
        layout.frequency_hz,
        notes,
        origin=detached.name if detached else "its header",
    )


def _header(data: NDArray[np.uint8]) -> _Header:
    fixed = data[:_FIXED_BYTES].tobytes()
    try:
        length, data_bytes, kind, size = (
            int(_number(_after(key, fixed))) for key in ("strt", "bytes", "type", "size")
        )
        rate_hz, time = _number(_after("rx_rate", fixed)), _after("rx_time", fixed)
        time_s = int(_number(time[5:])), _number(time[14:])
        tuned = _after("rx_freq", data[_FIXED_BYTES : min(length, 2**20)].tobytes())
        frequency_hz = _number(tuned) if tuned[:1] and tuned[0] in _NUMBERS else None
    except (IndexError, KeyError, ValueError, struct.error):
        raise RecordingError(_DAMAGED) from None
    if length < _FIXED_BYTES or data_bytes < 0 or not 0 < rate_hz < 1e12:
        raise RecordingError(_DAMAGED)
    if _after("cplx", fixed)[0] != _TRUE or kind not in _COMPONENTS:
        raise RecordingError("its samples are real-valued, not IQ. Give a complex recording.")
    sample_type = SampleType.named(_COMPONENTS[kind])
    if size != sample_type.size:
        raise RecordingError(
            "its items are vectors, not single samples. Record it again with a vector length of 1."
        )
    return _Header(length, data_bytes, sample_type, rate_hz, frequency_hz, time_s)


def _samples_between(earlier: _Header, later: _Header) -> int:
    seconds = (later.time_s[0] - earlier.time_s[0]) + (later.time_s[1] - earlier.time_s[1])
    return round(seconds * earlier.sample_rate_hz)


def _after(key: str, header: bytes) -> bytes:
    """Return the bytes that follow a key in a serialised header. Empty if the key is missing."""
    return header.partition(struct.pack(">BH", 2, len(key)) + key.encode())[2]


def _number(serialised: bytes) -> float:
    value: float = struct.unpack_from(_NUMBERS[serialised[0]], serialised, 1)[0]
    if not (math.isfinite(value) and abs(value) < 2**64):
        raise ValueError
    return value
