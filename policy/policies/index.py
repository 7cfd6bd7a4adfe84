"""The base class for policies that score every channel, and sense those that score highest."""

from abc import ABC, abstractmethod

import numpy as np

from policy.protocol import Choices, Flags, Floats, Setup


class IndexPolicy(ABC):
    """A `BatchPolicy` that gives each channel a score (index), and senses the highest-scoring."""

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        self._setup = setup
        self._shape = replicas, setup.channels
        self._rates = np.array(setup.rates or [1.0] * setup.channels)
        self._row_starts = setup.channels * np.arange(replicas)[:, None]
        self._places = self._row_starts
        """The positions of the selected channels in a flattened (replicas, channels) array."""

    @abstractmethod
    def indices(self) -> Floats:
        """Return each channel's score (index), in each replica.

        The channels with the highest scores are sensed. In a tie, the lower channel number wins.
        """

    @abstractmethod
    def _learn(self, idle: Flags) -> None:
        """Update the policy with the detector's decisions on the channels that it just selected."""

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
        """Update the policy for the passing of `slots` slots. By default this does nothing."""
