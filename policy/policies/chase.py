"""Learn which channel comes idle after which, by timing the wait for it.

When idleness travels through the band in some order, the wait on channel j after an idle slot on
channel i measures how far j is behind i in that order. So even a wrong guess teaches something,
which it would not if the radio gave up on j after one busy slot.
"""

import numpy as np

from policy.protocol import Choices, Flags, Setup

_UNTRIED_WAIT = 1.2  # In slots. Once a pair of channels does better, no other is worth a try.
_MOST_TRIES = 200  # Older ones fade, so that a new order can be learnt.


class Chase:
    """Stays on a channel until it is idle, and then goes where the wait has been shortest."""

    def __init__(self, setup: Setup, replicas: int) -> None:
        self._rng, self._rows = setup.rng, np.arange(replicas)
        self._rates = np.array(setup.rates or [1.0] * setup.channels) / max(setup.rates or [1.0])
        self._longest_wait = 2 * setup.channels
        shape = replicas, setup.channels, setup.channels
        self._tries, self._waits = np.zeros((2, *shape), dtype=np.float32)
        """By the channel that was idle, and the one waited on. The waits are means, in slots."""
        self._origin = np.full(replicas, -1)
        """The channel on which this wait began, or -1 if it did not begin with an idle slot."""
        self._waited = np.zeros(replicas)
        self.target: Choices = self._rng.integers(setup.channels, size=replicas, dtype=np.intp)
        """The channel to sense in this slot."""

    def observe(self, sensed: Choices, idle: Flags) -> None:
        """End a slot in which these channels were sensed, be they the targets or not."""
        self._origin[sensed != self.target] = -1
        self._waited += 1
        rows = np.flatnonzero(idle | (self._waited >= self._longest_wait))
        timed = rows[self._origin[rows] >= 0]
        pairs = timed, self._origin[timed], sensed[timed]
        self._tries[pairs] = tries = np.minimum(self._tries[pairs] + 1, _MOST_TRIES)
        self._waits[pairs] += (self._waited[timed] - self._waits[pairs]) / tries

        here = rows, sensed[rows]
        noise = 1e-3 * self._rng.random((len(rows), len(self._rates)))  # It only breaks ties.
        # A wait's spread is about its mean, so this is about one standard error under that.
        root = np.sqrt(self._tries[here])
        hoped_waits = np.where(root > 0, self._waits[here] * root / (root + 1), _UNTRIED_WAIT)
        self.target[rows] = (hoped_waits / self._rates + noise).argmin(axis=1)
        self._origin[rows], self._waited[rows] = np.where(idle[rows], sensed[rows], -1), 0

    def skip(self) -> None:
        """Drop the present wait, whose end may have been in a slot that was lost."""
        self._origin[:] = -1
