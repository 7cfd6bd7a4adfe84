"""Jammers at slot level, for many replicas at once.

Each slot has two halves for a jammer. Before the users sense, it may occupy channels, which are
then sensed as busy. After they have begun to send, it may react to what it hears, and destroy the
packets there.
"""

from typing import Literal, Protocol, get_args

import numpy as np

from policy.errors import ModelError
from policy.model import Correlation
from policy.policies.circle import Circle
from policy.protocol import Flags, Setup

JammerKind = Literal["follower", "sweep", "round-robin"]


class Jammer(Protocol):
    """Every array has a row for each replica, and a column for each channel."""

    def occupy(self) -> Flags:
        """Say which channels are jammed from the start of this slot."""

    def react(self, primary: Flags, sent: Flags) -> Flags:
        """End the slot with who transmitted where. Returns the channels jammed in reaction."""


class Follower:
    """Occupies every channel on which a secondary user sent in the slot before."""

    def __init__(self, channels: int, replicas: int) -> None:
        self._nowhere = self._last_sent = np.zeros((replicas, channels), dtype=bool)

    def occupy(self) -> Flags:
        return self._last_sent

    def react(self, primary: Flags, sent: Flags) -> Flags:
        self._last_sent = sent
        return self._nowhere


class Sweep:
    """Occupies channel 0 in slot 0, and the next channel in each slot after."""

    def __init__(self, channels: int, replicas: int) -> None:
        self._nowhere = np.zeros((replicas, channels), dtype=bool)
        self._slot = 0

    def occupy(self) -> Flags:
        occupied = self._nowhere.copy()
        occupied[:, self._slot % occupied.shape[1]] = True
        return occupied

    def react(self, primary: Flags, sent: Flags) -> Flags:
        self._slot += 1
        return self._nowhere


class RoundRobinJammer:
    """The paper's jammer: it senses one channel a slot, and jams any traffic that it hears there.

    That is the user's problem with the reward turned round, so Theorem 1 says where to sense next,
    with "traffic" in the place of "idle". It cannot tell a primary user from a secondary one.
    """

    def __init__(self, channels: int, replicas: int, correlation: Correlation) -> None:
        self._nowhere = np.zeros((replicas, channels), dtype=bool)
        self._round_robin = Circle(Setup(channels, correlation=correlation), replicas)

    def occupy(self) -> Flags:
        return self._nowhere

    def react(self, primary: Flags, sent: Flags) -> Flags:
        is_sensed = self._round_robin.select() == np.arange(sent.shape[1])
        jammed: Flags = is_sensed & (primary | sent)
        self._round_robin.observe(np.any(jammed, axis=1, keepdims=True))
        return jammed


def jammer_named(
    kind: JammerKind, channels: int, replicas: int, correlation: Correlation
) -> Jammer:
    """Make a jammer. Only the round-robin one needs the channels' `correlation`."""
    if kind not in get_args(JammerKind):
        raise ModelError(f"jammer is {kind!r}; give one of {', '.join(get_args(JammerKind))}.")
    if kind == "round-robin":
        return RoundRobinJammer(channels, replicas, correlation)
    return Follower(channels, replicas) if kind == "follower" else Sweep(channels, replicas)
