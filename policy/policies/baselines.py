"""Baseline policies, which ignore the correlation between one slot and the next."""

import numpy as np

from policy.errors import ModelError
from policy.policies.index import IndexPolicy
from policy.policies.kind import Traits, built_in
from policy.protocol import Flags, Floats, Setup


@built_in("random", Traits(survey_rank=70))
class RandomChoice(IndexPolicy):
    """Senses a random channel in each slot. All channels are equally likely."""

    def indices(self) -> Floats:
        return self._setup.rng.random(self._shape)

    def _learn(self, idle: Flags) -> None:
        pass


@built_in("fixed", Traits(needs_model=True, is_deterministic=True, survey_rank=10))
class Fixed(IndexPolicy):
    """Always senses the same channel.

    The channel is `channel`, if that is given. Otherwise it is the channel with the highest product
    of idle probability and data rate. In a tie, the lowest channel number is used.
    """

    def __init__(self, setup: Setup, replicas: int = 1, channel: int | None = None) -> None:
        super().__init__(setup, replicas)
        shares = [c.idle_share if c.memory < 1 else 0.5 for c in setup.model or ()]
        worth = self._rates * (shares or 1)
        if channel is not None:
            if channel >= setup.channels:
                raise ModelError(
                    f"There is no channel {channel} for the fixed policy to stay on. "
                    f"Give a channel from 0 to {setup.channels - 1}."
                )
            worth[channel] = np.inf
        self._worth = np.broadcast_to(worth, self._shape)

    def indices(self) -> Floats:
        return self._worth

    def _learn(self, idle: Flags) -> None:
        pass


class _Bandit(IndexPolicy):
    """Base class for bandit policies. It counts each channel's idle and busy slots."""

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        super().__init__(setup, replicas)
        self._idle, self._busy = np.zeros((2, *self._shape))

    def _learn(self, idle: Flags) -> None:
        self._idle.ravel()[self._places] += idle
        self._busy.ravel()[self._places] += ~idle


@built_in("ucb", Traits(is_deterministic=True, survey_rank=60, most_replay_parts=5))
class Ucb(_Bandit):
    """The UCB1 bandit policy, which senses the channel with the highest upper confidence bound.

    A channel's bound is the share of its n observations that were idle, plus sqrt(2 ln t / n).
    Here t is the number of observations of all channels together. The policy begins by trying every
    channel once.
    """

    def indices(self) -> Floats:
        visits = self._idle + self._busy + 1e-30
        bonus = np.sqrt(2 * np.log(max(visits[0].sum(), 2)) / visits)
        return np.asarray((self._idle / visits + bonus) * self._rates)


@built_in("thompson", Traits(survey_rank=50, most_replay_parts=5))
class Thompson(_Bandit):
    """A bandit policy that uses Thompson sampling.

    In each slot, it draws each channel's probability of being idle from a beta posterior, and ranks
    the channels by those draws.
    """

    def indices(self) -> Floats:
        return np.asarray(self._setup.rng.beta(self._idle + 1, self._busy + 1) * self._rates)
