"""A policy that learns each channel's p01 and p11 while it uses the channels.

For each channel it keeps the likelihood of every model on a grid, computed from P(idle j slots
after state s) = w0 + (s - w0) x^j. Every few slots it draws one model for each channel from that
likelihood (Thompson sampling). It then ranks the channels by their belief and their Whittle index
under the drawn models. The index is needed because a purely myopic policy would never try a channel
that has the same idle share as the others, but much longer idle periods.

Old observations gradually lose weight, so the policy follows a band that changes.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from policy.errors import ModelError
from policy.policies.index import IndexPolicy
from policy.policies.kind import Traits, built_in
from policy.protocol import Choices, Flags, Floats, Setup
from policy.whittle_index import whittle_index

MEMORY_SLOTS = 5000
_GRID = np.array([0.01, *np.linspace(0.05, 0.95, 19), 0.99])
# The likelihood is raised to this power, which reduces exploration. Plain Thompson sampling
# explores more than is useful in a run of practical length.
_SHARPNESS = 1.5
_REDRAW_SLOTS = 16
# The limit on replicas times channels. Each cell stores 441 likelihoods, or 0.9 GB in total.
MAX_CELLS = 2**19
# An older visit counts as this many slots old. The number is even, so that an odd age can stay odd.
_OLDEST = 64


@cache
def _tables() -> tuple[NDArray[np.float32], Floats]:
    """Precompute two look-up tables for every candidate model (p01, p11) on the grid.

    The first table has the log-likelihood of a detector's decision, and its axes are [state,
    decision, model]. The second has the index by which channels are ranked, and its axes are
    [state, model].

    Here a channel's state encodes its last observation, as 2 * (slots since it was sensed) + (1 if
    it was idle then). Before the first observation, the state is 0.
    """
    p01, p11 = (axis.ravel() for axis in np.meshgrid(_GRID, _GRID))
    idle_share = p01 / (1 - p11 + p01)
    age, was_idle = np.divmod(np.arange(2 * _OLDEST + 4)[:, None], 2)
    belief = idle_share + (age > 0) * (was_idle - idle_share) * (p11 - p01) ** age
    log_likelihood = np.log(np.stack([1 - belief, belief], axis=1)).astype(np.float32)
    # With negative correlation, the Whittle index is constant over a wide range of beliefs.
    # Averaging it with the belief stops errors in the models from deciding between such channels.
    return log_likelihood, (whittle_index(belief, p01, p11) + belief) / 2


def check_size(channels: int, replicas: int, users: int = 1) -> None:
    """Raise a `ModelError` if this many replicas would need too much memory."""
    if replicas > (most := MAX_CELLS // (channels * users)):
        raise ModelError(
            f"replicas is {replicas}, which needs too much memory for the adaptive policy on "
            f"{channels:,} channels; give 1 to {most:,} replicas."
        )


@built_in("adaptive", Traits(check_size=check_size, survey_rank=40, most_replay_parts=2))
class Adaptive(IndexPolicy):
    """A policy that learns each channel's p01 and p11 while it runs.

    It draws a plausible model for each channel (Thompson sampling), and uses those models to rank
    the channels by belief and Whittle index.
    """

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        check_size(setup.channels, replicas)
        super().__init__(setup, replicas)
        self._log_likelihood, self._index = _tables()
        self._evidence = np.zeros((replicas * setup.channels, len(_GRID) ** 2), dtype=np.float32)
        self._states = np.zeros(self._shape, dtype=np.intp)
        self._since_draw = 0
        older = np.arange(len(self._index)) + 2
        older[-2:] -= 4
        older[:2] = 0
        self._older = older
        self._draw_models()

    def indices(self) -> Floats:
        return np.asarray(self._index[self._states, self._models] * self._rates)

    def beliefs_at(self, places: Choices) -> Floats:
        """Return the probability that channels are idle, according to their current drawn models.

        `places` are indices into a flattened (replicas, channels) array.
        """
        states, models = self._states.take(places), self._models.take(places)
        return np.asarray(np.exp(self._log_likelihood[states, 1, models]), dtype=float)

    def observe(self, idle: Flags) -> None:
        self._learn(idle)
        self._age(1)
        self._states.ravel()[self._places] = 2 + idle

    def skip(self, slots: int = 1) -> None:
        self._age(slots)

    def _age(self, slots: int) -> None:
        for _ in range(min(slots, _OLDEST + slots % 2)):
            self._states = self._older.take(self._states)
        self._since_draw += slots
        if self._since_draw >= _REDRAW_SLOTS:
            self._evidence *= np.float32(np.exp(-self._since_draw / MEMORY_SLOTS))
            self._since_draw = 0
            self._draw_models()

    def _learn(self, idle: Flags) -> None:
        states = self._states.take(self._places)
        self._evidence[self._places] += self._log_likelihood[states, idle.astype(np.intp)]

    def _draw_models(self) -> None:
        self._evidence -= self._evidence.max(axis=1, keepdims=True)
        # The lower limit keeps exp from producing denormal numbers, which are very slow.
        weights = np.maximum(_SHARPNESS * self._evidence, -40)
        cumulative = np.exp(weights, out=weights).cumsum(axis=1, out=weights)
        draws = self._setup.rng.random((len(cumulative), 1), dtype=np.float32) * cumulative[:, -1:]
        self._models = (cumulative >= draws).argmax(axis=1).reshape(self._shape)
