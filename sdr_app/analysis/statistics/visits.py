"""Each channel's observations, gathered one at a time."""

from array import array
from collections import defaultdict

import numpy as np

from policy.estimation import Visits


class VisitLog:
    """Records whether a channel was idle each time that it was sensed.

    To limit its memory, it keeps only the first `most` observations, over all channels.
    """

    def __init__(self, most: int) -> None:
        self._room = most
        self._packed: defaultdict[int, array[int]] = defaultdict(lambda: array("q"))

    def add(self, slot: int, channel: int, idle: bool) -> None:
        """Record one channel's state in one slot.

        If several secondary users sensed the channel in that slot, only the first is recorded.
        """
        packed = self._packed[channel]
        if self._room and not (packed and packed[-1] >> 1 == slot):
            self._room -= 1
            packed.append(2 * slot + idle)

    def channels(self, count: int) -> list[Visits]:
        """Return the observations of each of `count` channels."""
        packed = (np.array(self._packed[channel], dtype=np.int64) for channel in range(count))
        return [Visits(each >> 1, each & 1 == 1) for each in packed]
