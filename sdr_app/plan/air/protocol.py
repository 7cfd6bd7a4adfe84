"""The seam between a kind of traffic, and the emulator, the simulator and theory."""

from typing import Any, Protocol

from policy import GilbertElliott, SlotLayout
from policy.slot_states import ModelOrTrace


class Air(Protocol):
    """The primary users of every channel."""

    @property
    def keeps_to_slots(self) -> bool:
        """Whether they switch only between slots."""

    @property
    def beyond_theory(self) -> str | None:
        """Why `chains` only approximates them, as a clause. None if theory can rest on it."""

    def chains(self, slot: SlotLayout) -> tuple[GilbertElliott, ...]:
        """Give each channel as theory and the policies take it. Empty if nothing is known."""

    def for_simulator(self, slot: SlotLayout, slots: int) -> ModelOrTrace:
        """Give what the simulator is to play, or refuse what it could not."""

    def for_emulator(self) -> dict[str, Any]:
        """Give the fields of an `AirConfig` that it needs besides its `chains`."""

    def in_words(self, channel: int) -> str:
        """Describe one channel in a few words."""
