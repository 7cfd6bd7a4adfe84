"""The interface of a policy for one radio. It uses plain lists in place of numpy arrays."""

from typing import Protocol

import numpy as np

from policy.policies.replicated import Replicated
from policy.protocol import BatchPolicy, Policy
from policy.round_robin import RoundRobin


class RadioPolicy(Protocol):
    """A policy that senses K channels per slot for one radio."""

    def select(self) -> list[int]:
        """Choose the K channels to sense."""

    def acknowledge(self, delivered: list[bool]) -> None:
        """Record which of this slot's packets were delivered, if the radio transmits packets."""

    def observe(self, idle: list[bool]) -> None:
        """End the slot with the decision on each selected channel."""

    def skip(self, slots: int = 1) -> None:
        """End `slots` slots in which nothing was sensed."""


def for_one_radio(policy: BatchPolicy) -> RadioPolicy:
    """Adapt a batch policy with one replica to the `RadioPolicy` interface.

    If the batch policy is only a `Replicated` wrapper round the built-in `RoundRobin`, the wrapper
    is bypassed. It exists to check a policy's choices, which `RoundRobin` does not need.
    """
    if isinstance(policy, Replicated) and type(policy.replicas[0]) is RoundRobin:
        return OneChannel(policy.replicas[0])
    return _FirstRow(policy)


class OneChannel:
    """Adapts a `Policy`, which senses one channel per slot, to the `RadioPolicy` interface."""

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
