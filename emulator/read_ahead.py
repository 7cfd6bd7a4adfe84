"""Fetch captures before they are wanted, since a round trip costs far more than a capture.

A radio tends to stay where it is, and to leave a channel for the one that it left it for last time.
So a request also asks for the next slots on the channels along that path. They are the very samples
that the radio would get one by one, and a wrong guess costs only time.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

_MOST_CHANNELS = 3


class Stay(NamedTuple):
    """Some slots in a row on one channel."""

    first_slot: int
    slots: int
    frequency_hz: float


Fetch = Callable[[Sequence[Stay], int], list[list[memoryview]]]
"""Takes stays and a take, and gives the reply for each slot of each stay."""


class ReadAhead:
    """Looks twice as far ahead as its last fetch lasted, so wrong guesses waste little."""

    def __init__(self, fetch: Fetch, most_slots: int, follows_hops: bool) -> None:
        self._fetch = fetch
        self.most_slots = most_slots
        self._most_channels = _MOST_CHANNELS if follows_hops else 1
        self._last = (-2, 0.0, 0)
        self._next_hz: dict[float, float] = {}
        """For each channel, where the radio went when it last left it."""
        self._fetched: dict[tuple[int, float, int], memoryview] = {}
        self._lasted_slots = 0

    def capture(self, slot: int, frequency_hz: float, take: int) -> memoryview:
        """Give one capture's reply, from the last fetch if that holds it."""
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
        """Hold these replies, in place of the last fetch's."""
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
