"""The seam between a policy and whatever runs it."""

from typing import Protocol


class Policy(Protocol):
    """Chooses a channel each slot. Every slot ends with one `observe` or is counted in a `skip`."""

    def select(self) -> int:
        """The channel to sense in this slot, counted from 0."""

    def observe(self, idle: bool) -> None:
        """End the slot with the detector's decision on the selected channel."""

    def skip(self, slots: int = 1) -> None:
        """End `slots` slots in which the air moved on and nothing was sensed."""
