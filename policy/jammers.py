"""Jammers for the slot-level simulator, for many replicas at once.

A jammer can act twice in each slot. Before the secondary users sense, it may occupy channels, which
are then sensed as busy. After they have begun to transmit, it may react to the signals that it
detects, and destroy the packets on those channels.
"""

from typing import Literal, Protocol, get_args

import numpy as np

from policy.errors import ModelError
from policy.model import Correlation
from policy.policies.circle import Circle
from policy.protocol import Flags, Setup

JammerKind = Literal["follower", "sweep", "round-robin"]


class Jammer(Protocol):
    """A jammer. Every array has a row for each replica, and a column for each channel."""

    def occupy(self) -> Flags:
        """Return which channels are jammed from the start of this slot."""

    def react(self, primary: Flags, sent: Flags) -> Flags:
        """End the slot, and return the channels that are jammed in reaction to a signal.

        `primary` and `sent` mark the channels on which primary and secondary users transmitted.
        """


class Follower:
    """Jams every channel on which a secondary user transmitted in the previous slot."""

    def __init__(self, channels: int, replicas: int) -> None:
        self._nowhere = self._last_sent = np.zeros((replicas, channels), dtype=bool)

    def occupy(self) -> Flags:
        return self._last_sent

    def react(self, primary: Flags, sent: Flags) -> Flags:
        self._last_sent = sent
        return self._nowhere


class Sweep:
    """Jams channel 0 in slot 0, and moves to the next channel in each following slot."""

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
    """The paper's round-robin jammer. It senses one channel per slot, and jams any signal there.

    It searches for signals just as a secondary user searches for idle channels. So it follows round
    robin (Theorem 1), with "a signal was found" in place of "idle". It cannot distinguish a primary
    user from a secondary user.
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
    """Create a jammer of this kind. Only the round-robin jammer uses `correlation`."""
    if kind not in get_args(JammerKind):
        raise ModelError(f"jammer is {kind!r}; give one of {', '.join(get_args(JammerKind))}.")
    if kind == "round-robin":
        return RoundRobinJammer(channels, replicas, correlation)
    return Follower(channels, replicas) if kind == "follower" else Sweep(channels, replicas)
