"""The messages between a link's two ends, which travel over ZMQ, not by radio. See docs/link.md."""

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
    """The type of a message between a link's sender and its receiver."""

    ACK = 1
    STEP = 2
    """On a lock-step emulator, the sender reports that a slot is over, so the receiver advances."""
    STEPPED = 3
    ASK_DELAY = 4
    """Before slot 0, the sender asks how long the receiver takes to answer a burst."""
    DELAY = 5
    TERMS = 6
    """The sender's slot layout and packet format, which the receiver must follow."""
    READY = 7
    REFUSED = 8
    GOODBYE = 9


class AckMessage(NamedTuple):
    """One message between the link's two ends."""

    kind: int
    slot: int
    """The slot that an `ACK`, `STEP` or `STEPPED` message is about.

    In every other kind of message, this field contains a random ID of the sender's run.
    """
    body: bytes = bytes(_BODY_BYTES)
    """The message's contents. In an acknowledgement, this is a hash of the packet's payload."""


def digest_of(payload: bytes) -> bytes:
    """Hash a payload, so that an acknowledgement can identify the payload."""
    return blake2b(payload, digest_size=8).digest()


def parse(frame: bytes) -> AckMessage | None:
    """Decode the bytes of a ZMQ message. Returns None if they are not a valid link message.

    Both the sender and the receiver ignore an invalid message.
    """
    if len(frame) < _HEAD.size:
        return None
    magic, version, kind, slot = _HEAD.unpack_from(frame)
    body, size = frame[_HEAD.size :], TERMS_BYTES if kind == Kind.TERMS else _BODY_BYTES
    is_ours = (magic, version, len(body)) == (_MAGIC, _VERSION, size)
    return AckMessage(kind, slot, body) if is_ours else None


class AckSocket:
    """A ZMQ socket that carries acknowledgements and other messages between a link's two ends.

    The receiver binds the address, and the sender connects to it. Either end may be restarted.
    """

    def __init__(self, socket: "zmq.Socket[bytes]", address: str) -> None:
        self._socket, self.address = socket, address
        self.unread_step: AckMessage | None = None
        """A message that the sender has finished a slot (`STEP`), or None if none is waiting.

        If the receiver reads such a message early, it is kept here until the receiver's lock-step
        clock needs it.
        """

    @classmethod
    def listening(cls, address: str) -> Self:
        """Open the receiver's end."""
        return cls(*bound_socket(zmq.DEALER, address, _OPTIONS))

    @classmethod
    def connecting(cls, address: str) -> Self:
        """Open the sender's end."""
        return cls(*connected_socket(zmq.DEALER, address, _OPTIONS))

    def has_peer(self, within_s: float) -> bool:
        """Wait up to `within_s` seconds for the other end, and return whether it is connected."""
        return bool(self._socket.poll(round(1000 * within_s), zmq.POLLOUT))

    def send(self, message: AckMessage) -> None:
        """Send a message without waiting. It is discarded if the other end is not connected."""
        with suppress(zmq.Again):
            head = _HEAD.pack(_MAGIC, _VERSION, message.kind, message.slot)
            self._socket.send(head + message.body, zmq.NOBLOCK)

    def receive(self, within_s: float) -> AckMessage | None:
        """Wait up to `within_s` seconds for a message. Returns None if no valid message arrives."""
        if self._socket.poll(max(0, round(1000 * within_s))):
            with suppress(zmq.Again):  # A peer that disconnects takes its unread messages with it.
                return parse(self._socket.recv(zmq.NOBLOCK))
        return None

    def close(self) -> None:
        """Close the socket, and give its last message a moment to leave."""
        self._socket.close(linger=_LAST_MESSAGE_MS)
