"""A policy as one radio's loop wants it: plain lists, with no array made in any slot."""

from typing import Protocol

import numpy as np

from policy.policies.replicated import Replicated
from policy.protocol import BatchPolicy, Policy
from policy.round_robin import RoundRobin


class RadioPolicy(Protocol):
    """A policy that senses K channels a slot for one radio."""

    def select(self) -> list[int]:
        """Choose the K channels to sense."""

    def acknowledge(self, delivered: list[bool]) -> None:
        """Take note of which of this slot's packets got through, if any could be sent."""

    def observe(self, idle: list[bool]) -> None:
        """End the slot with the decision on each of them."""

    def skip(self, slots: int = 1) -> None:
        """End `slots` slots in which nothing was sensed."""


def for_one_radio(policy: BatchPolicy) -> RadioPolicy:
    """Adapt a policy of one replica. Our own round robin needs no checks, and is unwrapped."""
    if isinstance(policy, Replicated) and type(policy.replicas[0]) is RoundRobin:
        return OneChannel(policy.replicas[0])
    return _FirstRow(policy)


class OneChannel:
    """A `Policy` as a `RadioPolicy`."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy

    def select(self) -> list[int]:
        return [self._policy.select()]

    def acknowledge(self, delivered: list[bool]) -> None:
        pass

    def observe(self, idle: list[bool]) -> None:
        self._policy.observe(idle[0])

    def skip(self, slots: int = 1) -> None:
        self._policy.skip(slots)


class _FirstRow:
    def __init__(self, policy: BatchPolicy) -> None:
        self._policy = policy

    def select(self) -> list[int]:
        channels: list[int] = self._policy.select()[0].tolist()
        return channels

    def acknowledge(self, delivered: list[bool]) -> None:
        if hasattr(self._policy, "acknowledge"):
            self._policy.acknowledge(np.array([delivered]))

    def observe(self, idle: list[bool]) -> None:
        self._policy.observe(np.array([idle]))

    def skip(self, slots: int = 1) -> None:
        self._policy.skip(slots)
