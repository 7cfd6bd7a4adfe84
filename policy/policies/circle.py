"""Theorem 1 as printed, for many replicas at once: a place on a circle, and a direction."""

import numpy as np

from policy.protocol import Choices, Flags, Setup


class Circle:
    """The simulator's quick twin of `RoundRobin`, for one sensed channel and a known rule."""

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        self._order = setup.best_first()
        self._negative = setup.correlation == "negative"
        self._places = np.zeros((replicas, 1), dtype=np.intp)
        self._direction = 1

    def select(self) -> Choices:
        return self._order.take(self._places, mode="wrap")

    def observe(self, idle: Flags) -> None:
        # A busy head goes to the back, and then the slot passes, which may reverse the queue.
        self._places += self._direction * ~idle
        self.skip()

    def skip(self, slots: int = 1) -> None:
        if self._negative and slots % 2:
            self._places -= self._direction
            self._direction = -self._direction
        # numpy wraps by repeated subtraction, so keep the places near the circle.
        self._places -= len(self._order) * (self._places >= len(self._order))
        if self._negative:
            self._places += len(self._order) * (self._places < 0)
