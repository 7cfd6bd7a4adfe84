"""Round robin that can sense several (K) channels per slot, from the paper's Appendix B.

A channel that was sensed idle at time t gets the rank +t, and one that was sensed busy gets -t. So
the most recently idle channel comes first. If there is none, the channel that was visited longest
ago comes first. With negative correlation, all ranks change sign in every slot. For K = 1 the
choices are the same as those of `RoundRobin`. Like `RoundRobin`, this policy keeps no beliefs.
"""

import numpy as np

from policy.policies.index import IndexPolicy
from policy.protocol import Flags, Floats, Setup

# The policy remembers about this many slots in which it stayed, and this many in which it hopped.
_WINDOW = 200
_SIGMAS = 2.0


class LastVisit(IndexPolicy):
    """Round robin that can sense several channels per slot, and can learn which rule to follow.

    The positive rule stays on a channel after an idle slot, and the negative rule stays after a
    busy slot. If the setup has no `correlation`, the policy starts with the positive rule. It
    changes to the other rule whenever hopping has found idle channels significantly more often than
    staying.

    This works because a hop finds an idle channel with a probability between p01 and p11. So
    staying is better than hopping under the right rule, and worse under the wrong one.
    """

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        super().__init__(setup, replicas)
        self._ranks = np.empty(self._shape)
        self._ranks[:, setup.best_first()] = -(np.arange(setup.channels) + 1) / (setup.channels + 1)
        self._time = 2.0
        self.negative = np.full(replicas, setup.correlation == "negative")
        """For each replica, whether it currently follows the rule for negative correlation."""
        # Row 0 counts staying, and row 1 counts hopping.
        self._tries, self._wins = np.zeros((2, 2, replicas))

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
        # Add one success and one failure to each count, so that a few slots cannot change the rule.
        shares = (self._wins + 1) / (self._tries + 2)
        variance = (shares * (1 - shares) / (self._tries + 2)).sum(axis=0)
        wrong = shares[1] - shares[0] > _SIGMAS * np.sqrt(variance)
        if wrong.any():
            self.negative ^= wrong
            self._tries[:, wrong] = self._wins[:, wrong] = 0
