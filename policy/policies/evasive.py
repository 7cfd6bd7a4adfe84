"""A policy that avoids a jammer, and loses little throughput when there is no jammer.

It keeps a posterior probability for N + 2 hypotheses, called suspects: no jammer, a follower
jammer, and a sweeping jammer at each of N phases. Each hypothesis says exactly which channels are
jammed in each slot. A channel that is sensed idle rules out the jammers that would have jammed it.
A channel that is unexpectedly sensed busy makes those jammers more likely. The policy senses the
channel that is most likely to be both idle and not jammed.

A reactive jammer cannot be sensed, because it waits for a packet. Its only sign is a missing
acknowledgement. The policy then leaves that channel for one slot, so that the jammer moves on.
"""

import numpy as np

from policy.policies.beliefs import Myopic
from policy.policies.kind import Traits, built_in
from policy.protocol import Flags, Floats, Setup

_CHANGE = 1e-3  # The probability per slot that a jammer starts, stops or changes its strategy.
_FOLLOWER, _SWEEPS = 1, slice(2, None)


@built_in("evasive", Traits(needs_model=True, is_deterministic=True))
class Evasive(Myopic):
    """Myopic sensing that also considers the probability that each channel is jammed."""

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        super().__init__(setup, replicas)
        self._prior = np.array([0.8, 0.1, *[0.1 / setup.channels] * setup.channels])
        self.suspects = np.tile(self._prior, (replicas, 1))
        """The probability of each hypothesis about the jammer (columns), in each replica (rows).

        Column 0 is "no jammer", and column 1 is "a follower jammer". Column 2 + n is "a sweeping
        jammer that is on channel n in this slot".
        """
        self._sent, self._unanswered = np.zeros((2, *self._shape), dtype=bool)
        self._delivered: Flags | None = None

    def indices(self) -> Floats:
        return np.asarray(super().indices() * (1 - self._risk()) * ~self._unanswered)

    def acknowledge(self, delivered: Flags) -> None:
        """Record which of this slot's packets were delivered."""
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
        """Return each channel's probability of being jammed in this slot."""
        return np.asarray(self.suspects[:, [_FOLLOWER]] * self._sent + self.suspects[:, _SWEEPS])

    def _learn(self, idle: Flags) -> None:
        """Update the probabilities of each jammer, and of each channel being idle, by Bayes' rule.

        A jammed channel gives no information about its primary user.
        """
        errors, prior = self._setup.errors, self.beliefs.take(self._places).clip(0, 1)
        reads_idle = prior * (1 - errors.pfa) + (1 - prior) * errors.pmd
        if_unjammed = np.where(idle, reads_idle, 1 - reads_idle) + 1e-12
        ratio = ~idle / if_unjammed  # The likelihood ratio of the decision: jammed over not jammed.

        risk = self._risk().take(self._places)
        was_jammed = risk * ratio / (risk * ratio + (1 - risk) + 1e-12)
        super()._learn(idle)
        self.beliefs.ravel()[self._places] += was_jammed * (prior - self.beliefs.take(self._places))

        ratios = np.ones(self._shape)
        ratios.ravel()[self._places] = ratio
        self.suspects[:, _FOLLOWER] *= np.where(self._sent, ratios, 1).prod(axis=1)
        self.suspects[:, _SWEEPS] *= ratios
        self.suspects /= self.suspects.sum(axis=1, keepdims=True)
