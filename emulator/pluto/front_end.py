"""From the air to converter codes: tuning, settling, leakage, gain and 12 bits."""

import math
from itertools import count as counter

import numpy as np
from numpy.typing import NDArray

from emulator.air import Air
from emulator.config import AirConfig
from emulator.impairments import FULL_SCALE_COUNTS
from emulator.pluto.transceiver import Settings, gain_range_db
from emulator.waveforms import Samples

REFERENCE_GAIN_DB = 40
"""At this gain the air arrives at the levels that its config states."""

_AGC_TARGET_DBFS = -15
# Each over the noise in one channel:
_DC_SPIKE_DB = 10
_TRANSIENT_DB = 30
_LEAKAGE_DB = 33  # At a TX gain of 0 dB, so 23 dB as the radio boots.


class FrontEnd:
    def __init__(self, config: AirConfig) -> None:
        self._air = Air(config)
        self._config = config
        self._takes = counter(1)

    def codes(self, settings: Settings, start_s: float, count: int) -> NDArray[np.int16]:
        """`count` rows of I and Q, taken from `start_s` on."""
        samples = self._antenna(settings, start_s, count)
        samples += self._amplitude(_DC_SPIKE_DB)
        leak_hz = settings.tx_lo_hz - settings.lo_hz
        if not settings.tx_powered_down and abs(leak_hz) < settings.sample_rate_hz / 2:
            cycles = leak_hz * (start_s + np.arange(count) / settings.sample_rate_hz)
            samples += self._amplitude(_LEAKAGE_DB + settings.tx_gain_db) * np.exp(
                2j * np.pi * cycles
            )

        gain_db = settings.gain_db
        if settings.gain_mode != "manual":  # AGC brings noise and signal to the same level.
            level_dbfs = 10 * math.log10(np.vdot(samples, samples).real / count + 1e-30)
            low, high = gain_range_db(settings.lo_hz)
            gain_db = min(max(REFERENCE_GAIN_DB + _AGC_TARGET_DBFS - level_dbfs, low), high)
        values = samples.view(np.float32)
        values *= FULL_SCALE_COUNTS * 10 ** ((gain_db - REFERENCE_GAIN_DB) / 20)
        np.minimum(np.rint(values, out=values), FULL_SCALE_COUNTS - 1, out=values)
        return np.maximum(values, -FULL_SCALE_COUNTS).astype("<i2").reshape(-1, 2)

    def _antenna(self, settings: Settings, start_s: float, count: int) -> Samples:
        """In pieces, cut wherever a slot ends or the LO settles."""
        rate_hz, slot_s = settings.sample_rate_hz, self._config.slot_s
        samples, done = np.empty(count, dtype=np.complex64), 0
        while done < count:
            time_s = start_s + (done + 0.5) / rate_hz
            slot, settling = int(time_s / slot_s), time_s < settings.settled_at_s
            until_s = min((slot + 1) * slot_s, settings.settled_at_s if settling else math.inf)
            length = min(count - done, max(1, math.ceil((until_s - time_s) * rate_hz)))
            lo_hz = settings.previous_lo_hz if settling else settings.lo_hz
            piece = self._air.receive(slot, lo_hz, rate_hz, length, next(self._takes))
            samples[done : done + length] = piece + settling * self._amplitude(_TRANSIENT_DB)
            done += length
        return samples

    def _amplitude(self, over_noise_db: float) -> float:
        return math.pow(10, (self._config.noise_dbfs + over_noise_db) / 20)
