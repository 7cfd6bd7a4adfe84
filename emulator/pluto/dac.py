"""The transmit path of a virtual Pluto.

The blocks of samples that a client writes (pushes) are queued, and are transmitted with the chip's
current settings.
"""

import errno
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from emulator.medium import Emission, Medium
from emulator.pluto.board_time import BoardTime
from emulator.pluto.transceiver import FPGA_LOOPBACK, INJECT_TX, Refusal, Settings
from emulator.waveforms import Samples

QUIETEST_GAIN_DB = -89.75
_FULL_SCALE = 2**15


class Dac:
    """Turns the blocks of samples that a client writes into transmissions in the emulated band."""

    def __init__(self, medium: Medium, time: BoardTime, crystal: float, settings: Settings) -> None:
        self.tone_scales: dict[int, float] = {}
        self.history: deque[tuple[float, Settings]] = deque([(time.now_s(), settings)], 100_000)
        """The time and the new settings, for each change of transmit frequency or output power."""
        self.is_open = False
        self._pushed: deque[Emission] = deque(maxlen=8)
        self._medium, self._time, self._crystal = medium, time, crystal
        self._settings = settings
        self._ends_s: deque[float] = deque()
        self._underflowed = False

    def push(self, codes: bytes, channels: int, cyclic: bool, kernel_blocks: int) -> None:
        """Queue a block for transmission.

        If the queue has room, return before it is transmitted.
        """
        if cyclic and self._ends_s:
            raise Refusal(errno.EBUSY)
        rows = np.frombuffer(codes, "<i2", len(codes) // (2 * channels) * channels)
        if channels < 2 or not len(rows):
            return
        samples = rows.reshape(-1, channels)[:, :2].astype(np.float32).view(np.complex64).ravel()
        self._underflowed = self.underflowed
        rate_hz = self._settings.tx_rate_hz * self._crystal
        start_s = max([self._time.now_s(), *self._ends_s])
        end_s = math.inf if cyclic else start_s + len(samples) / rate_hz
        emission = Emission(self, samples, rate_hz, *self._carrier(), start_s, start_s, end_s)
        self._medium.add(emission)
        self._pushed.append(emission)
        self._ends_s.append(end_s)
        while self._ends_s[0] <= self._time.now_s() and len(self._ends_s) > 1:
            self._ends_s.popleft()
        if not cyclic:
            full = len(self._ends_s) >= kernel_blocks
            self._time.queued(end_s, self._ends_s[-kernel_blocks] if full else None)

    def output(self, start_s: float, rate_hz: float, count: int) -> Samples:
        """Return `count` samples of the DAC's output, beginning at `start_s`. Full scale is 1.

        The output is the client's queued samples, and is 0 at times when the queue is empty.
        """
        times_s = start_s + np.arange(count) / rate_hz
        samples = np.zeros(count, np.complex64)
        for block in list(self._pushed):
            during = (times_s >= block.start_s) & (times_s < block.end_s)
            first = round((start_s - block.origin_s) * block.sample_rate_hz)
            indices = first + np.flatnonzero(during) * (block.sample_rate_hz / rate_hz)
            samples[during] = block.samples.take(indices.astype(int), mode="wrap") / _FULL_SCALE
        return samples

    @property
    def underflowed(self) -> bool:
        """Whether the transmit queue has run empty since `clear_underflow` was last called."""
        return self._underflowed or bool(self._ends_s and self._time.now_s() > max(self._ends_s))

    def clear_underflow(self) -> None:
        self._underflowed = False

    def follow(self, settings: Settings) -> None:
        """Apply a new transmit frequency or gain at once, even in the middle of a sample block."""
        before, self._settings = self._carrier(), settings
        frequency_hz, amplitude = self._carrier()
        if (frequency_hz, amplitude) == before:
            return
        self.history.append((now_s := self._time.now_s(), settings))

        def split(emission: Emission) -> Iterator[Emission]:
            yield from _until(emission, now_s)
            if emission.end_s > now_s:
                start_s = max(now_s, emission.start_s)
                yield replace(
                    emission, start_s=start_s, frequency_hz=frequency_hz, amplitude=amplitude
                )

        self._medium.revise(self, split)

    def close(self) -> None:
        now_s = self._time.now_s()
        self._medium.revise(self, lambda emission: _until(emission, now_s))
        self.is_open, self._ends_s = False, deque()
        self._pushed.clear()
        self._time.stop_streaming()

    def _carrier(self) -> tuple[float, float]:
        """Return the true carrier frequency, and the output amplitude of one DAC step."""
        settings = self._settings
        is_tested = INJECT_TX in (settings.bist_tone, settings.bist_prbs)
        is_sent = settings.tx_is_on and not is_tested and settings.loopback != FPGA_LOOPBACK
        gain = 10 ** (settings.tx_gain_db / 20) if is_sent else 0
        return settings.tx_lo_hz * self._crystal, gain / _FULL_SCALE


def _until(emission: Emission, end_s: float) -> Iterator[Emission]:
    if emission.end_s <= end_s:
        yield emission
    elif emission.start_s < end_s:
        yield replace(emission, end_s=end_s)
