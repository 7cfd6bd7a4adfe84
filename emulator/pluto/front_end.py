"""The receive path of a virtual Pluto, from the emulated band to the ADC's output codes.

It models tuning, LO settling, leakage, gain and 12-bit quantisation.
"""

import math
from itertools import count as counter

import numpy as np
from numpy.typing import NDArray

from emulator.air import Air
from emulator.impairments import FULL_SCALE_COUNTS
from emulator.medium import REFERENCE_GAIN_DB, Medium
from emulator.pluto.dac import Dac
from emulator.pluto.hardware import PlutoHardware
from emulator.pluto.transceiver import DIGITAL_LOOPBACK, INJECT_RX, Settings, gain_range_db
from emulator.waveforms import Samples

_AGC_TARGET_DBFS = -15
# A frequency with no signal. With its LO powered down, the receiver still outputs its own noise.
_NOWHERE_HZ = -1e12
# These three levels are in dB above the noise in one channel.
_DC_SPIKE_DB = 10
_TRANSIENT_DB = 30
_LEAKAGE_DB = 33  # The TX LO's leakage at a TX gain of 0 dB. With the gain at boot it is 23 dB.


class FrontEnd:
    """The receiver of one board. `dac` is the transmitter of the same board."""

    def __init__(self, medium: Medium, air: Air, hardware: PlutoHardware, dac: Dac) -> None:
        self._air = air
        self._medium, self._crystal, self._dac = medium, hardware.crystal, dac
        self._deaf_to = None if hardware.loopback else dac
        self._least_leak_db = -math.inf if hardware.lo_leak_db is None else hardware.lo_leak_db
        self._takes = counter(1)

    def background(self, settings: Settings, start_s: float, count: int) -> Samples:
        """Generate everything in a capture except the radios' transmissions and the jammer.

        This part can be generated before the time of the capture has passed.
        """
        rate_hz = settings.rx_rate_hz * self._crystal
        early = self._unsettled(settings, start_s, count)
        samples = np.empty(count, dtype=np.complex64)
        for lo_hz, first, last in (
            (settings.previous_lo_hz, 0, early),
            (settings.lo_hz, early, count),
        ):
            if last > first:
                time_s, take = start_s + first / rate_hz, next(self._takes)
                tuned_hz = _NOWHERE_HZ if settings.rx_powered_down else lo_hz * self._crystal
                samples[first:last] = self._air.listen(
                    time_s, tuned_hz, rate_hz, last - first, take
                )
        samples[:early] += self._amplitude(_TRANSIENT_DB)
        samples += self._amplitude(_DC_SPIKE_DB)
        leak_hz = settings.tx_lo_hz - settings.lo_hz
        if settings.tx_is_on and abs(leak_hz) < settings.rx_rate_hz / 2:
            cycles = leak_hz * (start_s + np.arange(count) / settings.rx_rate_hz)
            leakage = self._amplitude(max(_LEAKAGE_DB + settings.tx_gain_db, self._least_leak_db))
            samples += leakage * (np.exp(2j * np.pi * cycles) if leak_hz else 1)
        return samples

    def codes(self, samples: Samples, settings: Settings, start_s: float) -> NDArray[np.int16]:
        """Finish a capture that `background` began, and return it as rows of I and Q ADC codes.

        This adds the radios' transmissions and the jammer. They are not known in advance, so call
        this only after the time of the capture has passed.
        """
        rate_hz = settings.rx_rate_hz * self._crystal
        early = self._unsettled(settings, start_s, len(samples))
        settled_s, lo_hz = start_s + early / rate_hz, settings.lo_hz * self._crystal
        if not settings.rx_powered_down:
            self._medium.add_to(samples[early:], settled_s, lo_hz, rate_hz, self._deaf_to)

        gain_db = settings.gain_db
        if (injected := self._test_signal(settings, start_s, len(samples))) is not None:
            samples, gain_db = injected, REFERENCE_GAIN_DB
        elif settings.gain_mode != "manual":  # AGC brings noise and signal to the same level.
            level_dbfs = 10 * math.log10(np.vdot(samples, samples).real / len(samples) + 1e-30)
            low, high = gain_range_db(settings.lo_hz)
            gain_db = min(max(REFERENCE_GAIN_DB + _AGC_TARGET_DBFS - level_dbfs, low), high)
        values = samples.view(np.float32)
        values *= FULL_SCALE_COUNTS * 10 ** ((gain_db - REFERENCE_GAIN_DB) / 20)
        np.minimum(np.rint(values, out=values), FULL_SCALE_COUNTS - 1, out=values)
        return np.maximum(values, -FULL_SCALE_COUNTS).astype("<i2").reshape(-1, 2)

    def rssi_db(self, settings: Settings, now_s: float) -> float:
        """Return the RSSI: how many dB the input is below full scale at a gain of 0 dB.

        As on the real chip, a larger value means a weaker signal.
        """
        samples = self.background(settings, now_s, 1024)
        self._medium.add_to(samples, now_s, settings.lo_hz, settings.rx_rate_hz, self._deaf_to)
        return REFERENCE_GAIN_DB - 10 * math.log10(float(samples.var()) + 1e-30)

    def _test_signal(self, settings: Settings, start_s: float, count: int) -> Samples | None:
        """Return the test signal that replaces the received samples in the chip's test modes.

        Return None in normal operation.
        """
        rate_hz = settings.rx_rate_hz * self._crystal
        if settings.bist_prbs == INJECT_RX:
            values = np.random.default_rng(next(self._takes)).uniform(-1, 1, 2 * count)
            return values.astype(np.float32).view(np.complex64)
        if settings.bist_tone == INJECT_RX:
            cycles = (round(start_s * rate_hz) + np.arange(count)) / 32
            return np.asarray(np.exp(2j * np.pi * cycles), np.complex64)
        if settings.loopback == DIGITAL_LOOPBACK:
            return self._dac.output(start_s, rate_hz, count)
        return None

    def _unsettled(self, settings: Settings, start_s: float, count: int) -> int:
        """Return how many of the samples are captured before the LO has settled."""
        return min(max(0, round((settings.settled_at_s - start_s) * settings.rx_rate_hz)), count)

    def _amplitude(self, over_noise_db: float) -> float:
        return math.pow(10, (self._medium.config.noise_dbfs + over_noise_db) / 20)
