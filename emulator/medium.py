"""The shared medium, which carries each radio's transmissions to the other radios."""

import math
import threading
from bisect import bisect_right, insort
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from itertools import count as counter
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from emulator.air import Air
from emulator.config import AirConfig
from emulator.jammer import Jammer
from emulator.resampling import MARGIN_SAMPLES, retuned
from emulator.timebase import Timebase, timebase_for
from emulator.waveforms import Samples

REFERENCE_GAIN_DB = 40
"""The receive gain, in dB, at which samples have the powers that `AirConfig` specifies."""

_KEPT_S, _KEPT_EMISSIONS, _KEPT_SAMPLES = 2.0, 1024, 2**25
_MOST_AT_ONCE = 2**18
_END_S = attrgetter("end_s")


@dataclass(frozen=True)
class Emission:
    """A transmission that lasts from `start_s` to `end_s`.

    Its signal is `samples`, repeated endlessly, with the first sample at `origin_s`.
    """

    source: Hashable
    samples: Samples
    sample_rate_hz: float
    frequency_hz: float
    amplitude: float
    origin_s: float
    start_s: float
    end_s: float


class Medium:
    """One emulated band and one clock, shared by any number of virtual radios and a ZMQ server."""

    def __init__(self, config: AirConfig, timebase: Timebase | None = None) -> None:
        self.config = config
        self.time = timebase or timebase_for(config)
        self._emissions: list[Emission] = []
        """The radios' transmissions, sorted by end time.

        The list is replaced and never modified, so other threads can read it without a lock.
        """
        self._kept_samples = 0
        self._lock = threading.Lock()
        self.jammer = Jammer(config, self._transmissions) if config.jammer else None
        self._sensors = counter()

    def new_sensor(self) -> Air:
        """Return the emulated band as a newly added virtual radio receives it.

        Each call uses the next sensor number, starting at 0, so each radio gets different noise.
        """
        return Air(self.config, next(self._sensors))

    def add(self, emission: Emission) -> None:
        """Add a transmission to the band, and discard those that ended long ago."""
        with self._lock:
            kept = self._ending_after(emission.start_s - _KEPT_S)
            forgotten = self._emissions[: len(self._emissions) - len(kept)]
            self._kept_samples += emission.samples.size - _samples_in(forgotten)
            insort(kept, emission, key=_END_S)
            while len(kept) > _KEPT_EMISSIONS or self._kept_samples > _KEPT_SAMPLES:
                self._kept_samples -= kept.pop(0).samples.size
            self._emissions = kept
        if self.jammer:
            self.jammer.reconsider(emission.start_s)

    def revise(self, source: Hashable, change: Callable[[Emission], Iterable[Emission]]) -> None:
        """Edit the transmissions of one radio, `source`.

        `change` is called with each transmission, and returns the transmissions that replace it.
        """
        with self._lock:
            revised = (change(e) if e.source == source else [e] for e in self._emissions)
            in_order = sorted((e for each in revised for e in each), key=_END_S)
            self._emissions = in_order[-_KEPT_EMISSIONS:]
            self._kept_samples = _samples_in(self._emissions)

    def add_to(
        self,
        samples: Samples,
        start_s: float,
        frequency_hz: float,
        sample_rate_hz: float,
        deaf_to: Hashable = None,
    ) -> None:
        """Add the jammer and the radios' transmissions to a capture that begins at `start_s`.

        Transmissions from the source `deaf_to` are left out.
        """
        if self.jammer:
            self.jammer.add_to(samples, start_s, frequency_hz, sample_rate_hz)
        sent_s = start_s - self.config.delay_s
        over_s = sent_s - MARGIN_SAMPLES / sample_rate_hz
        path = 10 ** ((REFERENCE_GAIN_DB - self.config.path_loss_db) / 20)
        for emission in self._ending_after(over_s):
            shift_hz = emission.frequency_hz - frequency_hz
            in_band = abs(shift_hz) < (sample_rate_hz + emission.sample_rate_hz) / 2
            if emission.source == deaf_to or not (emission.amplitude and in_band):
                continue
            # The receiver's filter rings a little beyond each end of an emission.
            first = max(0.0, (emission.start_s - sent_s) * sample_rate_hz - MARGIN_SAMPLES)
            last = min(len(samples), (emission.end_s - sent_s) * sample_rate_hz + MARGIN_SAMPLES)
            step = math.ceil(_MOST_AT_ONCE * min(1, sample_rate_hz / emission.sample_rate_hz))
            for at in range(math.floor(first), math.floor(last), step):
                part = samples[at : min(at + step, math.floor(last))]
                times_s = sent_s + (at + np.arange(len(part))) / sample_rate_hz
                received = _received(emission, times_s, shift_hz, sample_rate_hz)
                part += received * np.float32(path * emission.amplitude)

    def _ending_after(self, time_s: float) -> list[Emission]:
        emissions = self._emissions
        return emissions[bisect_right(emissions, time_s, key=_END_S) :]

    def _transmissions(self, slot: int) -> dict[int, float]:
        """Find the channels on which radios transmitted in a slot, and when each began."""
        config, found = self.config, dict[int, float]()
        start_s, end_s = slot * config.slot_s, (slot + 1) * config.slot_s
        for each in self._ending_after(start_s):
            if each.start_s < end_s and each.amplitude:
                for channel, centre_hz in enumerate(config.frequencies_hz):
                    if abs(each.frequency_hz - centre_hz) < config.bandwidth_hz / 2:
                        found[channel] = min(found.get(channel, end_s), max(each.start_s, start_s))
        return found


def _samples_in(emissions: Iterable[Emission]) -> int:
    return sum(each.samples.size for each in emissions)


def _received(
    emission: Emission, times_s: NDArray[np.float64], shift_hz: float, sample_rate_hz: float
) -> Samples:
    rate_hz = emission.sample_rate_hz
    on, off = ((s - emission.origin_s) * rate_hz for s in (emission.start_s, emission.end_s))

    def sent(first: int, count: int) -> Samples:
        indices = np.arange(first, first + count)
        live = (indices > on - 0.5) & (indices < off - 0.5)
        return np.asarray(emission.samples[indices % len(emission.samples)] * live)

    positions = (times_s - emission.origin_s) * rate_hz
    return retuned(
        sent, positions, shift_hz / rate_hz, sample_rate_hz / rate_hz, shift_hz * times_s
    )
