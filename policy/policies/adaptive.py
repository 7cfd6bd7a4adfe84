"""Learn each channel's p01 and p11 while using it.

Each channel has a likelihood over a grid of models, from P(idle j slots after state s) =
w0 + (s - w0) x^j. Every few slots one model is drawn from it for each channel (Thompson sampling),
and channels are ranked by belief and Whittle's index under the models drawn. A purely myopic
choice never tries a channel that is idle no more often than the others, but for far longer.
Old evidence fades, so the policy follows a band that changes.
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
_SHARPNESS = 1.5  # Plain Thompson sampling explores more than a run of practical length repays.
_REDRAW_SLOTS = 16
MAX_CELLS = 2**19  # Replicas times channels. Each keeps 441 likelihoods, which makes 0.9 GB.
_OLDEST = 64  # Older visits count as this old. Even, so that parity can be kept.


@cache
def _tables() -> tuple[NDArray[np.float32], Floats]:
    """Log-likelihoods by [state, decision, model], and indices by [state, model].

    A channel's state is 2 * (slots since its last visit) + (idle then); 0 before any visit.
    """
    p01, p11 = (axis.ravel() for axis in np.meshgrid(_GRID, _GRID))
    idle_share = p01 / (1 - p11 + p01)
    age, was_idle = np.divmod(np.arange(2 * _OLDEST + 4)[:, None], 2)
    belief = idle_share + (age > 0) * (was_idle - idle_share) * (p11 - p01) ** age
    log_likelihood = np.log(np.stack([1 - belief, belief], axis=1)).astype(np.float32)
    # Under negative correlation the index is flat over many beliefs. Alone, it would let errors in
    # the models decide between them.
    return log_likelihood, (whittle_index(belief, p01, p11) + belief) / 2


def check_size(channels: int, replicas: int, users: int = 1) -> None:
    """Refuse more replicas than fit in memory."""
    if replicas > (most := MAX_CELLS // (channels * users)):
        raise ModelError(
            f"replicas is {replicas}; for the adaptive policy on {channels:,} channels, "
            f"give 1 to {most:,}."
        )


@built_in("adaptive", Traits(check_size=check_size, survey_rank=40, most_replay_parts=2))
class Adaptive(IndexPolicy):
    """Thompson sampling over each channel's model, with channels ranked by Whittle's index."""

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
        """Give P(idle) under the models drawn, at these places of a (replicas, channels) array."""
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
        # The floor keeps exp clear of denormals, which are very slow.
        weights = np.maximum(_SHARPNESS * self._evidence, -40)
        cumulative = np.exp(weights, out=weights).cumsum(axis=1, out=weights)
        draws = self._setup.rng.random((len(cumulative), 1), dtype=np.float32) * cumulative[:, -1:]
        self._models = (cumulative >= draws).argmax(axis=1).reshape(self._shape)
