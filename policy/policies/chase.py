"""Learn the order in which channels become idle, by measuring waiting times.

Suppose that the channels become idle one after another, in a fixed order. After an idle slot on
channel i, the time spent waiting for channel j to become idle shows how far j is behind i in that
order. So even a wrong guess gives information, which it would not if the radio left j after one
busy slot.
"""

import numpy as np

from policy.protocol import Choices, Flags, Setup

# The wait that is assumed for an untried pair of channels, in slots. Once a pair has a shorter
# wait, untried pairs are not tried.
_UNTRIED_WAIT = 1.2
_MOST_TRIES = 200  # Older tries lose weight, so that a new order can be learnt.


class Chase:
    """Learns which channel tends to become idle after which, and follows that order.

    It stays on a channel until that channel is idle. It then moves to the channel for which the
    wait from there has been shortest on average.
    """

    def __init__(self, setup: Setup, replicas: int) -> None:
        self._rng, self._rows = setup.rng, np.arange(replicas)
        self._rates = np.array(setup.rates or [1.0] * setup.channels) / max(setup.rates or [1.0])
        self._longest_wait = 2 * setup.channels
        shape = replicas, setup.channels, setup.channels
        self._tries, self._waits = np.zeros((2, *shape), dtype=np.float32)
        """For each pair of channels (i, j), the statistics of waiting for j after i was idle.

        They are the number of waits so far, and their mean length in slots. The axes are the
        replica, i and j.
        """
        self._origin = np.full(replicas, -1)
        """The channel that was idle just before the current wait, or -1 if there was none."""
        self._waited = np.zeros(replicas)
        self.target: Choices = self._rng.integers(setup.channels, size=replicas, dtype=np.intp)
        """The channel to sense in this slot."""

    def observe(self, sensed: Choices, idle: Flags) -> None:
        """End a slot with the detector's decision on the channel that each replica sensed.

        The channels in `sensed` may differ from those that this object proposed in `target`.
        """
        self._origin[sensed != self.target] = -1
        self._waited += 1
        rows = np.flatnonzero(idle | (self._waited >= self._longest_wait))
        timed = rows[self._origin[rows] >= 0]
        pairs = timed, self._origin[timed], sensed[timed]
        self._tries[pairs] = tries = np.minimum(self._tries[pairs] + 1, _MOST_TRIES)
        self._waits[pairs] += (self._waited[timed] - self._waits[pairs]) / tries

        here = rows, sensed[rows]
        # The noise only breaks ties.
        noise = 1e-3 * self._rng.random((len(rows), len(self._rates)))
        # A wait's standard deviation is about equal to its mean, so this optimistic estimate is
        # about one standard error below the mean wait.
        root = np.sqrt(self._tries[here])
        hoped_waits = np.where(root > 0, self._waits[here] * root / (root + 1), _UNTRIED_WAIT)
        self.target[rows] = (hoped_waits / self._rates + noise).argmin(axis=1)
        self._origin[rows], self._waited[rows] = np.where(idle[rows], sensed[rows], -1), 0

    def skip(self) -> None:
        """Stop timing the wait for the current channel, because slots were lost.

        The channel may have been idle in a lost slot, so the measured wait could be too long.
        """
        self._origin[:] = -1
