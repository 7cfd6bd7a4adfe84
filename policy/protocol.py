"""The seams between a policy and whatever runs it."""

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
    """Chooses a channel each slot. Every slot ends with one `observe` or is counted in a `skip`."""

    def select(self) -> int:
        """Choose the channel to sense in this slot, counted from 0."""

    def observe(self, idle: bool) -> None:
        """End the slot with the detector's decision on the selected channel."""

    def skip(self, slots: int = 1) -> None:
        """End `slots` slots in which the air moved on and nothing was sensed."""


class BatchPolicy(Protocol):
    """Independent copies of a policy that sense K channels each: a row for each copy.

    The simulator runs many rows and a radio runs one, so the same code serves both.

    One that wants to know its packets' fate also has a method `acknowledge(delivered)`. Where
    packets are sent, that is called just before `observe`, with an array laid out in the same way.
    """

    def select(self) -> Choices:
        """Choose K different channels in each row."""

    def observe(self, idle: Flags) -> None:
        """End the slot with the decisions, laid out as the selection was."""

    def skip(self, slots: int = 1) -> None:
        """End `slots` slots in which nothing was sensed."""


@dataclass(frozen=True)
class Setup:
    """All that a policy may know before its first slot."""

    channels: int
    sensed: int = 1
    """K: how many channels are sensed in a slot."""
    model: tuple[GilbertElliott, ...] | None = None
    errors: SensingErrors = PERFECT
    rates: tuple[float, ...] | None = None
    """What an idle slot is worth on each channel; 1 if None."""
    correlation: Correlation | None = None
    """Round robin's rule. None has it learn the rule."""
    belief: tuple[float, ...] | None = None
    """Each channel's probability of being idle in the first slot."""
    rng: np.random.Generator = field(default_factory=np.random.default_rng)
    move_on: MoveOn = "sensing"
    """With `success`, it is told whether each slot earned, in place of the decision."""

    def __post_init__(self) -> None:
        if not 1 <= self.sensed <= self.channels:
            raise ModelError(
                f"Cannot sense {self.sensed} of {self.channels} channels. Sense fewer."
            )
        for name in ("model", "rates", "belief"):
            if (values := getattr(self, name)) is not None and len(values) != self.channels:
                raise ModelError(f"{name} has {len(values)} values; give {self.channels}.")

    def best_first(self) -> Choices:
        """Order the channels by their initial belief, highest first."""
        return np.argsort(-np.array(self.belief or [0.0] * self.channels), kind="stable")
