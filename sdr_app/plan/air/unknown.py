"""Traffic for which no model is given. A run then fits a model to its own log."""

from dataclasses import dataclass
from typing import Any

from policy import GilbertElliott, SlotLayout
from policy.slot_states import ModelOrTrace


@dataclass(frozen=True)
class UnknownAir:
    """Traffic without a model, assumed to be slotted and Markov until a run shows otherwise."""

    keeps_to_slots = True
    beyond_theory = None

    def chains(self, slot: SlotLayout) -> tuple[GilbertElliott, ...]:
        return ()

    def for_simulator(self, slot: SlotLayout, slots: int) -> ModelOrTrace:
        return ()

    def for_emulator(self) -> dict[str, Any]:
        return {}

    def in_words(self, channel: int) -> str:
        return ""
