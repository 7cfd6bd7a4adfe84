"""Stereo WAV files with I on the left and Q on the right."""

import struct
from pathlib import Path

from sensing.errors import RecordingError
from sensing.files.recording import Contents, Segment, map_bytes, rows
from sensing.files.sample_types import SampleType

_CHUNK = struct.Struct("<4sI")
_FORMAT = struct.Struct("<HHI6xH")  # tag, channels, sample rate, bits
_HEAD_BYTES = 2**20
_EXTENSIBLE = 0xFFFE
_TYPES = {(1, 8): "cu8", (1, 16): "cs16", (1, 32): "cs32", (3, 32): "cf32", (3, 64): "cf64"}


def read_wav(path: Path) -> Contents:
    """Map a WAV file's samples.

    Library readers reject float samples or an unfinished header, and SDR programs leave both.
    """
    data = map_bytes(path)
    head = data[:_HEAD_BYTES].tobytes().ljust(_HEAD_BYTES + 64)
    position, layout = 12, None
    while head[8:12] == b"WAVE" and position < min(len(data), _HEAD_BYTES):
        name, size = _CHUNK.unpack_from(head, position)
        position += _CHUNK.size
        if name == b"fmt ":
            tag, channels, rate_hz, bits = layout = _FORMAT.unpack_from(head, position)
            if tag == _EXTENSIBLE:
                tag = int.from_bytes(head[position + 24 : position + 26], "little")
        elif name == b"data" and layout:
            if channels != 2 or (tag, bits) not in _TYPES:
                raise RecordingError(
                    f"it holds {channels} channel(s) of {bits}-bit audio. "
                    "Give stereo I/Q of 8, 16 or 32 bits."
                )
            sample_type = SampleType.named(_TYPES[tag, bits])
            end = None if size in (0, 2**32 - 1) else position + size
            segment = Segment(0, rows(data[position:end], sample_type.size))
            return Contents(sample_type, (segment,), rate_hz or None)
        position += size + size % 2
    raise RecordingError("it is not a WAV file with samples. If it is raw IQ, give --format.")
