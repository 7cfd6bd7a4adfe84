"""Combine all primary users into one wideband signal, for a real radio to transmit."""

import math

import numpy as np
from numpy.typing import NDArray

from emulator.config import NO_JAMMING, AirConfig
from emulator.errors import ConfigError
from emulator.traffic import busy_spans, traffic_of
from emulator.waveforms import WAVEFORMS, Samples

# The RMS level with all channels busy, as a share of full scale. Gaussian peaks then clip about
# once in 10^8 values.
_ALL_BUSY_RMS = 0.25
# A channel's spectrum rolls off between these distances from its centre, in channel widths.
_FLAT, _SILENT = 0.36, 0.42
_LOOP_SAMPLES = 2**14  # The length of each looped waveform, at the sample rate of one channel.
_RAMP_SAMPLES = 32


class Playout:
    """All primary users as one signal, `factor` channel widths wide and centred on `centre_hz`.

    Slot 0 begins at sample 0.

    Each primary user repeats an exactly periodic waveform, so it has no power outside its channel.
    The waveform is switched on and off with raised-cosine ramps, centred on the moments at which
    the channel changes state.
    """

    def __init__(self, config: AirConfig, centre_hz: float, factor: int) -> None:
        self.sample_rate_hz = factor * config.bandwidth_hz
        if config.jammer:
            raise ConfigError(NO_JAMMING)
        self._traffic = traffic_of(config)
        slot_samples = config.slot_s * self.sample_rate_hz
        self._ramp_samples = min(factor * _RAMP_SAMPLES, slot_samples / 10)
        rng = np.random.default_rng(config.seed)
        self._loops = [
            _loop(config, rng, (hz - centre_hz) / config.bandwidth_hz, factor)
            for hz in config.frequencies_hz
        ]

    def samples(self, first: int, count: int) -> Samples:
        """Return `count` samples, starting at sample number `first`. Full scale is 1."""
        rate_hz, ramp = self.sample_rate_hz, self._ramp_samples
        start_s = max(0, first - ramp) / rate_hz
        end_s = (first + count + ramp) / rate_hz
        total = np.zeros(count, dtype=np.complex64)
        for channel, loop in enumerate(self._loops):
            for on_s, off_s in busy_spans(self._traffic, channel, start_s, end_s):
                on, off = on_s * rate_hz - first, off_s * rate_hz - first
                low = max(0, math.floor(on - ramp / 2))
                high = max(low, min(count, math.ceil(off + ramp / 2)))
                indices = np.arange(low, high)
                envelope = _rise((indices - on) / ramp) - _rise((indices - off) / ramp)
                total[low:high] += loop[(first + indices) % len(loop)] * envelope
        return total


def _rise(ramps: NDArray[np.floating]) -> NDArray[np.floating]:
    """Return the envelope with which a signal is switched on: a raised cosine from 0 to 1.

    `ramps` is the time since the switch, in units of the ramp's length. The envelope is 0 up to
    -1/2, and 1 from +1/2 on.
    """
    return np.asarray(0.5 + 0.5 * np.sin(np.pi * ramps.clip(-0.5, 0.5).astype(np.float32)))


def _loop(config: AirConfig, rng: np.random.Generator, offset: float, factor: int) -> Samples:
    """Generate one primary user's periodic waveform, `offset` channel widths from the centre."""
    widths = np.fft.fftfreq(_LOOP_SAMPLES)
    skirt = np.cos(np.pi / 2 * ((np.abs(widths) - _FLAT) / (_SILENT - _FLAT)).clip(0, 1))
    spectrum = np.zeros(factor * _LOOP_SAMPLES, dtype=np.complex128)
    bins = np.rint(widths * _LOOP_SAMPLES).astype(np.intp) + round(offset * _LOOP_SAMPLES)
    spectrum[bins % len(spectrum)] = np.fft.fft(WAVEFORMS[config.waveform](rng, _LOOP_SAMPLES))
    spectrum[bins % len(spectrum)] *= skirt
    loop = np.fft.ifft(spectrum)
    rms = _ALL_BUSY_RMS / math.sqrt(len(config.frequencies_hz))
    return np.asarray(loop * (rms / loop.std()), dtype=np.complex64)
