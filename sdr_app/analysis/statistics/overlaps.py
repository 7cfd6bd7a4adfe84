"""How much of each primary user's time a run hit, in stretches that give that an interval."""

import numpy as np

from policy.protocol import Floats

_MOST_STRETCHES = 32


class ChannelOverlaps:
    """Adds up each channel's collisions. Whenever the stretches are full, each two become one."""

    def __init__(self, channels: int) -> None:
        self._sums = np.zeros((_MOST_STRETCHES, channels))
        self._slots_a_stretch = 1
        self._last_slots = [-1] * channels

    def add(self, slot: int, channel: int, overlap: float) -> None:
        """Take one collision. Two users who hit the same slot of a channel count once."""
        if self._last_slots[channel] != slot:
            self._last_slots[channel] = slot
            self._reach(slot)
            self._sums[slot // self._slots_a_stretch, channel] += overlap

    def per_slot(self, slots: int) -> Floats:
        """Give each channel's overlap a slot (columns), in 16 to 32 stretches of the run (rows).

        What is left after the last whole stretch is spread over the rest, so their mean is exact.
        """
        self._reach(slots - 1)
        whole = self._sums[: slots // self._slots_a_stretch] / self._slots_a_stretch
        return np.asarray(whole + self._sums.sum(axis=0) / slots - whole.mean(axis=0))

    def _reach(self, slot: int) -> None:
        while slot >= _MOST_STRETCHES * self._slots_a_stretch:
            joined = self._sums[::2] + self._sums[1::2]
            self._sums = np.vstack([joined, np.zeros_like(joined)])
            self._slots_a_stretch *= 2
