"""Round robin told by each channel's last visit (the paper's Appendix B), for any K.

A channel seen idle at time t ranks +t, and one seen busy -t. So the latest idle one comes first,
and failing that the one visited longest ago. Under negative correlation every slot flips every
sign. For K = 1 this chooses just as `RoundRobin` does, and it too keeps no beliefs.
"""

import numpy as np

from policy.policies.index import IndexPolicy
from policy.protocol import Flags, Floats, Setup

_WINDOW = 200  # About as many stays, and as many hops, are remembered.
_SIGMAS = 2.0


class LastVisit(IndexPolicy):
    """Round robin for any K, which can also learn its rule.

    With no `correlation` in its setup, it starts on the positive rule and learns.

    Each rule is a claim that staying beats hopping: after an idle slot for the positive rule, and
    after a busy one for the negative. A hop finds an idle channel with a probability between p01
    and p11, so the claim is true of the right rule and false of the wrong one. Whenever hops have
    clearly done better than stays, the rule changes.
    """

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        super().__init__(setup, replicas)
        self._ranks = np.empty(self._shape)
        self._ranks[:, setup.best_first()] = -(np.arange(setup.channels) + 1) / (setup.channels + 1)
        self._time = 2.0
        self.negative = np.full(replicas, setup.correlation == "negative")
        """The rule that each replica follows now."""
        self._tries, self._wins = np.zeros((2, 2, replicas))  # Of stays, and of hops.

    def indices(self) -> Floats:
        return self._ranks

    def skip(self, slots: int = 1) -> None:
        self._time += slots
        if slots % 2 and self._setup.correlation != "positive":
            self._ranks *= -1 if self._setup.correlation else 1 - 2 * self.negative[:, None]

    def _learn(self, idle: Flags) -> None:
        if self._setup.correlation is None:
            self._weigh_rule(np.abs(self._ranks.take(self._places)) == self._time - 1, idle)
        self._ranks.ravel()[self._places] = idle * (2 * self._time) - self._time

    def _weigh_rule(self, stayed: Flags, idle: Flags) -> None:
        kinds = np.array([stayed, ~stayed])
        tries = kinds.sum(axis=2)
        kept = (1 - 1 / _WINDOW) ** tries
        self._tries = kept * self._tries + tries
        self._wins = kept * self._wins + (kinds & idle).sum(axis=2)
        # With a win and a loss added to each, so that a few slots prove nothing.
        shares = (self._wins + 1) / (self._tries + 2)
        variance = (shares * (1 - shares) / (self._tries + 2)).sum(axis=0)
        wrong = shares[1] - shares[0] > _SIGMAS * np.sqrt(variance)
        if wrong.any():
            self.negative ^= wrong
            self._tries[:, wrong] = self._wins[:, wrong] = 0
