"""The messages of the ZMQ link, version 1.

docs/emulator.md describes them, for writing clients in other programming languages. A message is
one frame: a header, and then a body that depends on the message's kind. All numbers are
little-endian.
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
"""The value that means "now" in a request's slot or time field. It needs a real-time emulator."""

HEADER = struct.Struct("<4sBBxx")  # magic, version, kind
# Optional at the end of a capture request: the number of the sensor whose noise and fading to use.
SENSOR = struct.Struct("<I")
CAPTURE_REQUEST = struct.Struct("<qddII")  # slot, frequency_hz, sample_rate_hz, count, take
# Optional after a capture request: the start of the capture, in seconds into the slot.
CAPTURE_OFFSET = struct.Struct("<d")
CAPTURE_REPLY = struct.Struct("<qf?xxx")  # slot, clipped_share, true_idle; then complex64 samples
CAPTURES_REQUEST = struct.Struct("<qddIII")  # a capture request, then the number of slots
TRUTH_REQUEST = struct.Struct("<qd")  # slot, frequency_hz
TRUTH_REPLY = struct.Struct("<?")  # true_idle
# True if the channel was jammed and had no primary user. The request is a TRUTH_REQUEST.
JAMMED_REPLY = struct.Struct("<?")
TIME_REPLY = struct.Struct("<d")  # seconds since slot 0 began
TRANSMIT_REQUEST = struct.Struct("<ddd")  # start_s, frequency_hz, sample_rate_hz; then samples
LISTEN_REQUEST = struct.Struct("<dddII")  # start_s, frequency_hz, sample_rate_hz, count, take
# A busy request is a frequency followed by two or more times, each in this format.
SECONDS = struct.Struct("<d")
# The length that precedes each request or reply within a SEVERAL message.
PART_LENGTH = struct.Struct("<I")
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
    """Split a received ZMQ message into its kind (the message type) and its body."""
    header = bytes(frame[: HEADER.size])
    if (kind := _KINDS.get(header)) is not None:
        return kind, memoryview(frame)[HEADER.size :]
    if len(header) < HEADER.size or not header.startswith(MAGIC):
        raise ProtocolError(f"The message does not begin with the {MAGIC.decode()} header.")
    _, version, kind = HEADER.unpack_from(frame)
    if version != VERSION:
        raise ProtocolError(
            f"The message uses protocol version {version}, but this program uses version "
            f"{VERSION}. Use the same sdr-app release at both ends."
        )
    return kind, memoryview(frame)[HEADER.size :]


def fields(layout: struct.Struct, body: memoryview) -> tuple[Any, ...]:
    if len(body) != layout.size:
        raise ProtocolError(
            f"The message's body has {len(body)} bytes, but {layout.size} bytes were expected. "
            "See docs/emulator.md for the format of each message."
        )
    return layout.unpack(body)


def joined(messages: Iterable[bytes]) -> bytes:
    """Pack complete messages into the body of a SEVERAL message, which carries them together."""
    return b"".join(part for each in messages for part in (PART_LENGTH.pack(len(each)), each))


def parts(body: memoryview) -> Iterator[memoryview]:
    """Unpack the body of a SEVERAL message into the separate messages that it carries."""
    while body:
        (length,) = fields(PART_LENGTH, body[: PART_LENGTH.size])
        body = body[PART_LENGTH.size :]
        if length > len(body):
            raise ProtocolError(
                f"The message is incomplete. One of its parts declares a length of {length} bytes, "
                f"but only {len(body)} bytes are left."
            )
        yield body[:length]
        body = body[length:]
