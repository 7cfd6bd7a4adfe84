"""Policies that know the model, and track each channel's probability of being idle (belief)."""

import numpy as np

from policy.errors import ModelError
from policy.policies.index import IndexPolicy
from policy.policies.kind import Traits, built_in
from policy.protocol import Flags, Floats, Setup
from policy.whittle_index import whittle_index


@built_in(
    "myopic", Traits(needs_model=True, is_deterministic=True, hops_in_order=True, survey_rank=20)
)
class Myopic(IndexPolicy):
    """Senses the channels with the highest expected reward in this slot.

    The beliefs are corrected for sensing errors.
    """

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        if setup.model is None:
            raise ModelError(
                f"The {type(self).__name__.lower()} policy needs a model. "
                "Give p01 and p11, or use the adaptive policy, which learns one."
            )
        super().__init__(setup, replicas)
        self._p01, self._p11 = np.array([(c.p01, c.p11) for c in setup.model]).T
        self._memory = self._p11 - self._p01
        self._idle_share = np.array([c.idle_share if c.memory < 1 else 0.5 for c in setup.model])
        self.beliefs = np.tile(np.array(setup.belief or self._idle_share, float), (replicas, 1))

    def indices(self) -> Floats:
        return np.asarray(self.beliefs * self._rates)

    def skip(self, slots: int = 1) -> None:
        self.beliefs -= self._idle_share
        self.beliefs *= self._memory**slots
        self.beliefs += self._idle_share

    def _learn(self, idle: Flags) -> None:
        """Update the sensed channels' probabilities of being idle (beliefs) by Bayes' rule.

        If the model gives the detector's decision a probability of 0, the decision is trusted
        instead of the model.
        """
        errors, prior = self._setup.errors, self.beliefs.take(self._places).clip(0, 1)
        if_idle = prior * np.where(idle, 1 - errors.pfa, errors.pfa)
        either = if_idle + (1 - prior) * np.where(idle, errors.pmd, 1 - errors.pmd)
        posterior = np.divide(if_idle, either, out=idle.astype(float), where=either > 0)
        self.beliefs.ravel()[self._places] = posterior


@built_in(
    "whittle", Traits(needs_model=True, is_deterministic=True, hops_in_order=True, survey_rank=30)
)
class Whittle(Myopic):
    """Ranks channels by Whittle's index, which also values the information that sensing gives.

    This matters when the channels differ from each other.
    """

    def indices(self) -> Floats:
        # The index is constant over a range of beliefs. In that range, the belief breaks the tie.
        index = whittle_index(self.beliefs, self._p01, self._p11) + 1e-6 * self.beliefs
        return np.asarray(index * self._rates)
