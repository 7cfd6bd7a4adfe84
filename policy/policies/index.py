"""The base class for policies that give each channel an index, and sense the K highest."""

from abc import ABC, abstractmethod

import numpy as np

from policy.protocol import Choices, Flags, Floats, Setup


class IndexPolicy(ABC):
    """A `BatchPolicy` that senses the channels with the highest indices."""

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        self._setup = setup
        self._shape = replicas, setup.channels
        self._rates = np.array(setup.rates or [1.0] * setup.channels)
        self._row_starts = setup.channels * np.arange(replicas)[:, None]
        self._places = self._row_starts
        """The positions of the selected channels in a flattened (replicas, channels) array."""

    @abstractmethod
    def indices(self) -> Floats:
        """Return each channel's index, in each replica. In a tie, the lower channel is sensed."""

    @abstractmethod
    def _learn(self, idle: Flags) -> None:
        """Learn from the decisions on the selected channels, which are at `_places`."""

    def select(self) -> Choices:
        if self._setup.sensed == 1:
            chosen = self.indices().argmax(axis=1)[:, None]
        else:
            chosen = np.argsort(-self.indices(), axis=1, kind="stable")[:, : self._setup.sensed]
        self._places = self._row_starts + chosen
        return np.asarray(chosen, dtype=np.intp)

    def observe(self, idle: Flags) -> None:
        self._learn(idle)
        self.skip()

    def skip(self, slots: int = 1) -> None:  # noqa: B027 - time means nothing to some policies.
        """Let `slots` slots pass. By default this does nothing."""
