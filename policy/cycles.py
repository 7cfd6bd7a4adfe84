"""Primary users that repeat a fixed list of busy and idle times.

Any traffic can be written as such a list, so the simulator needs no other description of it.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from policy.protocol import Floats
from policy.slot_by_slot import SlotBySlot
from policy.timed_slots import TimedSlots, edges_ms, slots_met
from policy.unslotted import SlotLayout

_CELLS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Cycles:
    """Each channel's repeating cycle of busy and idle times, and the radio's slot layout."""

    durations_ms: tuple[tuple[float, ...], ...]
    """For each channel: a busy time, then an idle time, and so on in pairs, in milliseconds."""
    layout: SlotLayout
    """When the radio senses and transmits within each slot."""


def cyclic_air(cycles: Cycles, replicas: int, rng: np.random.Generator) -> SlotBySlot:
    """Generate the slots of every channel and replica.

    Each starts at a random point in its cycle.
    """
    return SlotBySlot(_CyclicAir(cycles, replicas, rng).draw)


class _CyclicAir:
    def __init__(self, cycles: Cycles, replicas: int, rng: np.random.Generator) -> None:
        self._layout = cycles.layout
        lengths_ms = [sum(durations_ms) for durations_ms in cycles.durations_ms]
        self._phases_ms = rng.random((replicas, len(lengths_ms))) * lengths_ms
        self._alike: defaultdict[tuple[float, ...], list[int]] = defaultdict(list)
        for channel, durations_ms in enumerate(cycles.durations_ms):
            self._alike[durations_ms].append(channel)
        self._next_slot = 0

    def draw(self) -> TimedSlots:
        """Generate the channels' states for the next slots. The result has a row for each slot."""
        layout, count = self._layout, max(1, _CELLS_AT_ONCE // self._phases_ms.size)
        starts_ms = layout.slot_ms * (self._next_slot + np.arange(count))
        self._next_slot += count
        times_ms = (starts_ms[:, None, None] + self._phases_ms)[..., None] + edges_ms(layout)
        busy_so_far = np.empty_like(times_ms)
        for durations_ms, channels in self._alike.items():
            busy_so_far[:, :, channels] = _busy_so_far(durations_ms, times_ms[:, :, channels])
        return slots_met(busy_so_far, layout.send_ms).reshape(count, -1)


def _busy_so_far(durations_ms: tuple[float, ...], times_ms: Floats) -> Floats:
    is_busy = np.arange(len(durations_ms)) % 2 == 0
    switches_ms = np.cumsum([0, *durations_ms])
    busy_ms = np.cumsum([0, *(is_busy * durations_ms)])
    whole_cycles, into_cycle_ms = np.divmod(times_ms, switches_ms[-1])
    return np.asarray(whole_cycles * busy_ms[-1] + np.interp(into_cycle_ms, switches_ms, busy_ms))
