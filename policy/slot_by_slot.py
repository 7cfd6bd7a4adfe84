"""An iterator over traffic that is generated many slots at a time, but used one slot at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray


class SlotBySlot(Iterator[NDArray[Any]]):
    """An iterator that gives the channels' states for one slot at a time.

    The states are the rows of a trace, or come from a function that generates many rows in each
    call. Unlike a Python generator, this iterator can be copied.
    """

    def __init__(self, source: NDArray[Any] | Callable[[], NDArray[Any]]) -> None:
        self._draw = None if isinstance(source, np.ndarray) else source
        self._slots = source if isinstance(source, np.ndarray) else np.empty(0)
        self._next = 0

    def __next__(self) -> NDArray[Any]:
        """Return the channels' states in the next slot."""
        slot: NDArray[Any] = self.next_slots(1)[0]
        return slot

    def next_slots(self, most: int) -> NDArray[Any]:
        """Return the channels' states in the next 1 to `most` slots, with a row for each slot."""
        if self._next == len(self._slots):
            if not self._draw:
                raise StopIteration
            self._slots, self._next = self._draw(), 0
        slots = self._slots[self._next : self._next + most]
        self._next += len(slots)
        return slots
