"""Each channel's observations, gathered one at a time."""

from array import array
from collections import defaultdict

import numpy as np

from policy.estimation import Visits


class VisitLog:
    """Gathers observations of channels. It keeps only the first `most`, to limit its memory."""

    def __init__(self, most: int) -> None:
        self._room = most
        self._packed: defaultdict[int, array[int]] = defaultdict(lambda: array("q"))

    def add(self, slot: int, channel: int, idle: bool) -> None:
        """Record one channel's state in one slot. If several users sensed it, the first counts."""
        packed = self._packed[channel]
        if self._room and not (packed and packed[-1] >> 1 == slot):
            self._room -= 1
            packed.append(2 * slot + idle)

    def channels(self, count: int) -> list[Visits]:
        """Return the observations of each of `count` channels."""
        packed = (np.array(self._packed[channel], dtype=np.int64) for channel in range(count))
        return [Visits(each >> 1, each & 1 == 1) for each in packed]
