"""The models of a channel and of a detector that the theory uses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from policy.errors import ModelError, NoSteadyStateError

Correlation = Literal["positive", "negative"]
"""The sign of p11 - p01. This is all that round robin needs to know about the channels."""
MoveOn = Literal["sensing", "success"]
"""What a policy observes: the detector's decision, or whether the slot succeeded."""


def check_probability(name: str, value: float) -> None:
    """Raise a `ModelError` that mentions `name` if `value` is not between 0 and 1."""
    if not 0 <= value <= 1:
        raise ModelError(f"{name} is {value}; give a probability from 0 to 1.")


@dataclass(frozen=True)
class GilbertElliott:
    """A two-state Markov channel.

    Examples:
        >>> channel = GilbertElliott(p01=0.25, p11=0.75)
        >>> channel.idle_share, channel.memory, channel.predict(1, slots=2)
        (0.5, 0.5, 0.625)
    """

    p01: float
    """P(idle in the next slot | busy now)."""
    p11: float
    """P(idle in the next slot | idle now)."""

    def __post_init__(self) -> None:
        check_probability("p01", self.p01)
        check_probability("p11", self.p11)

    @property
    def memory(self) -> float:
        """The correlation between the channel's states in successive slots: x = p11 - p01."""
        return self.p11 - self.p01

    @property
    def idle_share(self) -> float:
        """The long-run share of slots in which the channel is idle: w0 = p01 / (p01 + p10)."""
        if self.p01 == 0 and self.p11 == 1:
            raise NoSteadyStateError(
                "With p01 = 0 and p11 = 1, a channel never changes state, so there is no unique "
                "steady state. Raise p01 or lower p11."
            )
        return self.p01 / (self.p01 + (1 - self.p11))

    @property
    def survival(self) -> float:
        """The probability that an idle channel stays idle for the whole transmit time.

        It is always 1 here, because a slotted channel changes state only between slots.
        """
        return 1.0

    def as_sensed(self) -> "GilbertElliott":
        """Return the Markov model that a perfect detector's decisions on this channel follow.

        For a slotted channel, the decisions equal the states, so this returns the channel itself.
        """
        return self

    def predict(self, belief: float, slots: int = 1) -> float:
        """Return the probability that the channel is idle `slots` slots from now.

        `belief` is the probability that it is idle now.

        The formula is w0 + (belief - w0) x^slots.
        """
        if self.memory == 1:
            return belief
        idle_share = self.idle_share
        return idle_share + (belief - idle_share) * self.memory**slots


@dataclass(frozen=True)
class SensingErrors:
    """A detector's error rates."""

    pfa: float = 0.0
    """The probability of a false alarm: P(sensed busy | idle)."""
    pmd: float = 0.0
    """The probability of a missed detection: P(sensed idle | busy)."""

    def __post_init__(self) -> None:
        check_probability("pfa", self.pfa)
        check_probability("pmd", self.pmd)


PERFECT = SensingErrors()


def correlation_of(channels: Sequence[GilbertElliott]) -> Correlation:
    """Return the rule that round robin should follow on these channels.

    The rule is "positive" or "negative", according to the sign of the channels' mean p11 - p01.

    Args:
        channels: A model for each channel.
    """
    return "positive" if sum(channel.memory for channel in channels) >= 0 else "negative"
