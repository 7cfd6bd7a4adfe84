"""The interfaces between a policy and the code that runs it."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from policy.errors import ModelError
from policy.model import PERFECT, Correlation, GilbertElliott, MoveOn, SensingErrors

Choices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]


class Policy(Protocol):
    """Chooses one channel in each slot.

    Every slot must end with one call of `observe`, or be counted in a call of `skip`.
    """

    def select(self) -> int:
        """Choose the channel to sense in this slot, counted from 0."""

    def observe(self, idle: bool) -> None:
        """End the slot with the detector's decision on the selected channel."""

    def skip(self, slots: int = 1) -> None:
        """End `slots` slots in which nothing was sensed.

        The channels may have changed meanwhile.
        """


class BatchPolicy(Protocol):
    """Independent copies of a policy, each of which senses K channels. Arrays have a row per copy.

    The simulator runs many rows and a radio runs one, so both use the same code.

    A policy that needs to know which packets were delivered can add a method
    `acknowledge(delivered)`. If packets are transmitted, that method is called just before
    `observe`, with an array of the same shape.
    """

    def select(self) -> Choices:
        """Choose the channels to sense in this slot: K different channels for each copy (row)."""

    def observe(self, idle: Flags) -> None:
        """End the slot with the detector's decision on each selected channel.

        `idle` has the same shape as the array that `select` returned.
        """

    def skip(self, slots: int = 1) -> None:
        """End `slots` slots in which nothing was sensed."""


@dataclass(frozen=True)
class Setup:
    """Everything that a policy may know before its first slot."""

    channels: int
    """The number of channels, N."""
    sensed: int = 1
    """The number of channels that are sensed in each slot, K."""
    model: tuple[GilbertElliott, ...] | None = None
    """A model for each channel. None if the policy is not given the models."""
    errors: SensingErrors = PERFECT
    """The detector's probabilities of false alarm and of missed detection."""
    rates: tuple[float, ...] | None = None
    """Each channel's data rate, in any unit. None means that every rate is 1."""
    correlation: Correlation | None = None
    """The sign of the channels' correlation, "positive" or "negative", for round robin.

    With "positive", round robin stays on a channel while it is idle. With "negative", it stays
    while the channel is busy. With None, it learns which of the two rules to follow.
    """
    belief: tuple[float, ...] | None = None
    """Each channel's probability of being idle in the first slot. None if it is not given."""
    rng: np.random.Generator = field(default_factory=np.random.default_rng)
    """The generator that the policy should use for its random choices."""
    move_on: MoveOn = "sensing"
    """What the policy's `observe` method is told after each slot.

    With "sensing", it is the detector's decision. With "success", it is whether the slot succeeded.
    """

    def __post_init__(self) -> None:
        if not 1 <= self.sensed <= self.channels:
            raise ModelError(
                f"Cannot sense {self.sensed} of {self.channels} channels in each slot. Sense at "
                "least 1, and no more than the number of channels."
            )
        for name in ("model", "rates", "belief"):
            if (values := getattr(self, name)) is not None and len(values) != self.channels:
                raise ModelError(
                    f"{name} has {len(values)} values; give {self.channels}, one for each channel."
                )

    def best_first(self) -> Choices:
        """Return the channel numbers, from the most to the least likely to be idle at the start."""
        return np.argsort(-np.array(self.belief or [0.0] * self.channels), kind="stable")
