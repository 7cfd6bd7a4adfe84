"""Fetch captures in advance, because a round trip takes much longer than generating a capture.

A radio usually stays on its channel. When it leaves, it usually goes to the same channel as the
last time that it left. So each request also asks for the next slots on the channels along that
likely path. The samples are exactly those that the radio would get from separate requests, so a
wrong guess only wastes time.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

_MOST_CHANNELS = 3


class Stay(NamedTuple):
    """A dwell: several consecutive slots on one channel."""

    first_slot: int
    slots: int
    frequency_hz: float


Fetch = Callable[[Sequence[Stay], int], list[list[memoryview]]]
"""A function that requests captures from the emulator.

It takes a list of dwells (consecutive slots on one channel) and the capture's number within a slot.
For each dwell, it returns a list with one reply for each slot.
"""


class ReadAhead:
    """Fetches the captures that the radio will probably ask for next, and caches them.

    Each request covers twice as many slots as the radio used from the previous request. So little
    work is wasted if the radio's channels are hard to predict.
    """

    def __init__(self, fetch: Fetch, most_slots: int, follows_hops: bool) -> None:
        self._fetch = fetch
        self.most_slots = most_slots
        self._most_channels = _MOST_CHANNELS if follows_hops else 1
        self._last = (-2, 0.0, 0)
        self._next_hz: dict[float, float] = {}
        """For each channel's frequency, the frequency that the radio last hopped to from there."""
        self._fetched: dict[tuple[int, float, int], memoryview] = {}
        self._lasted_slots = 0

    def capture(self, slot: int, frequency_hz: float, take: int) -> memoryview:
        """Return the reply for one capture, from the cache if it is there."""
        last_slot, last_hz, last_take = self._last
        self._last = slot, frequency_hz, take
        if (slot, take) != (last_slot + 1, last_take):
            self._fetched, self._lasted_slots = {}, 0
        elif frequency_hz != last_hz:
            self._next_hz[last_hz] = frequency_hz
        if self._last not in self._fetched:
            stays = self._likely_stays(slot, frequency_hz)
            self.keep(stays, take, self._fetch(stays, take))
        self._lasted_slots += 1
        return self._fetched[self._last]

    def keep(self, stays: Sequence[Stay], take: int, replies: list[list[memoryview]]) -> None:
        """Empty the cache, and fill it with the emulator's `replies` for the dwells in `stays`."""
        self._fetched = {
            (slot, stay.frequency_hz, take): reply
            for stay, own in zip(stays, replies, strict=True)
            for slot, reply in enumerate(own, stay.first_slot)
        }
        self._lasted_slots = 0

    def _likely_stays(self, slot: int, frequency_hz: float) -> list[Stay]:
        slots = max(1, min(2 * self._lasted_slots, self.most_slots))
        path = [frequency_hz]
        while len(path) < min(slots, self._most_channels):
            if (next_hz := self._next_hz.get(path[-1], frequency_hz)) in path:
                break
            path.append(next_hz)
        return [Stay(slot + hops, slots - hops, hz) for hops, hz in enumerate(path)]
