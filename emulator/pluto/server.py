"""The network server of the virtual Pluto, and the faults that a test can inject."""

import errno
import math
import socket
import threading
import time
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import Self

from emulator.config import AirConfig
from emulator.medium import Medium
from emulator.pluto.board import Board
from emulator.pluto.converters import DAC
from emulator.pluto.dac import QUIETEST_GAIN_DB
from emulator.pluto.hardware import PlutoHardware
from emulator.pluto.iiod import COMMANDS, Session
from emulator.pluto.transceiver import Refusal, Settings
from emulator.sockets import cut, listening_socket

MAX_CONNECTIONS = 64


class VirtualPluto:
    """An iiod server that libiio treats as a real Pluto. Give its `uri` to libiio.

    Use it in a `with` block. It serves from background threads until the block ends.

    If several virtual Plutos and an `AirServer` are given the same `Medium` instead of a config,
    they receive each other's transmissions. The `AirServer` then provides the ground truth about
    the primary users.
    """

    def __init__(
        self,
        air: AirConfig | Medium,
        address: str = "127.0.0.1:0",
        hardware: PlutoHardware | None = None,
    ) -> None:
        self._hardware = hardware or PlutoHardware()
        medium = air if isinstance(air, Medium) else Medium(air)
        self._boot = partial(Board, medium, medium.new_sensor(), self._hardware)
        self._board = self._boot()
        self._connections: dict[socket.socket, float] = {}
        """Each open connection, with the time of its last reply, or 0 before the first reply."""
        self._closed = threading.Event()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._commands: Counter[str] = Counter()
        self._failing_reads = 0
        self._stalled_until_s = self._absent_until_s = 0.0
        self._listener, bound = listening_socket(address)
        self.uri = f"ip:{bound}"

    def __enter__(self) -> Self:
        self._acceptor.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()
        self._acceptor.join()
        self._listener.close()
        self.drop_links()

    @property
    def settings(self) -> Settings:
        """The chip's current settings."""
        return self._board.chip.settings

    @property
    def commands(self) -> Counter[str]:
        """The number of commands of each kind received so far. Each command is one round trip."""
        return self._commands.copy()

    @property
    def open_buffers(self) -> list[str]:
        """The names of the devices that have a buffer open."""
        return [name for name, buffers in self._board.buffers.items() if buffers]

    @property
    def kernel_blocks(self) -> dict[str, int]:
        """For each IIO device, how many DMA blocks the kernel will queue for the next buffer."""
        return dict(self._board.kernel_blocks)

    @property
    def silent(self) -> bool:
        """Whether the transmitter is completely off.

        That means full attenuation, tone generators at zero, no open transmit buffer, and the TX LO
        powered down.
        """
        attenuated = self.settings.tx_gain_db == QUIETEST_GAIN_DB and self.settings.tx_powered_down
        fed = DAC in self.open_buffers or any(self._board.dac.tone_scales.values())
        return attenuated and not fed

    @property
    def transmissions(self) -> list[tuple[float, float, int]]:
        """The periods in which the transmitter was on and not fully attenuated.

        Each is a start time and an end time in seconds, and the TX LO frequency in Hz.
        """
        changes = list(self._board.dac.history)
        ends_s = [*(time_s for time_s, _ in changes[1:]), math.inf]
        return [
            (start_s, end_s, state.tx_lo_hz)
            for (start_s, state), end_s in zip(changes, ends_s, strict=True)
            if state.tx_gain_db > QUIETEST_GAIN_DB and state.tx_is_on
        ]

    @property
    def tx_calibrations(self) -> list[int]:
        """The TX LO frequency of each transmit calibration so far, in Hz.

        A real Pluto transmits tones during a calibration, even if its TX LO is powered down.
        """
        return list(self._board.chip.tx_calibrations)

    def time_out_reads(self, count: int = 1) -> None:
        """Answer the next `count` buffer reads with ETIMEDOUT, as when the DMA stops."""
        self._failing_reads = count

    def stall(self, seconds: float) -> None:
        """Stop answering for `seconds`, but keep the connections open."""
        self._stalled_until_s = time.perf_counter() + seconds

    def drop_links(self, absent_s: float = 0.0, reboot: bool = False) -> None:
        """Close every connection, and refuse new ones for `absent_s` seconds.

        With `reboot`, the board also loses its settings.
        """
        self._absent_until_s = time.perf_counter() + absent_s
        for connection in list(self._connections):
            cut(connection)
        if reboot:
            self._board = self._boot()

    def _accept(self) -> None:
        self._listener.settimeout(0.05)
        while not self._closed.is_set():
            try:
                connection, _ = self._listener.accept()
            except OSError:
                continue
            if time.perf_counter() < self._absent_until_s:
                connection.close()
                continue
            if len(known := self._connections.copy()) >= MAX_CONNECTIONS:
                # Close the connection that has been idle longest, so that it cannot keep new
                # clients out.
                idlest = min(known, key=known.__getitem__)
                self._connections.pop(idlest, None)
                cut(idlest)
            self._connections[connection] = 0.0
            threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        def send(reply: bytes) -> None:
            self._connections[connection] = time.perf_counter()
            connection.sendall(reply)

        try:
            with suppress(OSError), connection, connection.makefile("rb") as incoming:
                # Without this, a read takes 40 ms.
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                Session(self._board, incoming, send, self._before).serve()
        finally:
            self._connections.pop(connection, None)

    def _before(self, command: str) -> None:
        board = self._board
        self._commands[command if command in COMMANDS else "unknown"] += 1
        if (stall_s := self._stalled_until_s - time.perf_counter()) > 0:
            self._closed.wait(stall_s)
        board.time.delay(self._hardware.latency_s)
        if command == "READBUF" and self._failing_reads:
            self._failing_reads -= 1
            raise Refusal(errno.ETIMEDOUT)
