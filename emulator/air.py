"""The samples that a receiver gets from a band in a slot."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from emulator.config import AirConfig
from emulator.impairments import colour
from emulator.traffic import MarkovTraffic, TraceTraffic
from emulator.waveforms import WAVEFORMS, Samples, gaussian

_LONGEST_WAVEFORM = 2**21


class Air:
    """A pure function of its config: no answer depends on what was asked before."""

    def __init__(self, config: AirConfig) -> None:
        self.config = config
        self._traffic = (
            TraceTraffic(config.trace, config.trace_slots, len(config.p01))
            if config.trace
            else MarkovTraffic(config.p01, config.p11, config.seed)
        )
        self._by_frequency = sorted(range(len(config.p01)), key=config.frequencies_hz.__getitem__)
        self._centres_hz = sorted(config.frequencies_hz)
        self._noise_power = 10 ** (config.noise_dbfs / 10)
        self._amplitude = math.sqrt(self._noise_power * 10 ** (config.snr_db / 10))
        self._bits = np.random.Philox(key=config.seed)
        self._origin = self._bits.state
        self._rng = np.random.Generator(self._bits)

    def idle(self, slot: int, frequency_hz: float) -> bool:
        """The ground truth: whether no primary user is on the channel that holds this frequency."""
        channels = self._channels_within(frequency_hz, self.config.bandwidth_hz / 2)
        return all(self._traffic.idle(slot, channel) for channel in channels)

    def receive(
        self, slot: int, frequency_hz: float, sample_rate_hz: float, count: int, take: int = 0
    ) -> Samples:
        """Noise plus every busy channel in the tuned band, before any converter.

        Another `take` gives the same slot with new noise and new data.
        """
        # Philox is counter-based: setting the counter jumps to a stream that nothing else uses.
        self._origin["state"]["counter"][1:] = take, round(frequency_hz) % 2**63, slot
        self._bits.state = self._origin

        samples = self._noise(slot, sample_rate_hz, count)
        reach_hz = (sample_rate_hz + self.config.bandwidth_hz) / 2
        for channel in self._channels_within(frequency_hz, reach_hz):
            if not self._traffic.idle(slot, channel):
                offset_hz = self.config.frequencies_hz[channel] - frequency_hz
                samples += self._path_gain() * self._primary(offset_hz, sample_rate_hz, count)
        return samples

    def listen(
        self, start_s: float, frequency_hz: float, sample_rate_hz: float, count: int, take: int = 0
    ) -> Samples:
        """As `receive`, from any moment on, and across the ends of slots."""
        pieces, done = [], 0
        while done < count:
            time_s = start_s + (done + 0.5) / sample_rate_hz
            slot = int(time_s / self.config.slot_s)
            to_its_end = math.ceil(((slot + 1) * self.config.slot_s - time_s) * sample_rate_hz)
            length = min(count - done, max(1, to_its_end))
            pieces.append(self.receive(slot, frequency_hz, sample_rate_hz, length, take))
            done += length
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def _channels_within(self, frequency_hz: float, reach_hz: float) -> list[int]:
        reach_hz *= 1 - 1e-6  # Channels that only touch do not overlap, whatever the rounding.
        first = bisect_left(self._centres_hz, frequency_hz - reach_hz)
        return self._by_frequency[first : bisect_right(self._centres_hz, frequency_hz + reach_hz)]

    def _noise(self, slot: int, sample_rate_hz: float, count: int) -> Samples:
        impairments = self.config.impairments
        power = self._noise_power * sample_rate_hz / self.config.bandwidth_hz
        if impairments.drift_db:
            swing = math.sin(math.tau * slot / impairments.drift_period_slots)
            power *= 10 ** (impairments.drift_db * swing / 10)
        noise = gaussian(self._rng, count, power)
        if impairments.noise_correlation:
            noise = colour(noise, impairments.noise_correlation)
        if impairments.dc_spike_db is not None:
            noise += math.sqrt(self._noise_power * 10 ** (impairments.dc_spike_db / 10))
        return noise

    def _path_gain(self) -> complex:
        if self.config.impairments.fading:
            return self._amplitude * complex(gaussian(self._rng, 1)[0])
        return self._amplitude

    def _primary(self, offset_hz: float, sample_rate_hz: float, count: int) -> Samples:
        """A unit-power primary user, moved to `offset_hz` and cut to the tuned band."""
        waveform = WAVEFORMS[self.config.waveform]
        if offset_hz == 0 and sample_rate_hz == self.config.bandwidth_hz:
            return waveform(self._rng, count)
        # Over the same span of time both sample rates have the same FFT bin width, so resampling,
        # shifting and filtering come down to copying bins.
        length = round(count * self.config.bandwidth_hz / sample_rate_hz)
        length = min(max(1, length), _LONGEST_WAVEFORM)
        source = np.fft.fftshift(np.fft.fft(waveform(self._rng, length), norm="forward"))
        bins = np.arange(length) - length // 2 + round(offset_hz / sample_rate_hz * count)
        heard = (bins >= -(count // 2)) & (bins < count - count // 2)
        spectrum = np.zeros(count, dtype=np.complex64)
        spectrum[bins[heard]] = source[heard]
        return np.fft.ifft(spectrum, norm="forward").astype(np.complex64)
