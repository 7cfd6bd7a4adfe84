"""Where a link's data comes from and goes to: a file, a pipe or UDP."""

import os
import select
import socket
import stat
import struct
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from emulator import ConfigError, LinkError
from emulator.address import split_address
from sdr_app.errors import ScenarioError
from sdr_app.mac.link.framing import LONGEST_MESSAGE, DataSource, Message
from sdr_app.runlog.files import appender

STANDARD_STREAM, _UDP = "-", "udp://"
QUEUED_DATAGRAMS = 256
_MOST_READS = 4096  # The limit per slot, so that a flood of datagrams cannot delay it for long.
_SO_MEMINFO, _MEMINFO = 55, struct.Struct("32xI")  # The ninth counter counts the drops.

Deliver = Callable[[bytes], object]


class _Stream:
    """A file or a pipe. It is read only as fast as the link carries it, so nothing is dropped."""

    has_an_end, dropped = True, None

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.has_ended = False
        self._number, self._name = file.fileno(), name
        self._is_a_file = stat.S_ISREG(os.fstat(self._number).st_mode)

    def look(self, slot: int) -> None:
        pass

    def take(self, room: int, slot: int) -> Message | None:
        if self.has_ended or not (self._is_a_file or select.select([self._number], [], [], 0)[0]):
            return None
        try:
            data = os.read(self._number, room)
        except OSError as error:
            raise LinkError(f"Cannot read {self._name}: {error.strerror}.") from None
        self.has_ended = not data
        return Message(data, slot) if data else None


class _Datagrams:
    """Reads datagrams from a UDP port into a queue.

    If the queue is full, a new datagram is dropped, and the drop is counted.
    """

    has_an_end = has_ended = False

    def __init__(self, port: socket.socket) -> None:
        self._port = port
        self._queue: deque[Message] = deque()
        self._turned_away = 0

    @property
    def dropped(self) -> int:
        return self._turned_away + _dropped_by_the_kernel(self._port)

    def look(self, slot: int) -> None:
        with suppress(BlockingIOError):
            for _ in range(_MOST_READS):
                data = self._port.recv(LONGEST_MESSAGE)
                if len(self._queue) < QUEUED_DATAGRAMS:
                    self._queue.append(Message(data, slot))
                else:
                    self._turned_away += 1

    def take(self, room: int, slot: int) -> Message | None:
        return self._queue.popleft() if self._queue else None


@contextmanager
def data_source(name: str | Path) -> Iterator[DataSource]:
    """Open the source of the data that `--data` names: `-`, `udp://HOST:PORT`, or a path.

    If the path is a named pipe (FIFO), this waits until another program opens it for writing.
    """
    if name == STANDARD_STREAM:
        if not sys.stdin:
            raise ScenarioError("The standard input is closed. Give --data a pipe or a file.")
        yield _Stream(sys.stdin.buffer, "the standard input")
    elif isinstance(name, str) and _is_udp(name):
        port, address = _udp_socket(name)
        with port:
            try:
                port.bind(address)
            except OSError as error:
                raise LinkError(
                    f"Cannot listen on {name}: {error.strerror}. Give an IP address of this "
                    "computer, and a free port."
                ) from None
            port.setblocking(False)
            yield _Datagrams(port)
    else:
        try:
            file = Path(name).expanduser().open("rb", buffering=0)
        except OSError as error:
            raise ScenarioError(f"Cannot read {name}: {error.strerror}. Check --data.") from None
        with file:
            yield _Stream(file, str(name))


@contextmanager
def data_sink(name: str) -> Iterator[Deliver]:
    """Open what `receive --out` names: `-`, `udp://HOST:PORT`, a FIFO, or a new file."""
    if name == STANDARD_STREAM:
        yield _writer(sys.stdout.buffer, "the standard output")
    elif _is_udp(name):
        port, address = _udp_socket(name)
        with port:
            yield lambda data: port.sendto(data, address)
    elif (path := Path(name).expanduser()).is_fifo():
        with path.open("wb", buffering=0) as fifo:
            yield _writer(fifo, name)
    else:
        with appender(path) as append:
            yield append


def _writer(file: BinaryIO, name: str) -> Deliver:
    def write(data: bytes) -> None:
        try:
            while data:
                data = data[os.write(file.fileno(), data) :]
        except OSError as error:
            raise LinkError(
                f"Cannot write to {name}: {error.strerror}. Keep the program that reads it running."
            ) from None

    return write


def _is_udp(name: str) -> bool:
    return name.lower().startswith(_UDP)


def _udp_socket(name: str) -> tuple[socket.socket, tuple[str, int]]:
    host, number = "", 0
    with suppress(ConfigError):
        host, number = split_address(name[len(_UDP) :])
    if not number:
        raise ScenarioError(f"{name} is not a host and a port. Write it like udp://127.0.0.1:7000.")
    family = socket.AF_INET6 if host.startswith("[") else socket.AF_INET
    try:
        (*_, found), *_ = socket.getaddrinfo(host.strip("[]"), number, family, socket.SOCK_DGRAM)
    except OSError:
        raise ScenarioError(f"{name} does not name a host. Check its spelling.") from None
    return socket.socket(family, socket.SOCK_DGRAM), (str(found[0]), number)


def _dropped_by_the_kernel(port: socket.socket) -> int:
    """Count the datagrams that the kernel dropped because the socket's buffer was full.

    Only Linux reports this number. On other systems the result is 0.
    """
    if sys.platform == "linux":
        with suppress(OSError, struct.error):
            counters = port.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
            return int(_MEMINFO.unpack(counters)[0])
    return 0
