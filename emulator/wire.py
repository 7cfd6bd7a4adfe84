"""The ZMQ link's messages, version 1. docs/protocol.md describes them for other languages.

A message is one frame: a header, then a body that depends on its kind. All is little-endian.
"""

import struct
from enum import IntEnum

from emulator.errors import ProtocolError

MAGIC = b"SDRA"
VERSION = 1

MAX_SAMPLES = 2**20
MAX_REQUEST_BYTES = 1024
MAX_REPLY_BYTES = 8 * MAX_SAMPLES + 64

NOW = -1
"""As a slot: the one that a real-time emulator is in."""

HEADER = struct.Struct("<4sBBxx")  # magic, version, kind
CAPTURE_REQUEST = struct.Struct("<qddII")  # slot, frequency_hz, sample_rate_hz, count, take
CAPTURE_REPLY = struct.Struct("<qf?xxx")  # slot, clipped_share, true_idle; then complex64 samples
TRUTH_REQUEST = struct.Struct("<qd")  # slot, frequency_hz
TRUTH_REPLY = struct.Struct("<?")  # true_idle
TIME = struct.Struct("<d")  # seconds since slot 0 began: in a request, the time to advance to


class Kind(IntEnum):
    ERROR = 0
    DESCRIBE = 1
    CAPTURE = 2
    TRUTH = 3
    TIME = 4


def pack(kind: Kind, *body: bytes | memoryview) -> bytes:
    return b"".join((HEADER.pack(MAGIC, VERSION, kind), *body))


def unpack(frame: bytes) -> tuple[int, memoryview]:
    """A frame's kind and body."""
    if len(frame) < HEADER.size or not frame.startswith(MAGIC):
        raise ProtocolError(f"The message does not begin with the {MAGIC.decode()} header.")
    _, version, kind = HEADER.unpack_from(frame)
    if version != VERSION:
        raise ProtocolError(
            f"The message is of protocol version {version}, and this end speaks {VERSION}. "
            "Use the same sdr-app release at both ends."
        )
    return kind, memoryview(frame)[HEADER.size :]


def require_size(body: memoryview, size: int) -> memoryview:
    if len(body) != size:
        raise ProtocolError(f"The message's body has {len(body)} bytes where {size} are expected.")
    return body
