"""Unslotted primary users, whose idle and busy times are exponentially distributed."""

from dataclasses import dataclass
from typing import Any

from policy import SlotLayout, UnslottedChannel
from policy.slot_states import ModelOrTrace
from policy.timed_slots import switches_per_slot


@dataclass(frozen=True)
class ExponentialAir:
    """Traffic with exponential idle and busy times. The fields give each channel's mean times."""

    mean_idle_ms: tuple[float, ...]
    mean_busy_ms: tuple[float, ...]

    keeps_to_slots = False
    beyond_theory = None

    def chains(self, slot: SlotLayout) -> tuple[UnslottedChannel, ...]:
        means_ms = zip(self.mean_idle_ms, self.mean_busy_ms, strict=True)
        return tuple(UnslottedChannel.of(idle_ms, busy_ms, slot) for idle_ms, busy_ms in means_ms)

    def for_simulator(self, slot: SlotLayout, slots: int) -> ModelOrTrace:
        chains = self.chains(slot)
        switches_per_slot(chains)  # Raises an error if the simulation would take too long.
        return chains

    def for_emulator(self) -> dict[str, Any]:
        return {"mean_idle_ms": self.mean_idle_ms, "mean_busy_ms": self.mean_busy_ms}

    def in_words(self, channel: int) -> str:
        idle_ms, busy_ms = self.mean_idle_ms[channel], self.mean_busy_ms[channel]
        return f"idle {idle_ms:g} ms, busy {busy_ms:g} ms on average"
