"""Open ZMQ and TCP sockets, from addresses in the forms that people type."""

import os
import socket as tcp
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import zmq

from emulator.address import split_address
from emulator.errors import ConfigError, LinkError

_SHORTCUTS: set[str] = set()
"""Maps the TCP address of each server in this process to its ZMQ in-process endpoint."""


def bound_socket(
    kind: int, address: str, options: Mapping[int, int]
) -> tuple["zmq.Socket[bytes]", str]:
    """Return a bound ZMQ socket, and the address that it is bound to.

    If port 0 was requested, the returned address contains the free port that was chosen.
    """
    host, port = split_address(address)
    socket = _socket(kind, host, options)
    try:
        socket.bind(f"tcp://{host}:{port}")
    except zmq.ZMQError as error:
        socket.close()
        raise _cannot_listen(address, zmq.strerror(error.errno or 0)) from None
    return socket, socket.getsockopt_string(zmq.LAST_ENDPOINT)


def connected_socket(
    kind: int, address: str, options: Mapping[int, int]
) -> tuple["zmq.Socket[bytes]", str]:
    """Return a connected ZMQ socket, and the address in the form tcp://HOST:PORT."""
    host, port = split_address(address)
    if port == 0 or host == "0.0.0.0":
        raise ConfigError(
            f"Cannot connect to {address}, because only a server can use port 0 or host 0.0.0.0. "
            "Give the server's actual host and port."
        )
    socket, address = _socket(kind, host, options), f"tcp://{host}:{port}"
    try:
        socket.connect(_shortcut(address) if _shortcut(address) in _SHORTCUTS else address)
    except zmq.ZMQError:
        socket.close()
        raise ConfigError(f"{address} does not name a host; check its spelling.") from None
    return socket, address


@contextmanager
def with_shortcut(server: "zmq.Socket[bytes]", address: str) -> Iterator[None]:
    """Make clients in this process reach `address` by ZMQ's in-process transport, not by TCP."""
    server.bind(_shortcut(address))
    _SHORTCUTS.add(_shortcut(address))
    try:
        yield
    finally:
        _SHORTCUTS.discard(_shortcut(address))


def _shortcut(address: str) -> str:
    # The name includes the process ID, because a forked child must use TCP.
    return f"inproc://{os.getpid()}/{address}"


def listening_socket(address: str) -> tuple[tcp.socket, str]:
    """Return a listening TCP socket, and its actual address as HOST:PORT."""
    host, port = split_address(address)
    family = tcp.AF_INET6 if host.startswith("[") else tcp.AF_INET
    try:
        listener = tcp.create_server((host.strip("[]"), port), family=family)
    except OSError as error:
        raise _cannot_listen(address, error.strerror) from None
    return listener, f"{host}:{listener.getsockname()[1]}"


def cut(connection: tcp.socket) -> None:
    """End a TCP connection, and wake any thread that is waiting on it."""
    with suppress(OSError):
        connection.shutdown(tcp.SHUT_RDWR)


def _cannot_listen(address: str, why: str | None) -> LinkError:
    return LinkError(
        f"Cannot listen on {address}: {why}. Give an IP address of this machine and a free port "
        "(port 0 picks one)."
    )


def _socket(kind: int, host: str, options: Mapping[int, int]) -> "zmq.Socket[bytes]":
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    for option, value in {zmq.LINGER: 0, zmq.IPV6: host.startswith("["), **options}.items():
        socket.set(option, value)
    return socket
