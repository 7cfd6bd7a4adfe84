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
        """The reason that the Markov models from `chains` only approximate this traffic.

        The text is part of a sentence, such as "periodic traffic is not Markov". It is None if the
        models are exact.
        """

    def chains(self, slot: SlotLayout) -> tuple[GilbertElliott, ...]:
        """Return the Markov model of each channel, which theory and the policies assume.

        The tuple is empty if the traffic has no model.
        """

    def for_simulator(self, slot: SlotLayout, slots: int) -> ModelOrTrace:
        """Return the model or trace for the simulator. Raise an error if it cannot be simulated."""

    def for_emulator(self) -> dict[str, Any]:
        """Return the emulator settings (`AirConfig` fields) that are specific to this traffic.

        The channels' Markov models are not included, because `chains` returns them.
        """

    def in_words(self, channel: int) -> str:
        """Describe the traffic on one channel in a few words, such as "p01 0.2, p11 0.8"."""
