"""A server in a thread of this process, which starts and answers sooner than a process does."""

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
    """Serve `config` on a free loopback port for the length of the block. Yields the address."""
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
    """The server looks at `stop` between requests, so one more request ends it at once."""
    waker, _ = connected_socket(zmq.REQ, address, {})
    with waker:
        with suppress(zmq.Again):  # It has ended already.
            waker.send(wire.pack(wire.Kind.TIME), zmq.NOBLOCK)
        thread.join()
