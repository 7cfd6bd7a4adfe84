"""An RTL-SDR behind rtl_tcp.

The server greets with `RTL0` and its tuner's type, and then sends bytes of I and Q for ever. It
answers no command, and does not report a command that failed. So every setting is checked here
first.

The server also does not report when a tune has finished. But it carries out commands in order, and
its test mode makes the chip send a counter instead of samples. So the test mode is turned on and
off after each tune. This leaves a short run of counter values in the stream, called a mark: every
sample after it is fresh. If a server has no test mode, `tune_delay_s` is trusted instead.
"""

import select
import socket
import struct
import time
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sensing.errors import RadioError
from sensing.files.sample_types import SampleType
from sensing.radios.free_running.makers import RTL_SDR, nearest_gain, rtl_gains
from sensing.radios.free_running.receiver import Chunk, Limits, Ranges


class _Command(IntEnum):
    FREQUENCY = 1
    SAMPLE_RATE = 2
    MANUAL_GAIN = 3
    GAIN = 4
    TEST_MODE = 7
    DIGITAL_AGC = 8
    DIRECT_SAMPLING = 9


class _Tuner(NamedTuple):
    name: str
    frequencies_hz: Ranges


_TUNERS = {
    1: _Tuner("E4000", [(52e6, 1100e6), (1250e6, 2200e6)]),
    2: _Tuner("FC0012", [(22e6, 948.6e6)]),
    3: _Tuner("FC0013", [(22e6, 1100e6)]),
    4: _Tuner("FC2580", [(146e6, 308e6), (438e6, 924e6)]),
    5: _Tuner("R820T", [(24e6, 1766e6)]),
    6: _Tuner("R828D", [(24e6, 1766e6)]),
}
# Servers for other radios report no tuner, or an unknown one. They get an R820T's gain steps.
_OTHER_RADIO = _Tuner("R820T", [])
# The chip also supports 225 to 300 kS/s, but there a block takes half a second.
_RATES_HZ = [(900_001, 3_200_000)]
_GREETING = struct.Struct(">4sII")
_CU8 = SampleType.named("cu8")
_MARK_END = b"\1" * 32 + b"\0"  # 32 steps of +1 from byte to byte, followed by any other step.
_SETTING_UP_S = 2.5


class RtlTcp:
    """A `Receiver` on an rtl_tcp server.

    Without `gain_db`, it uses the supported gain that is nearest to 30 dB.
    """

    filter_hz: float | None = None

    def __init__(
        self, host: str, port: int, gain_db: float | None, tune_delay_s: float, timeout_s: float
    ) -> None:
        self.description = f"the RTL-SDR at {host}:{port}"
        self.tune_delay_s = tune_delay_s
        self.can_mark: bool | None = None
        """Whether the server supports the test mode that marks where a retune ends in the stream.

        None until the first stream has begun.
        """
        self._address, self._timeout_s = (host.strip("[]"), port), timeout_s
        self._socket: socket.socket | None = None
        self._odd_byte = self._tail = b""
        try:
            tuner = self._connect()
            self.gain = nearest_gain(rtl_gains(tuner.name), gain_db)
        except OSError as error:
            raise RadioError(f"Cannot open {self.description}: {error}") from None
        except BaseException:
            self.close()
            raise
        if tuner is _OTHER_RADIO:
            self.description = f"the rtl_tcp server at {host}:{port}, whose tuner is not known"
        gains_db = [gain.db for gain in rtl_gains(tuner.name)]
        self.limits = Limits(
            _RATES_HZ, RTL_SDR, tuner.frequencies_hz, bits=8, gains_db=(gains_db[0], gains_db[-1])
        )

    def start(self, sample_rate_hz: float, frequency_hz: float, band_hz: float) -> None:
        """Configure the radio, overriding any earlier client, and skip the samples sent before."""
        if not self._socket:
            self._connect()
        try:
            self._send(
                (_Command.DIRECT_SAMPLING, 0),  # First, for it resets the tuner.
                (_Command.SAMPLE_RATE, round(sample_rate_hz)),
                (_Command.DIGITAL_AGC, 0),
                (_Command.MANUAL_GAIN, 1),
                (_Command.GAIN, round(10 * self.gain.db)),
                (_Command.FREQUENCY, round(frequency_hz)),
            )
            self.mark()
            is_marked = self._skip_to_mark()
            if self.can_mark and not is_marked:
                raise RadioError("The server did not confirm the settings. Check the network.")
        except BaseException:
            self.stop()
            raise
        self.can_mark = is_marked

    def read(self) -> Chunk:
        """Return the samples that have arrived, with the positions of any retune marks."""
        assert self._socket
        if not select.select([self._socket], [], [], 0.1)[0]:
            return Chunk(np.zeros(0, np.complex64))
        if not (received := self._socket.recv(2**20)):
            raise RadioError("The server closed the connection. Check that rtl_tcp is running.")
        arrived_s, data = time.perf_counter(), self._odd_byte + received
        whole = len(data) - len(data) % 2
        data, self._odd_byte = data[:whole], data[whole:]
        samples, marks = _CU8.decode(np.frombuffer(data, np.uint8)), self._marks_in(data)
        return Chunk(samples, marks, time.perf_counter() - arrived_s)

    def tune(self, frequency_hz: float) -> None:
        """Ask for a tune, which the server begins once it has finished any earlier command."""
        self._send((_Command.FREQUENCY, round(frequency_hz)))

    def mark(self) -> bool:
        """Mark the end of a retune in the stream, by turning the chip's test mode on and off."""
        if self.can_mark is False:
            return False
        self._send((_Command.TEST_MODE, 1), (_Command.TEST_MODE, 0))
        return True

    def stop(self) -> None:
        """Disconnect, which is the only way to make the server empty its queue."""
        connection, self._socket = self._socket, None
        if connection:
            connection.close()

    close = stop

    def _connect(self) -> _Tuner:
        try:
            self._socket = socket.create_connection(self._address, self._timeout_s)
        except OSError as error:
            raise RadioError(
                f"{error.strerror or error}. Start `rtl_tcp` there, and check the host and port."
            ) from None
        try:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._odd_byte = self._tail = b""
            return _tuner_of(self._socket)
        except BaseException:
            self.stop()
            raise

    def _send(self, *commands: tuple[_Command, int]) -> None:
        assert self._socket
        self._socket.sendall(b"".join(struct.pack(">BI", c, v % 2**32) for c, v in commands))

    def _skip_to_mark(self) -> bool:
        deadline_s = time.perf_counter() + _SETTING_UP_S
        while time.perf_counter() < deadline_s:
            if self.read().marks:
                return True
        return False

    def _marks_in(self, data: bytes) -> list[int]:
        """Find the retune marks (runs of test-mode counter values) in a chunk of bytes.

        A mark may begin in the last bytes of the previous chunk.
        """
        earlier, joined = len(self._tail), self._tail + data
        self._tail = joined[-len(_MARK_END) :]
        steps = (np.diff(np.frombuffer(joined, np.uint8)) == 1).tobytes()
        marks, at = [], 0
        while (at := steps.find(_MARK_END, at)) >= 0:
            at += len(_MARK_END)
            marks.append((at - earlier + 1) // 2)
        return marks


def _tuner_of(connection: socket.socket) -> _Tuner:
    greeting = b""
    try:
        while len(greeting) < _GREETING.size:
            if not (more := connection.recv(_GREETING.size - len(greeting))):
                raise RadioError(
                    "The server hung up. Check that the dongle is still connected to rtl_tcp."
                )
            greeting += more
    except TimeoutError:
        raise RadioError(
            "The server sent no greeting. rtl_tcp serves one program at a time, so stop any "
            "other program that is connected to it, and check the port."
        ) from None
    magic, tuner, _ = _GREETING.unpack(greeting)
    if magic != b"RTL0":
        raise RadioError(
            "The program at that address is not an rtl_tcp server. Check the port, which is "
            "usually 1234."
        )
    return _TUNERS.get(tuner, _OTHER_RADIO)
