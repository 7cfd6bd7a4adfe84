"""A server in a thread of this process, which starts sooner than a process does."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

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
    thread.start()
    try:
        yield server.address
    finally:
        stop.set()
        # The server looks at `stop` between requests, so one more request wakes it at once.
        waker, _ = connected_socket(zmq.REQ, server.address, {})
        with waker:
            waker.send(wire.pack(wire.Kind.TIME))
            thread.join()
