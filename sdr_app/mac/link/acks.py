"""The way back from receiver to sender, which is ZMQ and not the air. See docs/emulator.md."""

import struct
from contextlib import suppress
from enum import IntEnum
from hashlib import blake2b
from typing import NamedTuple, Self

import zmq

from emulator.sockets import bound_socket, connected_socket

_LAYOUT = struct.Struct("<4sBBxxQ8s")
_MAGIC, _VERSION = b"SDRK", 1
# With no peer, a message is dropped and not kept for whoever comes next.
_OPTIONS: dict[int, int] = {zmq.IMMEDIATE: 1, zmq.MAXMSGSIZE: 256}


class Kind(IntEnum):
    """What a message between the link's two ends says."""

    ACK = 1
    STEP = 2
    """On lock-step ZMQ air, the sender's word that a slot is over, to move the receiver on."""
    STEPPED = 3


class AckMessage(NamedTuple):
    """One message between the link's two ends."""

    kind: int
    slot: int
    digest: bytes = bytes(8)
    """Of an acknowledged payload."""


def digest_of(payload: bytes) -> bytes:
    """Hash a payload, so that an acknowledgement names what it acknowledges."""
    return blake2b(payload, digest_size=8).digest()


def parse(frame: bytes) -> AckMessage | None:
    """Decode a frame. Returns None for anything but our messages, which both ends ignore."""
    if len(frame) != _LAYOUT.size:
        return None
    magic, version, *fields = _LAYOUT.unpack(frame)
    return AckMessage(*fields) if (magic, version) == (_MAGIC, _VERSION) else None


class AckSocket:
    """Carries acknowledgements. The receiver listens, the sender connects, either may restart."""

    def __init__(self, socket: "zmq.Socket[bytes]", address: str) -> None:
        self._socket, self.address = socket, address

    @classmethod
    def listening(cls, address: str) -> Self:
        """Open the receiver's end."""
        return cls(*bound_socket(zmq.DEALER, address, _OPTIONS))

    @classmethod
    def connecting(cls, address: str) -> Self:
        """Open the sender's end."""
        return cls(*connected_socket(zmq.DEALER, address, _OPTIONS))

    def has_peer(self, within_s: float) -> bool:
        """Wait at most so long for the other end to be there."""
        return bool(self._socket.poll(round(1000 * within_s), zmq.POLLOUT))

    def send(self, message: AckMessage) -> None:
        """Send a message without waiting. With no peer it is dropped."""
        with suppress(zmq.Again):
            self._socket.send(_LAYOUT.pack(_MAGIC, _VERSION, *message), zmq.NOBLOCK)

    def receive(self, within_s: float) -> AckMessage | None:
        """Wait at most so long for a message."""
        if self._socket.poll(max(0, round(1000 * within_s))):
            return parse(self._socket.recv())
        return None

    def close(self) -> None:
        """Close the socket."""
        self._socket.close()
