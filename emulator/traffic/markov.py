"""Primary users who switch only between slots: a Gilbert-Elliott chain for each channel.

Every chain takes a step in every slot, driven by one uniform number u that is a hash of the seed,
the channel and the slot: it is idle next if u < p11 (from idle) or u < p01 (from busy). A u outside
the span between p01 and p11 gives the same answer from either state. So any slot's state is found
by looking back to the last such u, 1 / (1 - |p11 - p01|) slots on average. Nothing is stepped that
nobody watches, and the answer cannot depend on what was asked before.
"""

import struct
from collections.abc import Sequence
from hashlib import blake2b

from emulator.errors import ConfigError
from emulator.traffic.protocol import step_at

_KEY = struct.Struct("<QIq")
_LONGEST_MEMORY_SLOTS = 1e6  # Bounds the look back, and so the time that one request can take.


class MarkovTraffic:
    """A Gilbert-Elliott chain for each channel.

    Channels start in their stationary state. One that never changes tosses a coin for it.
    """

    def __init__(
        self, p01: Sequence[float], p11: Sequence[float], seed: int, slot_s: float = 0.01
    ) -> None:
        if not 0 <= seed < 2**64:
            raise ConfigError(f"seed is {seed}; give a whole number from 0 to 2^64 - 1.")
        self._chains = list(zip(p01, p11, strict=True))
        for from_busy, from_idle in self._chains:
            if not (0 <= from_busy <= 1 and 0 <= from_idle <= 1):
                raise ConfigError(f"p01 {from_busy}, p11 {from_idle}: give values from 0 to 1.")
            if 0 < 1 - abs(from_idle - from_busy) < 1 / _LONGEST_MEMORY_SLOTS:
                raise ConfigError(
                    f"p01 {from_busy}, p11 {from_idle}: this channel would remember its state for "
                    "over a million slots. Keep |p11 - p01| under 0.999999, or make it exactly 1."
                )
        self._seed = seed
        self._slot_s = slot_s
        self._known = [(0, self._initial(channel)) for channel in range(len(self._chains))]

    def state_at(self, channel: int, time_s: float) -> tuple[bool, float]:
        """Tell whether a channel is idle at this moment, and when its slot ends."""
        slot = step_at(time_s, self._slot_s)
        return self.idle(slot, channel), (slot + 1) * self._slot_s

    def idle(self, slot: int, channel: int) -> bool:
        """Tell whether the primary user of `channel` is silent in `slot`, counted from 0."""
        known_slot, state = self._known[channel]
        if known_slot == slot:
            return state
        p01, p11 = self._chains[channel]
        if known_slot > slot:
            known_slot, state = 0, self._initial(channel)
        if abs(p11 - p01) < 1:
            for earlier in range(slot, known_slot, -1):
                u = self._uniform(earlier, channel)
                if (u < p01) == (u < p11):
                    known_slot, state = earlier, u < p01
                    break
        # Every step since then either kept the state (p11 > p01) or flipped it (p11 < p01).
        if p11 < p01 and (slot - known_slot) % 2:
            state = not state
        self._known[channel] = slot, state
        return state

    def _initial(self, channel: int) -> bool:
        p01, p11 = self._chains[channel]
        changes = p01 + (1 - p11)
        return self._uniform(0, channel) < (p01 / changes if changes else 0.5)

    def _uniform(self, slot: int, channel: int) -> float:
        digest = blake2b(_KEY.pack(self._seed, channel, slot), digest_size=6).digest()
        return int.from_bytes(digest) / 2**48
