"""Generate the samples that a receiver gets from the emulated band."""

import math
from bisect import bisect_left, bisect_right
from functools import lru_cache
from importlib import import_module

import numpy as np
import scipy
from numpy.typing import NDArray

from emulator.config import AirConfig, Impairments
from emulator.draws import uniform
from emulator.impairments import add_impulses, colour, noise_level_db, quantise
from emulator.noise import Noise
from emulator.recorded_noise import RecordedNoise
from emulator.traffic import busy_spans, traffic_of
from emulator.waveforms import WAVEFORMS, Samples

_LONGEST_WAVEFORM = 2**21
# A large offset between the sensors' seeds, so that no sensor gets the same noise as a nearby seed.
_SEEDS_APART = 0x9E3779B97F4A7C15


class Air:
    """The emulated band: its primary users and noise, as samples and as ground truth.

    Every result depends only on the config and the arguments, and not on earlier calls.

    Args:
        config: The channels, their primary users and the noise.
        sensor: The receiver's number. Each has its own noise, fading, shadowing and fixed loss.
    """

    def __init__(self, config: AirConfig, sensor: int = 0) -> None:
        self.config = config
        self._seed = (config.seed + sensor * _SEEDS_APART) % 2**64
        snr = 10 ** ((config.snr_db - config.loss_db(sensor)) / 10)
        # scipy loads its FFT on first use. Load it here, because in real time that delay would lose
        # slots.
        if config.clock == "real-time":
            import_module("scipy.fft")
        self._traffic = traffic_of(config)
        self._by_frequency = sorted(range(len(config.p01)), key=config.frequencies_hz.__getitem__)
        self._centres_hz = sorted(config.frequencies_hz)
        self._channels_within = lru_cache(2**14)(self._find_channels)
        self._waveform = WAVEFORMS[config.waveform]
        self._noise_power = 10 ** (config.noise_dbfs / 10)
        self._amplitude = math.sqrt(self._noise_power * snr)
        # White Gaussian noise plus a white Gaussian signal is just stronger white Gaussian noise.
        self._is_impaired = config.impairments != Impairments()
        only_white = config.waveform == "gaussian" and not (self._is_impaired or config.noise)
        self._busy_gain = only_white and np.complex64(math.sqrt(1 + snr))
        self._source = (
            RecordedNoise(config.noise, self._seed) if config.noise else Noise(self._seed)
        )
        self._bits = np.random.Philox(key=self._seed)
        self._origin = self._bits.state
        self._counter = [0, 0, 0, 0]
        self._origin["state"]["counter"] = self._counter  # type: ignore[typeddict-item]
        self._rng = np.random.Generator(self._bits)

    def idle(self, slot: int, frequency_hz: float) -> bool:
        """Check whether the channel at this frequency is idle at the start of `slot`."""
        start_s = slot * self.config.slot_s
        for channel in self._channels_within(frequency_hz, self.config.bandwidth_hz / 2):
            if not self._traffic.state_at(channel, start_s)[0]:
                return False
        return True

    def busy_s(self, frequency_hz: float, start_s: float, end_s: float) -> float:
        """Return the seconds for which the channel at this frequency is busy between two times."""
        return sum(
            off_s - on_s
            for channel in self._channels_within(frequency_hz, self.config.bandwidth_hz / 2)
            for on_s, off_s in busy_spans(self._traffic, channel, start_s, end_s)
        )

    def receive(
        self,
        slot: int,
        frequency_hz: float,
        sample_rate_hz: float,
        count: int,
        take: int = 0,
        offset_s: float = 0.0,
    ) -> Samples:
        """Return the samples of one capture, as they are before the ADC.

        They contain noise, and the signal of every active primary user within the receiver's
        bandwidth. The capture begins `offset_s` seconds into the slot. In samples past the end of
        the slot, the primary users keep the state that they had at the end of the slot.

        `take` is the capture's number within the slot. A different `take` gives the same slot with
        new noise and new data. The noise belongs to the receiver and does not depend on the
        frequency, so use a different `take` for each capture of a slot.
        """
        config, spectrum = self.config, None
        samples = self._noise(slot, sample_rate_hz, count, take)
        start_s = slot * config.slot_s + offset_s
        end_s = min(start_s + count / sample_rate_hz, (slot + 1) * config.slot_s)
        reach_hz = (sample_rate_hz + config.bandwidth_hz) / 2
        for channel in self._channels_within(frequency_hz, reach_hz):
            idle, until_s = self._traffic.state_at(channel, start_s)
            is_steady = until_s >= end_s
            if idle and is_steady:
                continue
            offset_hz = config.frequencies_hz[channel] - frequency_hz
            fills_the_band = offset_hz == 0 and sample_rate_hz == config.bandwidth_hz
            if is_steady and fills_the_band and self._busy_gain:
                samples *= self._busy_gain
                continue
            # Philox is counter-based: setting the counter jumps to a stream that nothing else uses.
            self._counter[1:] = take, channel, slot
            self._bits.state = self._origin
            if not is_steady:
                is_on = self._gate(channel, start_s, end_s, sample_rate_hz, count)
                samples += is_on * self._shifted_primary(offset_hz, sample_rate_hz, count)
            elif fills_the_band:
                samples += self._primary(count)
            else:  # All of these channels are added to one spectrum, and share one inverse FFT.
                spectrum = np.zeros(count, dtype=np.complex64) if spectrum is None else spectrum
                self._add_primary(spectrum, offset_hz, sample_rate_hz)
        if spectrum is not None:
            samples += _in_time(spectrum)
        return self._through_receiver(samples, slot) if self._is_impaired else samples

    def listen(
        self, start_s: float, frequency_hz: float, sample_rate_hz: float, count: int, take: int = 0
    ) -> Samples:
        """Return a capture that begins at `start_s`.

        Unlike `receive`, it can span several slots.
        """
        pieces, done = [], 0
        while done < count:
            time_s = start_s + (done + 0.5) / sample_rate_hz
            slot = int(time_s / self.config.slot_s)
            to_its_end = math.ceil(((slot + 1) * self.config.slot_s - time_s) * sample_rate_hz)
            length = min(count - done, max(1, to_its_end))
            offset_s = time_s - slot * self.config.slot_s
            pieces.append(self.receive(slot, frequency_hz, sample_rate_hz, length, take, offset_s))
            done += length
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def _find_channels(self, frequency_hz: float, reach_hz: float) -> list[int]:
        # Bands that only touch at their edges must not overlap because of rounding.
        reach_hz *= 1 - 1e-6
        first = bisect_left(self._centres_hz, frequency_hz - reach_hz)
        return self._by_frequency[first : bisect_right(self._centres_hz, frequency_hz + reach_hz)]

    def _noise(self, slot: int, sample_rate_hz: float, count: int, take: int) -> Samples:
        impairments = self.config.impairments
        power = self._noise_power * sample_rate_hz / self.config.bandwidth_hz
        if not self._is_impaired:
            return self._source.take(slot, take, count, power)
        power *= 10 ** (noise_level_db(impairments, self._seed, slot) / 10)
        noise = self._source.take(slot, take, count, power)
        if impairments.noise_correlation:
            noise = colour(noise, impairments.noise_correlation)
        if impairments.impulse_db is not None:
            add_impulses(noise, impairments, uniform(b"impulses", self._seed, slot, take))
        if impairments.dc_spike_db is not None:
            noise += math.sqrt(self._noise_power * 10 ** (impairments.dc_spike_db / 10))
        return noise

    def _through_receiver(self, samples: Samples, slot: int) -> Samples:
        """Apply the impairments that affect both noise and signals: gain step and quantisation."""
        impairments = self.config.impairments
        if impairments.gain_step_db and slot >= impairments.step_slot:
            samples *= 10 ** (impairments.gain_step_db / 20)
        if impairments.quantisation_db is None:
            return samples
        noise_rms = math.sqrt(self._noise_power / 2)
        return quantise(samples, noise_rms * 10 ** (impairments.quantisation_db / 20))

    def _gate(
        self, channel: int, start_s: float, end_s: float, sample_rate_hz: float, count: int
    ) -> NDArray[np.bool_]:
        """Return True for each sample of a capture during which the primary user is active."""
        is_on = np.zeros(count, dtype=np.bool_)
        for on_s, off_s in busy_spans(self._traffic, channel, start_s, end_s):
            first = round((on_s - start_s) * sample_rate_hz)
            end = count if off_s == end_s else round((off_s - start_s) * sample_rate_hz)
            is_on[first:end] = True
        return is_on

    def _shifted_primary(self, offset_hz: float, sample_rate_hz: float, count: int) -> Samples:
        """Generate the samples of a primary user that is `offset_hz` from the tuned frequency."""
        if offset_hz == 0 and sample_rate_hz == self.config.bandwidth_hz:
            return self._primary(count)
        spectrum = np.zeros(count, dtype=np.complex64)
        self._add_primary(spectrum, offset_hz, sample_rate_hz)
        return _in_time(spectrum)

    def _add_primary(self, spectrum: Samples, offset_hz: float, sample_rate_hz: float) -> None:
        """Add a primary user to a spectrum, shifted to `offset_hz` and limited to the tuned band.

        Over the same length of time, both sample rates have the same FFT bin width. So resampling,
        shifting and filtering are all done by copying bins.
        """
        count = len(spectrum)
        length = round(count * self.config.bandwidth_hz / sample_rate_hz)
        length = min(max(1, length), _LONGEST_WAVEFORM)
        source = scipy.fft.fftshift(scipy.fft.fft(self._primary(length), norm="forward"))
        lowest = round(offset_hz / sample_rate_hz * count) - length // 2 + count // 2
        first, last = max(0, lowest), min(count, lowest + length)
        if last > first:
            spectrum[first:last] += source[first - lowest : last - lowest]

    def _primary(self, count: int) -> Samples:
        gain: complex = self._amplitude
        if self.config.impairments.fading:
            gain *= complex(*self._rng.normal(0, math.sqrt(0.5), 2))
        if shadowing_db := self.config.impairments.shadowing_db:
            gain *= 10 ** (self._rng.normal(0, shadowing_db) / 20)
        samples = self._waveform(self._rng, count)
        samples *= gain
        return samples


def _in_time(spectrum: Samples) -> Samples:
    return np.asarray(scipy.fft.ifft(scipy.fft.ifftshift(spectrum), norm="forward"))
