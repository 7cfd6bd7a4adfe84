"""What a policy is told after a slot. Runs, simulations and flowgraphs all follow this one rule."""

from dataclasses import dataclass
from typing import Protocol, TypeVar

from policy.model import MoveOn

_Flags = TypeVar("_Flags", contravariant=True)


class Observer(Protocol[_Flags]):
    """A policy, whether it takes lists or arrays."""

    def observe(self, idle: _Flags) -> None:
        """End the slot."""


@dataclass(frozen=True)
class Feedback:
    """How much a policy learns of each slot that it sensed."""

    move_on: MoveOn = "sensing"
    """Whether it observes the detector's decisions, or which slots earned."""
    acknowledges: bool = False
    """Packets are sent, so a policy that has a method `acknowledge` learns which got through."""

    def tell(self, policy: Observer[_Flags], sensed_idle: _Flags, earned: _Flags) -> None:
        """End a slot for the policy. Both arguments have a flag for each channel that it chose."""
        if self.acknowledges and hasattr(policy, "acknowledge"):
            policy.acknowledge(earned)
        policy.observe(earned if self.move_on == "success" else sensed_idle)
