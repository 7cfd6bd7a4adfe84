"""A jammer in the emulated band. It is only noise in the emulator's samples, never a real signal.

The jammer knows only which primary users are active, and what radios have transmitted.

- `follower` jams, for a whole slot, each channel on which a radio transmitted in the previous slot.
- `sweep` jams channel 0 in slot 0, and moves to the next channel in each following slot.
- `round-robin` senses one channel in each slot. On that channel it jams a radio's burst from the
  first sample, and a primary user from the middle of the slot. It changes channel by the paper's
  Theorem 1, with "traffic" in place of "idle".
"""

import math
import threading
from collections import deque
from collections.abc import Callable

import numpy as np
import scipy

from emulator.air import Air
from emulator.config import AirConfig
from emulator.waveforms import Samples, gaussian

Transmissions = Callable[[int], dict[int, float]]
"""A function that takes a slot number, and returns the channels that radios transmitted on.

With each channel, it gives the time at which the transmission began.
"""

# If the round-robin jammer is further behind than this, it restarts instead of catching up.
_KEPT_SLOTS = 4096


class Jammer:
    """Decides which channels are jammed in each slot, and adds the jamming noise to captures."""

    def __init__(self, config: AirConfig, transmissions: Transmissions) -> None:
        self._config, self._transmissions, self._air = config, transmissions, Air(config)
        self._reverses = sum(config.p11) < sum(config.p01)
        self._path: deque[tuple[int, int]] = deque(maxlen=_KEPT_SLOTS)
        """The round-robin jammer's channel and hopping direction in recent slots.

        The last entry is for the slot number `_path_slot`.
        """
        self._path_slot = -1
        self._lock = threading.Lock()

    def jamming(self, slot: int) -> dict[int, float]:
        """Return the channels that are jammed in a slot, and the time at which each jam starts.

        Jamming lasts until the end of the slot.
        """
        start_s = slot * self._config.slot_s
        if self._config.jammer == "follower":
            return dict.fromkeys(self._transmissions(slot - 1), start_s)
        if self._config.jammer == "sweep":
            return {slot % len(self._config.p01): start_s}
        with self._lock:
            channel = self._sensed_channel(slot)
            jam_start_s = self._jam_start_s(slot, channel)
        return {} if jam_start_s is None else {channel: jam_start_s}

    def reconsider(self, time_s: float) -> None:
        """Forget the channels that the jammer was computed to visit after `time_s`.

        The jammer reacts to transmissions, so a new transmission may change where it goes.
        """
        with self._lock:
            while self._path and self._path_slot * self._config.slot_s > time_s:
                self._path.pop()
                self._path_slot -= 1

    def add_to(
        self, samples: Samples, start_s: float, frequency_hz: float, sample_rate_hz: float
    ) -> None:
        """Add the jammer's noise to a capture that begins at `start_s`."""
        config, count = self._config, len(samples)
        first_slot = max(0, math.floor((start_s + 0.5 / sample_rate_hz) / config.slot_s))
        last_slot = math.floor((start_s + (count - 0.5) / sample_rate_hz) / config.slot_s)
        for slot in range(first_slot, last_slot + 1):
            for channel, from_s in self.jamming(slot).items():
                offset_hz = config.frequencies_hz[channel] - frequency_hz
                first = max(0, round((from_s - start_s) * sample_rate_hz))
                last = min(count, round(((slot + 1) * config.slot_s - start_s) * sample_rate_hz))
                in_band = abs(offset_hz) < (1 - 1e-6) * (sample_rate_hz + config.bandwidth_hz) / 2
                if in_band and last > first:
                    rng = np.random.default_rng(
                        [config.seed, slot, channel, round(abs(start_s) * 1e9)]
                    )
                    samples[first:last] += self._noise(rng, last - first, offset_hz, sample_rate_hz)

    def _noise(
        self, rng: np.random.Generator, count: int, offset_hz: float, sample_rate_hz: float
    ) -> Samples:
        """Generate white noise one channel wide, centred `offset_hz` from the tuned frequency."""
        config = self._config
        power = 10 ** ((config.noise_dbfs + config.jammer_db) / 10)
        spectrum = gaussian(rng, count, power * sample_rate_hz / config.bandwidth_hz)
        distances_hz = np.abs(scipy.fft.fftfreq(count, 1 / sample_rate_hz) - offset_hz)
        spectrum *= distances_hz <= config.bandwidth_hz / 2
        return np.asarray(scipy.fft.ifft(spectrum, norm="ortho"), dtype=np.complex64)

    def _jam_start_s(self, slot: int, channel: int) -> float | None:
        """Return when the round-robin jammer starts to jam this channel. None if it does not."""
        sent_s = self._transmissions(slot).get(channel)
        if sent_s is None and not self._air.idle(slot, self._config.frequencies_hz[channel]):
            return (slot + 0.5) * self._config.slot_s
        return sent_s

    def _sensed_channel(self, slot: int) -> int:
        if not (self._path and -len(self._path) < slot - self._path_slot <= _KEPT_SLOTS):
            self._path.clear()
            self._path.append((0, 1))
            self._path_slot = max(0, slot - _KEPT_SLOTS)
        while self._path_slot < slot:
            channel, direction = self._path[-1]
            has_traffic = self._jam_start_s(self._path_slot, channel) is not None
            # With negative correlation, the jammer leaves a channel after it detects traffic, and
            # its direction reverses in every slot.
            if self._reverses:
                channel, direction = channel - direction * has_traffic, -direction
            else:
                channel += not has_traffic
            self._path.append((channel % len(self._config.p01), direction))
            self._path_slot += 1
        return self._path[slot - self._path_slot - 1][0]
