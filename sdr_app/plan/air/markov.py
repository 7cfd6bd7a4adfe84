"""Slotted primary users: each channel is a Gilbert-Elliott chain with one step per slot."""

from dataclasses import dataclass
from typing import Any

from policy import GilbertElliott, SlotLayout
from policy.slot_states import ModelOrTrace


@dataclass(frozen=True)
class MarkovAir:
    """Traffic in which each channel is a two-state (idle or busy) Markov chain.

    A channel is idle with probability p01 after a busy slot, and with probability p11 after an idle
    slot.
    """

    p01: tuple[float, ...]
    p11: tuple[float, ...]

    keeps_to_slots = True
    beyond_theory = None

    def chains(self, slot: SlotLayout) -> tuple[GilbertElliott, ...]:
        return tuple(map(GilbertElliott, self.p01, self.p11))

    def for_simulator(self, slot: SlotLayout, slots: int) -> ModelOrTrace:
        chains = self.chains(slot)
        for chain in chains:
            _ = chain.idle_share  # Raises for a channel with no stationary state to start in.
        return chains

    def for_emulator(self) -> dict[str, Any]:
        return {}

    def in_words(self, channel: int) -> str:
        return f"p01 {self.p01[channel]:g}, p11 {self.p11[channel]:g}"
