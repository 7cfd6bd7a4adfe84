"""Round robin and its channels as one Markov chain, stepped without building its matrix.

A distribution over the 2^N channel states is stored as its 2^N central moments. Entry S is
E[product over i in S of 2 (s_i - w0_i)], where S is a bit mask with the first channel in the
highest bit. Entry 0 is the total probability (mass). In this basis, the step of the channels that
are not sensed is diagonal, because each factor is just multiplied by x = p11 - p01.

A slot therefore costs O(2^N), although the matrix has 4^N entries.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from policy.model import Correlation, GilbertElliott

Moments = NDArray[np.float64]
Event = Sequence[NDArray[np.float64]]
"""One outcome of a slot, such as "sensed idle", as a list of one matrix for each channel.

If a channel is sensed and the outcome happens, its matrix multiplies the vector that
describes the probability distribution of that channel's state.
"""


class Chain(Protocol):
    """The joint state of round robin and its channels, and how it changes in one slot."""

    channels: Sequence[GilbertElliott]
    """The models of the channels in the chain. An `Event` has one matrix for each of them."""
    size: int
    """The length of the vectors that represent a probability distribution of this chain.

    The vector [1, 0, 0, ...] is the distribution in the first slot of a run.
    """

    def step(self, state: Moments, seen_idle: Event, seen_busy: Event) -> Moments:
        """Advance the chain's probability distribution by one slot, and return the result.

        The distribution is split into the cases in which the policy observes idle and busy. In each
        case, the policy makes its move, and the channels make one Markov transition.
        """

    def mass(self, state: Moments) -> float:
        """The total probability in `state`."""


class OrderedChain:
    """The Markov chain of round robin on identical channels (the paper's Corollary 1).

    Its state is the list of the channels' states, in the order in which round robin will try them.
    """

    def __init__(
        self, channel: GilbertElliott, count: int, correlation: Correlation, visited: int = 1
    ) -> None:
        self.channels: Sequence[GilbertElliott] = [channel]
        self.size: int = 2**count
        self._visited = visited
        self._decay_of_others = _decay([channel.memory] * (count - visited))
        self._reversal = None
        if correlation == "negative":
            self._reversal = np.arange(self.size).reshape((2,) * count).T.ravel()

    def step(self, state: Moments, seen_idle: Event, seen_busy: Event) -> Moments:
        decayed = state.reshape(2**self._visited, -1) * self._decay_of_others
        moved = self._reordered(decayed, seen_idle[0], seen_busy[0])
        return moved if self._reversal is None else moved.take(self._reversal)

    def mass(self, state: Moments) -> float:
        return float(state[0])

    def _reordered(self, by_head: Moments, stays: Moments, leaves: Moments) -> Moments:
        moved = (stays @ by_head).ravel()  # The channel at the head of the queue stays there.
        moved += (by_head.T @ leaves.T).ravel()  # Or it goes to the back.
        return moved


class PositionChain:
    """The Markov chain of round robin on channels that have different models.

    Its state consists of the channels' states in a fixed order, the channel that round robin is on,
    and the direction in which it hops.
    """

    def __init__(self, channels: Sequence[GilbertElliott], correlation: Correlation) -> None:
        self.channels = channels
        self._positive = correlation == "positive"
        self._shape = (1 if self._positive else 2, len(channels), 2 ** len(channels))
        self.size = int(np.prod(self._shape))
        memories = [channel.memory for channel in channels]
        self._decay_of_others = np.array(
            [_decay([*memories[:n], 1, *memories[n + 1 :]]) for n in range(len(channels))]
        )

    def step(self, state: Moments, seen_idle: Event, seen_busy: Event) -> Moments:
        stay, leave = (seen_idle, seen_busy) if self._positive else (seen_busy, seen_idle)
        before = state.reshape(self._shape) * self._decay_of_others
        after = np.zeros(self._shape)
        directions, count, _ = self._shape
        for direction, place in np.ndindex(directions, count):
            turned = (direction + 1) % directions
            onward = (place + (-1 if turned else 1)) % count
            by_sensed = before[direction, place].reshape(2**place, 2, -1)
            after[turned, place] += (stay[place] @ by_sensed).ravel()
            after[turned, onward] += (leave[place] @ by_sensed).ravel()
        return after.ravel()

    def mass(self, state: Moments) -> float:
        return float(state.reshape(self._shape)[..., 0].sum())


def is_solvable(channels: Sequence[GilbertElliott], limit: int) -> bool:
    """Check whether there are few enough channels to solve round robin's chain exactly.

    There may be up to `limit` identical channels, or `limit` - 6 channels that differ. The chain
    has about the same number of states in both cases.
    """
    return len(channels) <= (limit if len(set(channels)) == 1 else limit - 6)


def exact_chain(
    channels: Sequence[GilbertElliott], correlation: Correlation, limit: int
) -> Chain | None:
    """Build the chain, or return None if it is too large to solve (see `is_solvable`)."""
    if not is_solvable(channels, limit):
        return None
    if len(set(channels)) == 1:
        return OrderedChain(channels[0], len(channels), correlation)
    return PositionChain(channels, correlation)


def on_moments(channel: GilbertElliott, matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    """Convert the 2 x 2 matrix of a slot's outcome to the basis that the chains use.

    The given matrix acts on [P(busy), P(idle)]. The result acts on the channel's central moments.
    """
    w0 = channel.idle_share
    to_moments = np.array([[1, 1], [-2 * w0, 2 * (1 - w0)]])
    to_masses = np.array([[1 - w0, -0.5], [w0, 0.5]])
    return np.asarray(to_moments @ matrix.T @ to_masses)


def _decay(memories: Sequence[float]) -> Moments:
    factors = [np.array([1.0, memory]) for memory in memories]
    return np.asarray(reduce(np.kron, [np.ones(1), *factors]), dtype=np.float64)
