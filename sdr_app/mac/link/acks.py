"""The messages between a link's two ends, which go by ZMQ and not by air. See docs/link.md."""

import struct
from contextlib import suppress
from enum import IntEnum
from hashlib import blake2b
from typing import NamedTuple, Self

import zmq

from emulator.sockets import bound_socket, connected_socket

_HEAD = struct.Struct("<4sBBxxQ")
_BODY_BYTES, TERMS_BYTES = 8, 72
_MAGIC, _VERSION = b"SDRK", 1
_LAST_MESSAGE_MS = 200
# With no peer, a message is dropped and not kept for whoever comes next.
_OPTIONS: dict[int, int] = {zmq.IMMEDIATE: 1, zmq.MAXMSGSIZE: 256}


class Kind(IntEnum):
    """What a message between the link's two ends says."""

    ACK = 1
    STEP = 2
    """On lock-step ZMQ air, the sender's word that a slot is over, to move the receiver on."""
    STEPPED = 3
    ASK_DELAY = 4
    """Before slot 0, the sender asks how long the receiver takes to answer a burst."""
    DELAY = 5
    TERMS = 6
    """The sender's slot and packets, which the receiver is to follow."""
    READY = 7
    REFUSED = 8
    GOODBYE = 9


class AckMessage(NamedTuple):
    """One message between the link's two ends."""

    kind: int
    slot: int
    """From `ASK_DELAY` on, it is a random number that stands for the sender's run."""
    body: bytes = bytes(_BODY_BYTES)
    """Of an acknowledgement: the digest of its payload."""


def digest_of(payload: bytes) -> bytes:
    """Hash a payload, so that an acknowledgement names what it acknowledges."""
    return blake2b(payload, digest_size=8).digest()


def parse(frame: bytes) -> AckMessage | None:
    """Decode a frame. Returns None for anything but our messages, which both ends ignore."""
    if len(frame) < _HEAD.size:
        return None
    magic, version, kind, slot = _HEAD.unpack_from(frame)
    body, size = frame[_HEAD.size :], TERMS_BYTES if kind == Kind.TERMS else _BODY_BYTES
    is_ours = (magic, version, len(body)) == (_MAGIC, _VERSION, size)
    return AckMessage(kind, slot, body) if is_ours else None


class AckSocket:
    """Carries acknowledgements. The receiver listens, the sender connects, either may restart."""

    def __init__(self, socket: "zmq.Socket[bytes]", address: str) -> None:
        self._socket, self.address = socket, address
        self.unread_step: AckMessage | None = None
        """One that the receiver read while it looked for other messages, kept for its clock."""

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
            head = _HEAD.pack(_MAGIC, _VERSION, message.kind, message.slot)
            self._socket.send(head + message.body, zmq.NOBLOCK)

    def receive(self, within_s: float) -> AckMessage | None:
        """Wait at most so long for a message."""
        if self._socket.poll(max(0, round(1000 * within_s))):
            with suppress(zmq.Again):  # A peer that disconnects takes its unread messages with it.
                return parse(self._socket.recv(zmq.NOBLOCK))
        return None

    def close(self) -> None:
        """Close the socket, and give its last message a moment to leave."""
        self._socket.close(linger=_LAST_MESSAGE_MS)
