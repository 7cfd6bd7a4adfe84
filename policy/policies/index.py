"""What every policy here shares: give each channel a number, and sense the K highest."""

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
        """Where the selected channels are in any flattened (replicas, channels) array."""

    @abstractmethod
    def indices(self) -> Floats:
        """Rank each channel, for each replica. Of equal ones, the lower channel is sensed."""

    @abstractmethod
    def _learn(self, idle: Flags) -> None:
        """Take in the decisions on the channels at `_places`."""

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
        """Let time pass."""
