"""Keep out of a jammer's way, at little cost when there is none.

The policy keeps a posterior over N + 2 suspects: no jammer, a follower, and a sweeping jammer at
each of N phases. Every suspect says exactly which channels are jammed in each slot. So a channel
that is sensed idle clears those who would have jammed it, and one that is sensed busy against the
odds points to them. The policy senses where the chance of being both idle and unjammed is highest.

A reactive jammer cannot be sensed, since it waits for our packet. It shows as a missing
acknowledgement, and the answer is to leave that channel for a slot, so that it moves on.
"""

import numpy as np

from policy.policies.beliefs import Myopic
from policy.policies.kind import Traits, built_in
from policy.protocol import Flags, Floats, Setup

_CHANGE = 1e-3  # The chance in each slot that a jammer comes, goes or changes its ways.
_FOLLOWER, _SWEEPS = 1, slice(2, None)


@built_in("evasive", Traits(needs_model=True, is_deterministic=True))
class Evasive(Myopic):
    """Myopic sensing that also weighs the risk of a jammer on each channel."""

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        super().__init__(setup, replicas)
        self._prior = np.array([0.8, 0.1, *[0.1 / setup.channels] * setup.channels])
        self.suspects = np.tile(self._prior, (replicas, 1))
        """Nobody, the follower, and then the sweep that is on each channel in this slot."""
        self._sent, self._unanswered = np.zeros((2, *self._shape), dtype=bool)
        self._delivered: Flags | None = None

    def indices(self) -> Floats:
        return np.asarray(super().indices() * (1 - self._risk()) * ~self._unanswered)

    def acknowledge(self, delivered: Flags) -> None:
        """Take note of which of this slot's packets got through."""
        self._delivered = delivered

    def observe(self, idle: Flags) -> None:
        delivered, self._delivered = self._delivered, None
        super().observe(idle)
        self._sent.ravel()[self._places] = idle
        if delivered is not None:
            self._unanswered.ravel()[self._places] = idle & ~delivered

    def skip(self, slots: int = 1) -> None:
        super().skip(slots)
        self._sent[:] = self._unanswered[:] = False
        self.suspects[:, _SWEEPS] = np.roll(self.suspects[:, _SWEEPS], slots, axis=1)
        self.suspects += (1 - (1 - _CHANGE) ** slots) * (self._prior - self.suspects)

    def _risk(self) -> Floats:
        """Give each channel's chance of being jammed in this slot."""
        return np.asarray(self.suspects[:, [_FOLLOWER]] * self._sent + self.suspects[:, _SWEEPS])

    def _learn(self, idle: Flags) -> None:
        """Bayes' rule, for the suspects and for the channels. A jammed one shows nothing."""
        errors, prior = self._setup.errors, self.beliefs.take(self._places).clip(0, 1)
        reads_idle = prior * (1 - errors.pfa) + (1 - prior) * errors.pmd
        if_unjammed = np.where(idle, reads_idle, 1 - reads_idle) + 1e-12
        ratio = ~idle / if_unjammed  # The decision's likelihood if jammed, over that if not.

        risk = self._risk().take(self._places)
        was_jammed = risk * ratio / (risk * ratio + (1 - risk) + 1e-12)
        super()._learn(idle)
        self.beliefs.ravel()[self._places] += was_jammed * (prior - self.beliefs.take(self._places))

        ratios = np.ones(self._shape)
        ratios.ravel()[self._places] = ratio
        self.suspects[:, _FOLLOWER] *= np.where(self._sent, ratios, 1).prod(axis=1)
        self.suspects[:, _SWEEPS] *= ratios
        self.suspects /= self.suspects.sum(axis=1, keepdims=True)
