"""Round robin and its channels as one Markov chain, applied without its matrix.

A distribution over the 2^N channel states is held as its 2^N central moments: entry S, a bit
mask with the first channel highest, is E[product over i in S of 2 (s_i - w0_i)]. Entry 0 is the
total mass. In that basis the air's own step is diagonal, since each factor just decays by
x = p11 - p01. A slot therefore costs O(2^N), where the matrix has 4^N entries.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from policy.model import Correlation, GilbertElliott

Moments = NDArray[np.float64]
Weights = tuple[float, float]
"""The probability of one decision, given that the sensed channel is (busy, idle)."""


class Chain(Protocol):
    """The joint state of round robin and its channels, and one slot's step of it."""

    size: int
    """The length of a state. The state [1, 0, 0, ...] is the first slot of a run."""

    def step(self, state: Moments, sensed_idle: Weights, sensed_busy: Weights) -> Moments:
        """One slot: split the mass by the decision, move each part, and let the air advance."""

    def mass(self, state: Moments) -> float:
        """The total probability in `state`."""


class OrderedChain:
    """Corollary 1, for identical channels: their states in the order of round robin's queue."""

    def __init__(self, channel: GilbertElliott, count: int, correlation: Correlation) -> None:
        self.size: int = 2**count
        self._channel = channel
        self._decay = _decay([channel] * count)
        self._reversal = None
        if correlation == "negative":
            self._reversal = np.arange(self.size).reshape((2,) * count).T.ravel()

    def step(self, state: Moments, sensed_idle: Weights, sensed_busy: Weights) -> Moments:
        moved = self._reordered(state, sensed_idle, sensed_busy)
        if self._reversal is not None:
            moved = moved.take(self._reversal)
        moved *= self._decay
        return moved

    def mass(self, state: Moments) -> float:
        return float(state[0])

    def _reordered(self, state: Moments, sensed_idle: Weights, sensed_busy: Weights) -> Moments:
        by_head = state.reshape(2, -1)
        moved = (weighing(self._channel, sensed_idle) @ by_head).ravel()  # The head stays,
        moved += (by_head.T @ weighing(self._channel, sensed_busy).T).ravel()  # or goes last.
        return moved


class PositionChain:
    """For unequal channels: their states in fixed order, with round robin's place and direction."""

    def __init__(self, channels: Sequence[GilbertElliott], correlation: Correlation) -> None:
        self._channels = channels
        self._positive = correlation == "positive"
        self._shape = (1 if self._positive else 2, len(channels), 2 ** len(channels))
        self._decay = _decay(channels)
        self.size = int(np.prod(self._shape))

    def step(self, state: Moments, sensed_idle: Weights, sensed_busy: Weights) -> Moments:
        stay, leave = (sensed_idle, sensed_busy) if self._positive else (sensed_busy, sensed_idle)
        before, after = state.reshape(self._shape), np.zeros(self._shape)
        directions, count, _ = self._shape
        for direction, place in np.ndindex(directions, count):
            turned = (direction + 1) % directions
            onward = (place + (-1 if turned else 1)) % count
            channel, by_sensed = self._channels[place], before[direction, place]
            by_sensed = by_sensed.reshape(2**place, 2, -1)
            after[turned, place] += (weighing(channel, stay) @ by_sensed).ravel()
            after[turned, onward] += (weighing(channel, leave) @ by_sensed).ravel()
        return (after * self._decay).ravel()

    def mass(self, state: Moments) -> float:
        return float(state.reshape(self._shape)[..., 0].sum())


def is_solvable(channels: Sequence[GilbertElliott], limit: int) -> bool:
    """Tell whether the chain has about as few states as `limit` identical channels give."""
    return len(channels) <= (limit if len(set(channels)) == 1 else limit - 6)


def exact_chain(
    channels: Sequence[GilbertElliott], correlation: Correlation, limit: int
) -> Chain | None:
    """Build the chain, or return None past `limit` identical channels or as many states."""
    if not is_solvable(channels, limit):
        return None
    if len(set(channels)) == 1:
        return OrderedChain(channels[0], len(channels), correlation)
    return PositionChain(channels, correlation)


def _decay(channels: Sequence[GilbertElliott]) -> Moments:
    factors = [np.array([1.0, channel.memory]) for channel in channels]
    return np.asarray(reduce(np.kron, factors), dtype=np.float64)


@lru_cache(256)
def weighing(channel: GilbertElliott, weights: Weights) -> NDArray[np.float64]:
    """The 2 x 2 matrix that scales one channel's busy and idle mass, acting on its moments."""
    w0 = channel.idle_share
    to_moments = np.array([[1, 1], [-2 * w0, 2 * (1 - w0)]])
    to_masses = np.array([[1 - w0, -0.5], [w0, 0.5]])
    return np.asarray(to_moments * weights @ to_masses)
