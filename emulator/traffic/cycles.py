"""Primary users that repeat a fixed list of busy and idle times."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

from emulator.draws import uniform
from emulator.errors import ConfigError


class CyclicTraffic:
    """One primary user per channel, which starts at a random point in its repeating cycle.

    A cycle is a busy time, then an idle time, and so on in pairs.
    """

    def __init__(self, cycles_s: Sequence[Sequence[float]], seed: int) -> None:
        if not all(cycle and len(cycle) % 2 == 0 and min(cycle) > 0 for cycle in cycles_s):
            raise ConfigError(
                "A cycle must consist of pairs of a busy time and an idle time, all greater than 0."
            )
        self._switches_s = [list(accumulate(cycle)) for cycle in cycles_s]
        self._phases_s = [
            uniform(b"phase", seed, channel) * switches_s[-1]
            for channel, switches_s in enumerate(self._switches_s)
        ]

    def state_at(self, channel: int, time_s: float) -> tuple[bool, float]:
        """Return whether a channel is idle at `time_s`, and the time of its next change."""
        switches_s = self._switches_s[channel]
        into_cycle_s = (time_s + self._phases_s[channel]) % switches_s[-1]
        passed = bisect_right(switches_s, into_cycle_s)
        until_s = time_s + switches_s[passed] - into_cycle_s
        return passed % 2 == 1, max(until_s, math.nextafter(time_s, math.inf))
