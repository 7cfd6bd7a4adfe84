"""The interface that each traffic model offers to the emulator, the simulator and theory."""

from typing import Any, Protocol

from policy import GilbertElliott, SlotLayout
from policy.slot_states import ModelOrTrace


class Air(Protocol):
    """The traffic of the primary users on all channels."""

    @property
    def keeps_to_slots(self) -> bool:
        """Whether the primary users turn on and off only at slot boundaries."""

    @property
    def beyond_theory(self) -> str | None:
        """Why `chains` only approximates this traffic, as a clause. None if `chains` is exact."""

    def chains(self, slot: SlotLayout) -> tuple[GilbertElliott, ...]:
        """Return each channel's model for theory and the policies. Empty if there is no model."""

    def for_simulator(self, slot: SlotLayout, slots: int) -> ModelOrTrace:
        """Return the model or trace for the simulator. Raise an error if it cannot be simulated."""

    def for_emulator(self) -> dict[str, Any]:
        """Return the `AirConfig` fields that the emulator needs in addition to `chains`."""

    def in_words(self, channel: int) -> str:
        """Describe one channel in a few words."""
