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
    """The properties of a policy that other code relies on, such as whether it needs a model.

    The defaults promise nothing about the policy, so they also suit a custom policy.
    """

    needs_model: bool = False
    """Whether the policy needs p01 and p11. On a trace, it gets a model fitted to that trace."""
    is_deterministic: bool = False
    """Whether copies of the policy make the same choices when they get the same observations."""
    hops_in_order: bool = False
    """Whether the policy hops from channel n to channel n + 1 when it finds n busy.

    This describes its behaviour on positively correlated channels.
    """
    links_channels: bool = False
    """Whether the policy uses the state of one channel to predict another channel.

    If so, it senses each channel at times that depend on the others, and statistics from its
    observations are biased.
    """
    check_size: Callable[[int, int, int], None] | None = None
    """A function that raises `ModelError` if a simulation would need too much memory.

    It takes the numbers of channels, replicas and secondary users. None means that the policy needs
    little memory, and no check.
    """
    survey_rank: int | None = None
    """The policy's priority in a survey.

    Among the policies that are as good as the best, a survey recommends the one with the lowest
    rank. None means that a survey does not try the policy.
    """
    most_replay_parts: int | None = None
    """The largest number of parts into which a survey may cut a trace to test this policy.

    The policy must learn again in each part, so the parts must not be too short. None means that
    the policy does not learn.
    """


REGISTERED: dict[str, tuple[PolicyFactory, Traits]] = {}


def built_in(name: str, traits: Traits) -> Callable[[_Factory], _Factory]:
    """Return a decorator that registers a class or function as the built-in policy `name`."""

    def register(make: _Factory) -> _Factory:
        REGISTERED[name] = make, traits
        return make

    return register
