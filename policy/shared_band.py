"""One band with several secondary users and perhaps a jammer, a slot at a time.

The rules of a slot, in order:

1. A channel is free if neither its primary user nor the jammer occupies it.
2. Each user senses with a detector of its own, and sends wherever it senses idle. All sense at the
   same moment, so none can hear that another is about to send.
3. A packet is acknowledged if it was alone on a free channel, and no jammer reacted to it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from policy.jammers import Jammer
from policy.model import SensingErrors, check_probability
from policy.protocol import Choices, Flags


@dataclass(frozen=True)
class PacketLoss:
    """The shares of packets that are lost, though no other user and no jammer was in their way."""

    on_idle: float = 0.0
    over_primary: float = 1.0
    """After a missed detection. A real packet can survive a weak primary user."""

    def __post_init__(self) -> None:
        check_probability("on_idle", self.on_idle)
        check_probability("over_primary", self.over_primary)


IDEAL_LINK = PacketLoss()


class SharedSlot(NamedTuple):
    """What became of each choice in a slot. A user may learn only the first two."""

    sensed_idle: Flags
    delivered: Flags
    hit_primary: Flags
    """A packet was sent on a channel that its primary user held."""
    hit_user: Flags
    """A packet was sent on the same channel as another user's."""
    jammed: Flags
    """The primary user left the channel idle, and the jammer took it."""


class SharedBand:
    """Applies those rules to many replicas. `air` gives each slot's idle channels, flattened."""

    def __init__(
        self,
        air: Iterator[Flags],
        shape: tuple[int, int],
        errors: SensingErrors,
        rng: np.random.Generator,
        jammer: Jammer | None = None,
        loss: PacketLoss = IDEAL_LINK,
    ) -> None:
        self._air, self._shape, self._errors, self._rng = air, shape, errors, rng
        self._jammer, self._loss = jammer, loss
        replicas, channels = shape
        self._row_starts = channels * np.arange(replicas)[:, None]

    def step(self, chosen: Choices) -> SharedSlot:
        """Play one slot. `chosen` has a row for each replica, with all its users' channels."""
        places, air = self._row_starts + chosen, next(self._air)
        idle, jammer = air.take(places), self._jammer
        jammed = jammer.occupy().take(places) if jammer else np.zeros_like(idle)
        sent = self._sense(idle, jammed)
        senders = np.bincount(places[sent], minlength=len(air))
        if jammer:
            reaction = jammer.react(~air.reshape(self._shape), senders.reshape(self._shape) > 0)
            jammed = jammed | (sent & reaction.take(places))
        hit_user = sent & (senders.take(places) > 1)
        delivered = sent & ~hit_user & ~jammed & self._survives(idle)
        return SharedSlot(sent, delivered, sent & ~idle, hit_user, idle & jammed)

    def _sense(self, idle: Flags, jammed: Flags) -> Flags:
        """A jammer is far stronger than a primary user, and is never missed."""
        pfa, pmd = self._errors.pfa, self._errors.pmd
        if not (pfa or pmd):
            return idle & ~jammed
        draws = self._rng.random(idle.shape)
        return np.asarray(np.where(idle, draws >= pfa, draws < pmd) & ~jammed)

    def _survives(self, idle: Flags) -> Flags:
        if self._loss == IDEAL_LINK:
            return idle
        lost = np.where(idle, self._loss.on_idle, self._loss.over_primary)
        return self._rng.random(idle.shape) >= lost
