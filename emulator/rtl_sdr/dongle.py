"""A model of an RTL2832U with an R820T tuner: its commands, their timing, and its output bytes.

Commands are executed one after another, while samples keep arriving. Until a command has finished,
the samples are still captured with the previous settings.
"""

import math
import threading
from collections import deque
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count as counter

import numpy as np
import scipy

from emulator.medium import Medium
from emulator.waveforms import Samples

TUNER_TYPE = 5
GAINS_DB = (
    *(0.0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4),
    *(28.0, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48.0, 49.6),
)
# At this gain, the samples have the levels that are given in the `AirConfig`.
_REFERENCE_GAIN_DB = 29.7
_AGC_TARGET_DBFS = -15
_DC_OFFSET_CODES = -0.1
_COMMAND_S = 0.5e-3  # The time to write one register over USB.
_PIECE_S = 0.007
_NOWHERE_HZ = -1e12


@dataclass(frozen=True)
class RtlHardware:
    """The delays and buffer sizes of a virtual dongle and its server.

    The defaults are those of a real dongle with rtl_tcp.
    """

    tune_s: float = 0.05
    """The time that a change of frequency or sample rate takes, in seconds."""
    block_samples: int = 131_072
    """The number of samples in each block that the server sends."""
    queue_blocks: int = 500
    """The largest number of sample blocks that can wait to be sent to the client.

    When the queue is full, the oldest block is discarded.
    """
    test_mode: bool = True
    """Whether the test-mode command works.

    Use False to imitate rtl_tcp servers for other radios, which ignore that command.
    """


@dataclass(frozen=True)
class RtlSettings:
    """The dongle's settings, which persist between clients. The defaults are those of rtl_tcp."""

    frequency_hz: int = 100_000_000
    sample_rate_hz: int = 2_048_000
    manual_gain: bool = False
    gain_db: float = 0.0
    digital_agc: bool = False
    direct_sampling: bool = False
    test_mode: bool = False

    @property
    def tuned_hz(self) -> float:
        """The frequency that the dongle really receives.

        If the tuner is out of range or bypassed, this is a frequency with no signal, so the dongle
        receives only its own noise.
        """
        is_tuned = 24e6 <= self.frequency_hz <= 1766e6 and not self.direct_sampling
        return self.frequency_hz if is_tuned else _NOWHERE_HZ


class Dongle:
    """A virtual dongle in real time.

    One thread gives it commands, and another reads its samples.
    """

    def __init__(self, medium: Medium, hardware: RtlHardware) -> None:
        self.settings = RtlSettings()
        """The settings that will apply once all commands received so far have finished."""
        self._medium, self._hardware, self._air = medium, hardware, medium.new_sensor()
        self._changes = deque([(0.0, self.settings)])
        self._lock = threading.Lock()
        self._takes = counter(1)
        self._time_s, self._counter = 0.0, 0

    def command(self, code: int, value: int) -> None:
        """Start an rtl_tcp command as soon as the previous command has finished."""
        with self._lock:
            self.settings = self._after(code, value)
            begin_s = max(self._medium.time.now_s(), self._changes[-1][0])
            takes_s = _COMMAND_S + (self._hardware.tune_s if code in (1, 2) else 0)
            # The change cannot apply to samples that are already being generated.
            self._changes.append((max(begin_s + takes_s, self._time_s), self.settings))

    @property
    def behind_s(self) -> float:
        """How far the generation of samples is behind real time, in seconds."""
        return self._medium.time.now_s() - self._time_s

    def restart(self) -> None:
        """Restart the stream of samples, so that the next block begins at the current time."""
        self._time_s = self._medium.time.now_s()

    def block(self, stop: threading.Event) -> bytes:
        """Wait for the next block to fill, and return its bytes.

        Each piece of the block is generated in advance, so that the block is ready on time.
        """
        pieces, left = [], self._hardware.block_samples
        while left and not stop.is_set():
            settings, start_s, slot, count = self._next_piece(left)
            samples = self._background(settings, start_s, slot, count)
            stop.wait(self._time_s - self._medium.time.now_s())
            pieces.append(self._codes(samples, settings, start_s))
            left -= count
        return b"".join(pieces)

    def _after(self, code: int, value: int) -> RtlSettings:
        """Return the dongle's settings as they are after an rtl_tcp command.

        An invalid sample rate or an unknown command leaves them unchanged.
        """
        settings = self.settings
        match code:
            case 1:
                return replace(settings, frequency_hz=value)
            case 2 if 225_000 < value <= 300_000 or 900_000 < value <= 3_200_000:
                return replace(settings, sample_rate_hz=value)
            case 3:
                return replace(settings, manual_gain=bool(value), gain_db=0.0)
            # The value is signed, in tenths of a dB. It is rounded up to the next available gain.
            case 4:
                wanted_db = (value - 2**32 * (value >= 2**31)) / 10
                step_db = min((db for db in GAINS_DB if db >= wanted_db), default=GAINS_DB[-1])
                return replace(settings, manual_gain=True, gain_db=step_db)
            case 7 if self._hardware.test_mode:  # Test mode shares a register with the digital AGC.
                return replace(settings, test_mode=bool(value), digital_agc=False)
            case 8:
                return replace(settings, digital_agc=bool(value), test_mode=False)
            case 9:
                return replace(settings, direct_sampling=bool(value))
            case 13 if value < len(GAINS_DB):
                return replace(settings, manual_gain=True, gain_db=GAINS_DB[value])
        return settings

    def _next_piece(self, most: int) -> tuple[RtlSettings, float, int, int]:
        """Choose the next piece of the sample stream to generate, and advance past it.

        A piece lies within one slot, and the dongle's settings do not change during it. Return the
        piece's settings, start time, slot and number of samples.
        """
        with self._lock:
            start_s, slot_s = self._time_s, self._medium.config.slot_s
            while len(self._changes) > 1 and self._changes[1][0] <= start_s:
                self._changes.popleft()
            settings = self._changes[0][1]
            slot = int((start_s + 0.5 / settings.sample_rate_hz) / slot_s)
            change_s = self._changes[1][0] if len(self._changes) > 1 else math.inf
            end_s = min(start_s + _PIECE_S, (slot + 1) * slot_s, change_s)
            count = min(most, max(1, round((end_s - start_s) * settings.sample_rate_hz)))
            self._time_s += count / settings.sample_rate_hz
        return settings, start_s, slot, count

    def _background(self, settings: RtlSettings, start_s: float, slot: int, count: int) -> Samples:
        """Generate the samples of the noise and the primary users, without other radios' signals.

        These samples can be generated ahead of time. What other radios transmit is not known yet.
        """
        rate_hz = settings.sample_rate_hz
        made = _quick_length(count, self._medium.config.bandwidth_hz / rate_hz)
        offset_s = max(0.0, start_s - slot * self._medium.config.slot_s)
        take = next(self._takes)
        return self._air.receive(slot, settings.tuned_hz, rate_hz, made, take, offset_s)[:count]

    def _codes(self, samples: Samples, settings: RtlSettings, start_s: float) -> bytes:
        count = len(samples)
        if settings.test_mode:
            first, self._counter = self._counter, (self._counter + 2 * count) % 256
            return np.arange(first, first + 2 * count).astype(np.uint8).tobytes()
        self._medium.add_to(samples, start_s, settings.tuned_hz, settings.sample_rate_hz)
        gain_db = settings.gain_db - _REFERENCE_GAIN_DB
        if settings.digital_agc or not settings.manual_gain:
            power = np.vdot(samples, samples).real / count
            gain_db = _AGC_TARGET_DBFS - 10 * math.log10(power + 1e-30)
        values = samples.view(np.float32)
        values *= 127.5 * 10 ** (gain_db / 20)
        # The cast rounds down, so adding 128 centres the codes on 127.5.
        values += 128 + _DC_OFFSET_CODES
        return values.clip(0, 255).astype(np.uint8).tobytes()


def _quick_length(count: int, ratio: float) -> int:
    """Round a number of samples up to a length for which the FFT is fast.

    The FFT must also be fast for the same duration at `ratio` times the sample rate.
    """
    unit = Fraction(ratio).limit_denominator(64).denominator
    return unit * scipy.fft.next_fast_len(math.ceil(count / unit), real=True)
