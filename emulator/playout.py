"""The primary users as one wide signal, for a real transmitter to play."""

import math

import numpy as np

from emulator.air import Air
from emulator.config import NO_JAMMING, AirConfig
from emulator.errors import ConfigError
from emulator.waveforms import WAVEFORMS, Samples

_ALL_BUSY_RMS = 0.25  # Of full scale. Gaussian peaks then clip once in some 10^8 values.
_FLAT, _SILENT = 0.36, 0.42  # A channel's spectrum ends between these, in widths from its centre.
_LOOP_SAMPLES = 2**14  # At a channel's own rate.
_RAMP_SAMPLES = 32


class Playout:
    """The primary users as one signal, `factor` channel widths wide about `centre_hz`.

    Slot 0 begins at sample 0.

    Each user loops a waveform that is exactly periodic, and so has nothing outside its channel. It
    is switched with raised-cosine ramps, centred on the slots' edges.
    """

    def __init__(self, config: AirConfig, centre_hz: float, factor: int) -> None:
        self.sample_rate_hz = factor * config.bandwidth_hz
        if config.jammer:
            raise ConfigError(NO_JAMMING)
        self._air = Air(config)
        self._slot_samples = config.slot_s * self.sample_rate_hz
        self._ramp_samples = min(factor * _RAMP_SAMPLES, self._slot_samples / 10)
        rng = np.random.default_rng(config.seed)
        self._loops = [
            _loop(config, rng, (hz - centre_hz) / config.bandwidth_hz, factor)
            for hz in config.frequencies_hz
        ]

    def samples(self, first: int, count: int) -> Samples:
        """Make `count` samples from sample `first` on, with full scale at 1."""
        indices = np.arange(first, first + count)
        nearest_edge = np.rint(indices / self._slot_samples)
        into_ramp = (indices - nearest_edge * self._slot_samples) / self._ramp_samples
        risen = 0.5 + 0.5 * np.sin(np.pi * into_ramp.clip(-0.5, 0.5).astype(np.float32))
        slots = range(int(nearest_edge[0]) - 1, int(nearest_edge[-1]) + 1)
        after = (nearest_edge - slots.start).astype(np.intp)
        places = indices % len(self._loops[0])

        total = np.zeros(count, dtype=np.complex64)
        for hz, loop in zip(self._air.config.frequencies_hz, self._loops, strict=True):
            busy = np.array([slot >= 0 and not self._air.idle(slot, hz) for slot in slots], "f4")
            if busy.any():
                step = np.diff(busy, prepend=busy[0])
                total += loop[places] * (busy[after] - step[after] * (1 - risen))
        return total


def _loop(config: AirConfig, rng: np.random.Generator, offset: float, factor: int) -> Samples:
    """Make one user's periodic waveform, `offset` channel widths from the centre."""
    widths = np.fft.fftfreq(_LOOP_SAMPLES)
    skirt = np.cos(np.pi / 2 * ((np.abs(widths) - _FLAT) / (_SILENT - _FLAT)).clip(0, 1))
    spectrum = np.zeros(factor * _LOOP_SAMPLES, dtype=np.complex128)
    bins = np.rint(widths * _LOOP_SAMPLES).astype(np.intp) + round(offset * _LOOP_SAMPLES)
    spectrum[bins % len(spectrum)] = np.fft.fft(WAVEFORMS[config.waveform](rng, _LOOP_SAMPLES))
    spectrum[bins % len(spectrum)] *= skirt
    loop = np.fft.ifft(spectrum)
    rms = _ALL_BUSY_RMS / math.sqrt(len(config.frequencies_hz))
    return np.asarray(loop * (rms / loop.std()), dtype=np.complex64)
