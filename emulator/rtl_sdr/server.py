"""The network server of the virtual RTL-SDR, and the faults that a test can inject."""

import socket
import struct
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from emulator.config import AirConfig
from emulator.errors import ConfigError
from emulator.medium import Medium
from emulator.rtl_sdr.dongle import GAINS_DB, TUNER_TYPE, Dongle, RtlHardware, RtlSettings
from emulator.sockets import cut, listening_socket

_COMMAND = struct.Struct(">BI")
_BEHIND_S = 0.5


class VirtualRtlSdr:
    """An rtl_tcp server for a real-time emulated band. Give its `address` to any rtl_tcp client.

    Use it in a `with` block. It serves from background threads until the block ends. Like the real
    rtl_tcp, it serves one client at a time, and a second client gets no header until the first has
    disconnected. If the computer cannot generate the samples in real time, `on_behind` is called
    once.
    """

    def __init__(
        self,
        air: AirConfig | Medium,
        address: str = "127.0.0.1:0",
        hardware: RtlHardware | None = None,
        on_behind: Callable[[], object] = lambda: None,
    ) -> None:
        medium = air if isinstance(air, Medium) else Medium(air)
        if medium.config.clock != "real-time":
            raise ConfigError(
                "A virtual RTL-SDR cannot run in lock-step, because an RTL-SDR never waits for "
                "its client. Use the real-time clock."
            )
        self.dropped_blocks = 0
        """The number of sample blocks that were discarded instead of being sent.

        A block is discarded if the client reads too slowly, or if a test calls `drop_blocks`.
        """
        self._hardware = hardware or RtlHardware()
        self._dongle = Dongle(medium, self._hardware)
        self._on_behind, self._was_behind = on_behind, False
        self._client: socket.socket | None = None
        self._blocks_to_drop, self._absent_until_s = 0, 0.0
        self._closed = threading.Event()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._listener, self.address = listening_socket(address)

    def __enter__(self) -> Self:
        self._acceptor.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()
        self.drop_link()
        self._acceptor.join()
        self._listener.close()

    @property
    def settings(self) -> RtlSettings:
        """The dongle's settings, once all commands received so far have finished."""
        return self._dongle.settings

    def drop_blocks(self, count: int = 1) -> None:
        """Discard the next `count` sample blocks silently, as rtl_tcp does if its queue is full."""
        self._blocks_to_drop = count

    def drop_link(self, absent_s: float = 0.0) -> None:
        """Close the client's connection, and refuse new ones for `absent_s` seconds."""
        self._absent_until_s = time.perf_counter() + absent_s
        if client := self._client:
            cut(client)

    def _accept(self) -> None:
        self._listener.settimeout(0.05)
        while not self._closed.is_set():
            with suppress(OSError):
                self._client, _ = self._listener.accept()
                with self._client as client:
                    if time.perf_counter() >= self._absent_until_s and not self._closed.is_set():
                        self._serve(client)

    def _serve(self, client: socket.socket) -> None:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.sendall(struct.pack(">4sII", b"RTL0", TUNER_TYPE, len(GAINS_DB)))
        queue: deque[bytes] = deque(maxlen=self._hardware.queue_blocks)
        queued, gone = threading.Semaphore(0), threading.Event()

        def fill() -> None:
            self._dongle.restart()
            while not gone.is_set():
                block = self._dongle.block(gone)
                self.dropped_blocks += bool(self._blocks_to_drop) or len(queue) == queue.maxlen
                if self._blocks_to_drop:
                    self._blocks_to_drop -= 1
                else:
                    queue.append(block)
                queued.release()
                if self._dongle.behind_s > _BEHIND_S and not self._was_behind:
                    self._was_behind = True
                    self._on_behind()

        def send() -> None:
            with suppress(OSError):
                while not gone.is_set():
                    if queued.acquire(timeout=0.05) and queue:
                        client.sendall(queue.popleft())

        threads = [threading.Thread(target=work, daemon=True) for work in (fill, send)]
        for thread in threads:
            thread.start()
        try:
            with client.makefile("rb") as incoming:
                while len(command := incoming.read(_COMMAND.size)) == _COMMAND.size:
                    self._dongle.command(*_COMMAND.unpack(command))
        finally:
            gone.set()
            cut(client)
            for thread in threads:
                thread.join()
