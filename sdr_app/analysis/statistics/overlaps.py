"""The time for which a run's transmissions overlapped each primary user's transmissions.

It is kept for separate parts of the run, so that a confidence interval can be computed.
"""

import numpy as np

from policy.protocol import Floats

_MOST_STRETCHES = 32


class ChannelOverlaps:
    """Adds up each channel's collisions, in up to 32 stretches of the run.

    When all the stretches are full, neighbouring stretches are merged in pairs.
    """

    def __init__(self, channels: int) -> None:
        self._sums = np.zeros((_MOST_STRETCHES, channels))
        self._slots_a_stretch = 1
        self._last_slots = [-1] * channels

    def add(self, slot: int, channel: int, overlap: float) -> None:
        """Record one collision. Several users on one channel in the same slot count once."""
        if self._last_slots[channel] != slot:
            self._last_slots[channel] = slot
            self._reach(slot)
            self._sums[slot // self._slots_a_stretch, channel] += overlap

    def per_slot(self, slots: int) -> Floats:
        """Return the mean overlap per slot, with a column for each channel.

        There is a row for each of 16 to 32 equally long parts of the run. Any overlap in the slots
        after the last whole part is spread over all the rows, so that their mean is exact.
        """
        self._reach(slots - 1)
        whole = self._sums[: slots // self._slots_a_stretch] / self._slots_a_stretch
        return np.asarray(whole + self._sums.sum(axis=0) / slots - whole.mean(axis=0))

    def _reach(self, slot: int) -> None:
        while slot >= _MOST_STRETCHES * self._slots_a_stretch:
            joined = self._sums[::2] + self._sums[1::2]
            self._sums = np.vstack([joined, np.zeros_like(joined)])
            self._slots_a_stretch *= 2
