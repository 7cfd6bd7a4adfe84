"""Air is drawn many slots at a time, and met one slot at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray


class SlotBySlot(Iterator[NDArray[Any]]):
    """Gives a trace's rows, or those of each draw in turn. Unlike a generator, it can be copied."""

    def __init__(self, source: NDArray[Any] | Callable[[], NDArray[Any]]) -> None:
        self._draw = None if isinstance(source, np.ndarray) else source
        self._slots = source if isinstance(source, np.ndarray) else np.empty(0)
        self._next = 0

    def __next__(self) -> NDArray[Any]:
        """Give the next slot."""
        slot: NDArray[Any] = self.next_slots(1)[0]
        return slot

    def next_slots(self, most: int) -> NDArray[Any]:
        """Give at least one slot and at most so many, a row for each."""
        if self._next == len(self._slots):
            if not self._draw:
                raise StopIteration
            self._slots, self._next = self._draw(), 0
        slots = self._slots[self._next : self._next + most]
        self._next += len(slots)
        return slots
