"""What a built-in policy states about itself, so that no other code has to know its name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from policy.protocol import BatchPolicy, Setup

PolicyFactory = Callable[[Setup, int], BatchPolicy]
"""Takes a setup and a number of replicas."""
_Factory = TypeVar("_Factory", bound=PolicyFactory)


@dataclass(frozen=True)
class Traits:
    """All that others may assume of a policy. The defaults assume nothing, as for a user's own."""

    needs_model: bool = False
    """It chooses by p01 and p11, so on a trace it is given a model that is fitted to that."""
    is_deterministic: bool = False
    """Copies that see the same make the same choices."""
    hops_in_order: bool = False
    """Under the positive rule it leaves a busy channel for the next one up."""
    links_channels: bool = False
    """It predicts one channel from another, so its path is no fair sample of the band."""
    check_size: Callable[[int, int, int], None] | None = None
    """If it needs much memory: refuses too many channels, replicas and users."""
    survey_rank: int | None = None
    """A survey recommends the lowest rank that is as good as any. It does not try None."""
    most_replay_parts: int | None = None
    """If it learns: into how many parts a survey may cut a trace, and leave it time to."""


REGISTERED: dict[str, tuple[PolicyFactory, Traits]] = {}


def built_in(name: str, traits: Traits) -> Callable[[_Factory], _Factory]:
    """Offer a class or function in this folder as the policy called `name`."""

    def register(make: _Factory) -> _Factory:
        REGISTERED[name] = make, traits
        return make

    return register
