"""The channels' states as the simulator meets them: slot after slot, for many replicas at once."""

from collections.abc import Sequence

import numpy as np

from policy.cycles import Cycles, cyclic_air
from policy.model import GilbertElliott
from policy.protocol import Flags
from policy.slot_by_slot import SlotBySlot
from policy.timed_slots import TIMED_SLOT, TimedSlots, exponential_air
from policy.unslotted import SlotLayout, slotted, unslotted_among

ModelOrTrace = Sequence[GilbertElliott] | Flags | Cycles
"""A model for each channel, or a trace: a row for each slot, True where a channel is idle.

Replicas share a trace, unless it has a middle axis with one for each. On air that ignores the
slots, the models are `UnslottedChannel`s, and a trace's cells are of the type `TIMED_SLOT`.
Any other traffic is given as `Cycles`.
"""

_CELLS_AT_ONCE = 2**14  # Enough to spread the cost of a numpy call, and still fit in the cache.


def is_one_air(traffic: ModelOrTrace) -> bool:
    """Tell whether all replicas meet the same states."""
    return isinstance(traffic, np.ndarray) and traffic.ndim == 2


def is_timed(traffic: ModelOrTrace) -> bool:
    """Tell whether a channel may switch within a slot."""
    if isinstance(traffic, np.ndarray):
        return bool(traffic.dtype == TIMED_SLOT)
    return isinstance(traffic, Cycles) or bool(unslotted_among(traffic))


def as_slots_begin(traffic: ModelOrTrace) -> ModelOrTrace:
    """Make the air that has the same states as slots begin, and switches only then."""
    if isinstance(traffic, np.ndarray):
        cells: TimedSlots = traffic
        return cells["idle"] if is_timed(traffic) else traffic
    if isinstance(traffic, Cycles):
        return Cycles(traffic.durations_ms, SlotLayout(traffic.layout.slot_ms))
    return list(map(slotted, traffic))


def channels_in(traffic: ModelOrTrace) -> int:
    """Count the channels."""
    if isinstance(traffic, np.ndarray):
        return int(traffic.shape[-1])
    return len(traffic.durations_ms if isinstance(traffic, Cycles) else traffic)


def states_of(traffic: ModelOrTrace, replicas: int, rng: np.random.Generator) -> SlotBySlot:
    """Give each slot's idle channels: those of every replica in turn, or of their one air."""
    if isinstance(traffic, np.ndarray):
        return SlotBySlot(traffic)
    if isinstance(traffic, Cycles):
        return cyclic_air(traffic, replicas, rng)
    if unslotted := unslotted_among(traffic):
        return exponential_air(unslotted, replicas, rng)
    return markov_air(traffic, replicas, rng)


def markov_air(
    channels: Sequence[GilbertElliott], replicas: int, rng: np.random.Generator
) -> SlotBySlot:
    """Step every channel of every replica, slot after slot, from the stationary state."""
    return SlotBySlot(_MarkovAir(channels, replicas, rng).draw)


class _MarkovAir:
    def __init__(
        self, channels: Sequence[GilbertElliott], replicas: int, rng: np.random.Generator
    ) -> None:
        chains = np.array([(channel.idle_share, channel.p01, channel.p11) for channel in channels])
        shares, p01, p11 = np.tile(chains.T, replicas)
        self._rng = rng
        self._idle = rng.random(len(shares)) < shares
        # Raw 31-bit draws against whole-number thresholds: several times quicker than floats.
        self._from_busy = np.round(p01 * 2**31).astype(np.uint32)
        self._from_idle = np.round(p11 * 2**31).astype(np.uint32)

    def draw(self) -> Flags:
        """Give the next slots, a row for each.

        A slot maps a state x to `if_busy ^ (x & differs)`, and so do two slots in a row. Each round
        doubles the slots that a row's map covers, so n slots take log n steps in place of n.
        """
        cells = len(self._idle)
        shape = (max(1, _CELLS_AT_ONCE // cells), (cells + 1) // 2)
        draws = self._rng.bit_generator.random_raw(shape).view(np.uint32)[:, :cells]
        draws >>= 1
        if_busy = draws < self._from_busy
        differs = if_busy ^ (draws < self._from_idle)
        covered = 1
        while covered < len(draws):
            if_busy[covered:] ^= if_busy[:-covered] & differs[covered:]
            differs[covered:] = differs[covered:] & differs[:-covered]
            covered *= 2
        states = np.empty((len(draws) + 1, cells), dtype=np.bool_)
        states[0] = self._idle
        np.bitwise_xor(if_busy, self._idle & differs, out=states[1:])
        self._idle = states[-1]
        return states[:-1]
