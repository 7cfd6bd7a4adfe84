"""Run a server in a thread, which starts and answers faster than a separate process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import zmq

from emulator import wire
from emulator.config import AirConfig
from emulator.server import AirServer
from emulator.sockets import connected_socket


@contextmanager
def emulator_thread(config: AirConfig) -> Iterator[str]:
    """Run an emulator in a thread, on a free loopback port, and yield its address.

    The emulator stops when the `with` block ends.
    """
    server, stop = AirServer(config), threading.Event()
    thread = threading.Thread(target=server.serve, args=(stop,), name="emulator", daemon=True)
    with server.shortcut():
        thread.start()
        try:
            yield server.address
        finally:
            stop.set()
            _wake_and_join(server.address, thread)


def _wake_and_join(address: str, thread: threading.Thread) -> None:
    """Wake the server with a request, and wait for it to end. It checks `stop` between requests."""
    waker, _ = connected_socket(zmq.REQ, address, {})
    with waker:
        with suppress(zmq.Again):  # The server has already ended.
            waker.send(wire.pack(wire.Kind.TIME), zmq.NOBLOCK)
        thread.join()
