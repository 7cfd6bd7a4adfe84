"""Round robin as Theorem 1 describes it: a position on a circle of channels, and a direction."""

import numpy as np

from policy.protocol import Choices, Flags, Setup


class Circle:
    """A fast implementation of round robin for many replicas at once.

    It works only if one channel is sensed per slot, and the sign of the correlation is given.
    """

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        self._order = setup.best_first()
        self._negative = setup.correlation == "negative"
        self._places = np.zeros((replicas, 1), dtype=np.intp)
        self._direction = 1

    def select(self) -> Choices:
        return self._order.take(self._places, mode="wrap")

    def observe(self, idle: Flags) -> None:
        # A busy channel goes to the back of the queue. Then one slot passes, which reverses the
        # queue if the correlation is negative.
        self._places += self._direction * ~idle
        self.skip()

    def skip(self, slots: int = 1) -> None:
        if self._negative and slots % 2:
            self._places -= self._direction
            self._direction = -self._direction
        # numpy wraps an index by repeated subtraction, which is slow for large indices. So keep
        # them small.
        self._places -= len(self._order) * (self._places >= len(self._order))
        if self._negative:
            self._places += len(self._order) * (self._places < 0)
