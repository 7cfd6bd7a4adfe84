"""The channel states that the simulator uses, slot by slot, for many replicas at once."""

from collections.abc import Sequence

import numpy as np

from policy.cycles import Cycles, cyclic_air
from policy.model import GilbertElliott
from policy.protocol import Flags
from policy.slot_by_slot import SlotBySlot
from policy.timed_slots import TIMED_SLOT, TimedSlots, exponential_air
from policy.unslotted import SlotLayout, slotted, unslotted_among

ModelOrTrace = Sequence[GilbertElliott] | Flags | Cycles
"""A model for each channel, or a trace with a row for each slot and True for each idle channel.

All replicas share a trace, unless it has a middle axis with one entry for each replica. For
unslotted traffic, the models are `UnslottedChannel`s, and a trace's cells have the type
`TIMED_SLOT`. Any other traffic is given as `Cycles`.
"""

# Large enough to make the cost of a numpy call negligible, and small enough to fit in the cache.
_CELLS_AT_ONCE = 2**14


def is_one_air(traffic: ModelOrTrace) -> bool:
    """Check whether all replicas share the same channel states."""
    return isinstance(traffic, np.ndarray) and traffic.ndim == 2


def is_timed(traffic: ModelOrTrace) -> bool:
    """Check whether a channel may change state within a slot."""
    if isinstance(traffic, np.ndarray):
        return bool(traffic.dtype == TIMED_SLOT)
    return isinstance(traffic, Cycles) or bool(unslotted_among(traffic))


def as_slots_begin(traffic: ModelOrTrace) -> ModelOrTrace:
    """Return the slotted version of `traffic`.

    It has the same states at the start of each slot, and changes state only between slots.
    """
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
    """Return an iterator that gives, for each slot, an array that shows which channels are idle.

    The array lists all channels of replica 0, then all channels of replica 1, and so on. If the
    replicas share a trace, it lists the channels only once.
    """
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
    """Generate the states of every channel and replica, starting in the steady state."""
    return SlotBySlot(_MarkovAir(channels, replicas, rng).draw)


class _MarkovAir:
    def __init__(
        self, channels: Sequence[GilbertElliott], replicas: int, rng: np.random.Generator
    ) -> None:
        chains = np.array([(channel.idle_share, channel.p01, channel.p11) for channel in channels])
        shares, p01, p11 = np.tile(chains.T, replicas)
        self._rng = rng
        self._idle = rng.random(len(shares)) < shares
        # Comparing raw 31-bit draws with integer thresholds is several times faster than using
        # floats.
        self._from_busy = np.round(p01 * 2**31).astype(np.uint32)
        self._from_idle = np.round(p11 * 2**31).astype(np.uint32)

    def draw(self) -> Flags:
        """Generate the channels' states for the next slots. The result has a row for each slot.

        One slot maps a state x to `if_busy ^ (x & differs)`. Two consecutive slots combine into a
        map of the same form. Each round of the loop doubles the number of slots that a row's map
        covers, so n slots take log n steps instead of n.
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
