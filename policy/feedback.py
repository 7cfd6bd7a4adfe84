"""What a policy learns after each slot. Runs, simulations and flowgraphs all use this rule."""

from dataclasses import dataclass
from typing import Protocol, TypeVar

from policy.model import MoveOn

_Flags = TypeVar("_Flags", contravariant=True)


class Observer(Protocol[_Flags]):
    """Any policy with an `observe` method, which may take a list or an array."""

    def observe(self, idle: _Flags) -> None:
        """End the slot, and give the policy the outcome on each channel that it chose."""


@dataclass(frozen=True)
class Feedback:
    """Which outcomes of a slot are passed to a policy."""

    move_on: MoveOn = "sensing"
    """What the policy observes: the detector's decision, or whether the slot succeeded."""
    acknowledges: bool = False
    """Whether the radio transmits packets.

    If so, a policy that has an `acknowledge` method is told which packets were delivered.
    """

    def tell(self, policy: Observer[_Flags], sensed_idle: _Flags, earned: _Flags) -> None:
        """Pass the outcomes of a slot to the policy, which ends the slot.

        `sensed_idle` and `earned` (the slot succeeded) each have one flag for each chosen channel.
        """
        if self.acknowledges and hasattr(policy, "acknowledge"):
            policy.acknowledge(earned)
        policy.observe(earned if self.move_on == "success" else sensed_idle)
