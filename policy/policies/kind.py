"""The properties that each built-in policy declares, so that no code has to check its name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from policy.protocol import BatchPolicy, Setup

PolicyFactory = Callable[[Setup, int], BatchPolicy]
"""A function that creates a policy from a `Setup` and a number of replicas."""
_Factory = TypeVar("_Factory", bound=PolicyFactory)


@dataclass(frozen=True)
class Traits:
    """What other code may assume about a policy.

    The defaults assume nothing, as for a custom policy.
    """

    needs_model: bool = False
    """Whether the policy needs p01 and p11. On a trace, it gets a model fitted to that trace."""
    is_deterministic: bool = False
    """Whether copies of the policy make the same choices when they get the same observations."""
    hops_in_order: bool = False
    """Whether the policy moves from busy channel n to n + 1, given positive correlation."""
    links_channels: bool = False
    """Whether the policy predicts one channel from another.

    If so, its observations are a biased sample of the band.
    """
    check_size: Callable[[int, int, int], None] | None = None
    """A function that raises if the numbers of channels, replicas and users need too much memory.

    None if the policy needs little memory.
    """
    survey_rank: int | None = None
    """The policy's priority in a survey.

    Among the policies that are as good as the best, a survey recommends the one with the lowest
    rank. None means that a survey does not try the policy.
    """
    most_replay_parts: int | None = None
    """The most parts into which a survey may cut a trace, so that the policy has time to learn.

    None if the policy does not learn.
    """


REGISTERED: dict[str, tuple[PolicyFactory, Traits]] = {}


def built_in(name: str, traits: Traits) -> Callable[[_Factory], _Factory]:
    """Return a decorator that registers a class or function as the built-in policy `name`."""

    def register(make: _Factory) -> _Factory:
        REGISTERED[name] = make, traits
        return make

    return register
