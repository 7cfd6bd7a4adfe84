"""A packet's bytes: a header, the payload and a CRC-32, whitened. All is little-endian."""

import struct
import zlib
from dataclasses import dataclass
from hashlib import shake_128
from typing import Self

MAX_PAYLOAD_BYTES = 512
"""The largest payload, in bytes.

In a longer burst, the receiver would lose symbol timing if the two radios' clocks differed by 100
ppm.
"""

_HEADER = struct.Struct("<III")
_CRC = struct.Struct("<I")
OVERHEAD_BYTES = _HEADER.size + _CRC.size


@dataclass(frozen=True)
class Packet:
    """A payload, with the header that lets the receiver follow the sender's slots and channels."""

    sequence: int
    """The packet's sequence number. It is transmitted modulo 2^32."""
    slot: int
    """The sender's slot number.

    A receiver that has just started uses it to work out the direction in which round robin moves
    through the channels.
    """
    offset_us: int
    """How far into the sender's slot the burst began, in microseconds.

    The receiver learns the slot boundaries from it.
    """
    payload: bytes
    """The data that the packet carries."""

    def to_bytes(self) -> bytes:
        """Convert the packet to bytes, add its CRC, and whiten (scramble) the result."""
        body = _HEADER.pack(self.sequence % 2**32, self.slot % 2**32, self.offset_us) + self.payload
        return _whiten(body + _CRC.pack(zlib.crc32(body)))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self | None:
        """Undo `to_bytes`. Returns None if the CRC fails.

        Examples:
            >>> Packet.from_bytes(Packet(1, 2, 3, b"hello").to_bytes())
            Packet(sequence=1, slot=2, offset_us=3, payload=b'hello')
        """
        data = _whiten(data)
        body = data[: -_CRC.size]
        if len(data) < OVERHEAD_BYTES or data[-_CRC.size :] != _CRC.pack(zlib.crc32(body)):
            return None
        sequence, slot, offset_us = _HEADER.unpack_from(body)
        return cls(sequence, slot, offset_us, body[_HEADER.size :])


def _whiten(data: bytes) -> bytes:
    """Whiten data, or undo the whitening.

    A run of zeros would give the receiver no transitions to recover the timing from.
    """
    mask = shake_128(b"sdr-app whitening").digest(len(data))
    return (int.from_bytes(data) ^ int.from_bytes(mask)).to_bytes(len(data))
