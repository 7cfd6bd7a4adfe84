"""Slotted primary users: a Gilbert-Elliott chain for each channel.

Every chain takes one step in every slot. The step uses a uniform number u, which is a hash of the
seed, the channel and the slot. The next state is idle if u < p11 (from idle) or u < p01 (from
busy). If u is not between p01 and p11, the next state is the same from either state. So the state
in any slot is found by searching back to the last such u, which takes 1 / (1 - |p11 - p01|) slots
on average. Only the slots that are needed are computed, and no result depends on earlier calls.
"""

import struct
from collections.abc import Sequence
from hashlib import blake2b

from emulator.errors import ConfigError
from emulator.traffic.protocol import step_at

_KEY = struct.Struct("<QIq")
# This limits the backward search, and so the time that one request can take.
_LONGEST_MEMORY_SLOTS = 1e6


class MarkovTraffic:
    """A Gilbert-Elliott chain for each channel.

    Each channel's first state is drawn from its stationary distribution. A channel that never
    changes state starts idle with probability 1/2.
    """

    def __init__(
        self, p01: Sequence[float], p11: Sequence[float], seed: int, slot_s: float = 0.01
    ) -> None:
        if not 0 <= seed < 2**64:
            raise ConfigError(f"seed is {seed}; give a whole number from 0 to 2^64 - 1.")
        self._chains = list(zip(p01, p11, strict=True))
        for from_busy, from_idle in self._chains:
            if not (0 <= from_busy <= 1 and 0 <= from_idle <= 1):
                raise ConfigError(
                    f"p01 is {from_busy} and p11 is {from_idle}; give values from 0 to 1."
                )
            if 0 < 1 - abs(from_idle - from_busy) < 1 / _LONGEST_MEMORY_SLOTS:
                raise ConfigError(
                    f"With p01 = {from_busy} and p11 = {from_idle}, a channel's state would stay "
                    "correlated for over a million slots. Keep |p11 - p01| under 0.999999, or "
                    "make it exactly 1."
                )
        self._seed = seed
        self._slot_s = slot_s
        self._known = [(0, self._initial(channel)) for channel in range(len(self._chains))]

    def state_at(self, channel: int, time_s: float) -> tuple[bool, float]:
        """Return whether a channel is idle at `time_s`, and the time at which that slot ends."""
        slot = step_at(time_s, self._slot_s)
        return self.idle(slot, channel), (slot + 1) * self._slot_s

    def idle(self, slot: int, channel: int) -> bool:
        """Check whether `channel` is idle in `slot`. Both are counted from 0."""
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
        # Every step since `known_slot` either kept the state (p11 > p01) or flipped it (p11 < p01).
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
