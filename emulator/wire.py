"""The ZMQ link's messages, version 1. docs/emulator.md describes them for other languages.

A message is one frame: a header, then a body that depends on its kind. All is little-endian.
"""

import struct
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import Any

from emulator.errors import ProtocolError

MAGIC = b"SDRA"
VERSION = 1

MAX_SAMPLES = 2**20
MAX_TRANSMIT_SAMPLES = 2**13
MAX_SLOTS_AT_ONCE = 8
MOST_SLOTS_HEARD = 64
MAX_BUSY_EDGES = 16
MAX_SENSORS = 32
MAX_REQUEST_BYTES = 8 * MAX_TRANSMIT_SAMPLES + 64
MAX_REPLY_BYTES = 8 * MAX_SAMPLES + 64

NOW = -1
"""As a slot or a time: the present one of a real-time emulator."""

HEADER = struct.Struct("<4sBBxx")  # magic, version, kind
SENSOR = struct.Struct("<I")  # may end a request for captures: whose noise and fading they have
CAPTURE_REQUEST = struct.Struct("<qddII")  # slot, frequency_hz, sample_rate_hz, count, take
CAPTURE_OFFSET = struct.Struct("<d")  # may follow that: the seconds into the slot to begin at
CAPTURE_REPLY = struct.Struct("<qf?xxx")  # slot, clipped_share, true_idle; then complex64 samples
CAPTURES_REQUEST = struct.Struct("<qddIII")  # as a capture, and then the number of slots
TRUTH_REQUEST = struct.Struct("<qd")  # slot, frequency_hz
TRUTH_REPLY = struct.Struct("<?")  # true_idle
JAMMED_REPLY = struct.Struct("<?")  # to a truth request: the jammer alone spoilt the channel
TIME_REPLY = struct.Struct("<d")  # seconds since slot 0 began
TRANSMIT_REQUEST = struct.Struct("<ddd")  # start_s, frequency_hz, sample_rate_hz; then samples
LISTEN_REQUEST = struct.Struct("<dddII")  # start_s, frequency_hz, sample_rate_hz, count, take
SECONDS = struct.Struct("<d")  # a busy request is a frequency, and then two or more of these
PART_LENGTH = struct.Struct("<I")  # before each of several requests, and each of their replies
PART_OVERHEAD = PART_LENGTH.size + HEADER.size


class Kind(IntEnum):
    ERROR = 0
    DESCRIBE = 1
    CAPTURE = 2
    TRUTH = 3
    TIME = 4
    TRANSMIT = 5
    LISTEN = 6
    JAMMED = 7
    CAPTURES = 8
    BUSY = 9
    SEVERAL = 10


HEADERS = {kind: HEADER.pack(MAGIC, VERSION, kind) for kind in Kind}
_KINDS = {header: kind.value for kind, header in HEADERS.items()}


def pack(kind: Kind, *body: bytes | memoryview) -> bytes:
    return b"".join((HEADERS[kind], *body))


def unpack(frame: bytes | memoryview) -> tuple[int, memoryview]:
    """A frame's kind and body."""
    header = bytes(frame[: HEADER.size])
    if (kind := _KINDS.get(header)) is not None:
        return kind, memoryview(frame)[HEADER.size :]
    if len(header) < HEADER.size or not header.startswith(MAGIC):
        raise ProtocolError(f"The message does not begin with the {MAGIC.decode()} header.")
    _, version, kind = HEADER.unpack_from(frame)
    if version != VERSION:
        raise ProtocolError(
            f"The message is of protocol version {version}, and this end speaks {VERSION}. "
            "Use the same sdr-app release at both ends."
        )
    return kind, memoryview(frame)[HEADER.size :]


def fields(layout: struct.Struct, body: memoryview) -> tuple[Any, ...]:
    if len(body) != layout.size:
        raise ProtocolError(f"The message's body has {len(body)} bytes, not {layout.size}.")
    return layout.unpack(body)


def joined(messages: Iterable[bytes]) -> bytes:
    """Make one body of several whole messages."""
    return b"".join(part for each in messages for part in (PART_LENGTH.pack(len(each)), each))


def parts(body: memoryview) -> Iterator[memoryview]:
    """Undo `joined`."""
    while body:
        (length,) = fields(PART_LENGTH, body[: PART_LENGTH.size])
        body = body[PART_LENGTH.size :]
        if length > len(body):
            raise ProtocolError(f"A part is said to have {length} bytes, and {len(body)} are left.")
        yield body[:length]
        body = body[length:]
