"""Unslotted primary users, with exponentially distributed idle and busy times.

Let I and B be the mean idle and busy times. An equivalent model draws a new state at each event of
a Poisson process of rate 1 / I + 1 / B, and that state is idle with probability I / (I + B). The
state at any moment is then the latest draw.

Time is divided into blocks, whose events depend only on the seed, the channel and the block's
number. So only the blocks that are needed are drawn, and no result depends on earlier calls.
"""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from emulator.errors import ConfigError
from emulator.traffic.protocol import step_at

# The mean number of events in a block. A block without events is too unlikely to matter.
_EVENTS_A_BLOCK = 256


class _Block(NamedTuple):
    """The random events in one stretch (block) of time, at which a channel's state is redrawn."""

    times_s: list[float]
    states: list[bool]


class ExponentialTraffic:
    """One primary user per channel, with exponentially distributed idle and busy times.

    Each channel's first state is drawn from its stationary distribution.
    """

    def __init__(
        self, mean_idle_s: Sequence[float], mean_busy_s: Sequence[float], seed: int
    ) -> None:
        if not all(mean_s > 0 for mean_s in (*mean_idle_s, *mean_busy_s)):
            raise ConfigError("Every mean idle time and mean busy time must be over 0.")
        means_s = list(zip(mean_idle_s, mean_busy_s, strict=True))
        self._idle_shares = [idle_s / (idle_s + busy_s) for idle_s, busy_s in means_s]
        self._blocks_s = [_EVENTS_A_BLOCK / (1 / idle_s + 1 / busy_s) for idle_s, busy_s in means_s]
        self._seed = seed
        self._block = lru_cache(3 * len(means_s))(self._draw)

    def state_at(self, channel: int, time_s: float) -> tuple[bool, float]:
        """Return whether a channel is idle at `time_s`, and a time until which that state lasts."""
        block_s = self._blocks_s[channel]
        number = step_at(time_s, block_s)
        times_s, states = self._block(channel, number)
        passed = bisect_right(times_s, time_s)
        until_s = times_s[passed] if passed < len(times_s) else (number + 1) * block_s
        return (
            states[passed - 1] if passed else self._block(channel, number - 1).states[-1]
        ), until_s

    def _draw(self, channel: int, number: int) -> _Block:
        rng = np.random.default_rng([self._seed, channel, number + 1])
        count = max(1, rng.poisson(_EVENTS_A_BLOCK))
        times_s = (number + np.sort(rng.random(count))) * self._blocks_s[channel]
        states = rng.random(count) < self._idle_shares[channel]
        may_change = np.r_[True, states[1:] != states[:-1]]
        return _Block(times_s[may_change].tolist(), states[may_change].tolist())
