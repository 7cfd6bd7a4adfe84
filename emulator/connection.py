"""The exchange of requests and replies between a client and an emulator."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import zmq

from emulator import wire
from emulator.errors import LinkError, NoAnswer, ProtocolError
from emulator.sockets import connected_socket
from emulator.wire import Kind

# If a process is suspended, by Ctrl-Z or a debugger, its timeout may expire before it resumes. So
# the timeout is divided into several waits, and a suspension uses up only one of them.
_PARTS_OF_A_WAIT = 4


class Request(NamedTuple):
    """A request, and the expected size of its reply."""

    kind: Kind
    body: bytes
    reply_bytes: int | None = None
    """The size of the reply's body in bytes, or None if it is not known in advance."""


class Connection:
    """A ZMQ connection to an emulator. Any failure of the emulator raises a `LinkError`."""

    def __init__(self, address: str, timeout_s: float) -> None:
        self.address = address
        self.takes_several = False
        """Whether the emulator accepts a message that contains several requests."""
        self._timeout_s = timeout_s
        self._connect()

    def ask(self, request: Request) -> memoryview:
        """Send a request, and return its reply's body."""
        return self._body(request, self._exchange(wire.pack(request.kind, request.body)))

    def ask_all(self, requests: Sequence[Request]) -> list[memoryview]:
        """Send the requests in as few round trips as possible. Return the replies in order."""
        if len(requests) == 1 or not self.takes_several:
            return [self.ask(request) for request in requests]
        bodies: list[memoryview] = []
        for some in _in_messages(requests):
            frames = wire.joined([wire.pack(each.kind, each.body) for each in some])
            reply = self.ask(Request(Kind.SEVERAL, frames, sum(map(_reply_bytes, some))))
            try:
                bodies += map(self._body, some, wire.parts(reply))
            except ProtocolError as error:
                raise self.unusable(error) from None
        return bodies

    def close(self) -> None:
        """Close the socket."""
        self._socket.close()

    def unusable(self, why: object) -> LinkError:
        """Return the error to raise for a reply that cannot be used."""
        return LinkError(
            f"No usable reply from {self.address}; check that it is an sdr-app emulator. {why}"
        )

    def _connect(self) -> None:
        options: dict[int, int] = {
            zmq.RCVTIMEO: round(1000 * self._timeout_s / _PARTS_OF_A_WAIT),
            zmq.SNDTIMEO: round(1000 * self._timeout_s),
            zmq.MAXMSGSIZE: wire.MAX_REPLY_BYTES,
        }
        self._socket, self.address = connected_socket(zmq.REQ, self.address, options)

    def _exchange(self, frame: bytes) -> memoryview:
        try:
            self._socket.send(frame)
            return memoryview(self._await_reply())
        except BaseException as error:
            # Replace the socket. A new one can send again at once, and cannot mistake a late reply
            # for the reply to the next request.
            self.close()
            self._connect()
            if not isinstance(error, zmq.ZMQError):
                raise
            raise NoAnswer(
                f"The emulator at {self.address} gave no answer in {self._timeout_s:g} s. "
                "Check that it is running.",
                self.address,
            ) from None

    def _await_reply(self) -> bytes:
        for _ in range(_PARTS_OF_A_WAIT - 1):
            with suppress(zmq.Again):
                return self._socket.recv()
        return self._socket.recv()

    def _body(self, request: Request, reply: memoryview) -> memoryview:
        try:
            kind, body = wire.unpack(reply)
        except ProtocolError as error:
            raise self.unusable(error) from None
        if kind != request.kind or request.reply_bytes not in (len(body), None):
            raise self.unusable(f"It answered: {bytes(body[:300]).decode(errors='replace')}")
        return body


def _in_messages(requests: Sequence[Request]) -> Iterator[Sequence[Request]]:
    """Divide requests into groups, each of which is sent as one message.

    The groups are small enough that neither a message nor its reply exceeds the size limit.
    """
    first = 0
    asked = answered = wire.HEADER.size
    for index, request in enumerate(requests):
        asking, answering = wire.PART_OVERHEAD + len(request.body), _reply_bytes(request)
        asked += asking
        answered += answering
        if index > first and (asked > wire.MAX_REQUEST_BYTES or answered > wire.MAX_REPLY_BYTES):
            yield requests[first:index]
            first = index
            asked, answered = wire.HEADER.size + asking, wire.HEADER.size + answering
    if requests:
        yield requests[first:]


def _reply_bytes(request: Request) -> int:
    return wire.PART_OVERHEAD + (request.reply_bytes or 0)
