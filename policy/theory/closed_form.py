"""The paper's closed-form results, for identical channels and a perfect detector.

Variables with one-letter names are named as in the paper.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from policy.errors import ModelError, NoSteadyStateError
from policy.model import GilbertElliott


@dataclass(frozen=True)
class Bounds:
    """A lower and an upper bound on the throughput."""

    lower: float
    """The lower bound, as a share of slots."""
    upper: float
    """The upper bound, as a share of slots."""


def require_steady_state(channels: Sequence[GilbertElliott]) -> None:
    """Raise an error if there are no channels, or if they have no unique steady state."""
    if not channels:
        raise ModelError("There are no channels; give 1 or more.")
    for channel in channels:
        _ = channel.idle_share  # Raises for a channel that never changes.
    if sum(channel.memory == -1 for channel in channels) > 1:
        raise NoSteadyStateError(
            "With p01 = 1 and p11 = 0, channels change state in every slot. The throughput then "
            "depends on their initial states, so there is no unique steady state. Lower p01 or "
            "raise p11."
        )


def two_channel_throughput(channel: GilbertElliott) -> float:
    """Compute round robin's throughput on two identical channels, by Theorem 3.

    In the code, `w` is the mean probability that a channel is idle when the radio moves to it.

    Args:
        channel: The model of both channels.

    Examples:
        >>> round(two_channel_throughput(GilbertElliott(0.2, 0.8)), 10)
        0.65
    """
    require_steady_state([channel] * 2)
    p01, p11, x, w0 = channel.p01, channel.p11, channel.memory, channel.idle_share
    p10 = 1 - p11
    if x >= 0:
        a = w0 * (1 - x**3 * p10 / (p10 * (1 + p11) + p11 * p01))
        p01_2 = channel.predict(0, 2)
        w = p01_2 / (1 - a + p01_2)
        return w / (w + p10)
    b = w0 * (1 + x**3 * p10 / (1 - (1 - p01) * x))
    w = b / (1 - channel.predict(1, 2) + b)
    return p01 / (1 - w + p01)


def throughput_bounds(channel: GilbertElliott, count: int) -> Bounds:
    """Return Theorem 4's bounds on round robin's throughput. For N = 1 or 2, both are exact.

    Args:
        channel: The model of every channel.
        count: The number of channels, N.

    Examples:
        >>> bounds = throughput_bounds(GilbertElliott(0.2, 0.8), 8)
        >>> round(bounds.lower, 4), round(bounds.upper, 4)
        (0.7121, 0.7143)
    """
    require_steady_state([channel] * min(count, 2))
    p01, p11, x, w0 = channel.p01, channel.p11, channel.memory, channel.idle_share
    p10, p00 = 1 - p11, 1 - p01
    if count == 1 or w0 in (0, 1):
        return Bounds(w0, w0)
    if count == 2:
        exact = two_channel_throughput(channel)
        return Bounds(exact, exact)
    if x >= 0:
        c = w0 * (1 - x**count)
        d = w0 * (1 - x ** (count + 1) * p10 / (p10 * (1 + p11) + p11 * p01))
        return Bounds(c / (c + (1 - d + c) * p10), w0 / (p10 + w0))

    def tail(power: int) -> float:
        return (1 - w0) * (1 / (2 - p01) - p01 * x**power / (1 - (x * p00) ** 2))

    p10_2 = p10 * p00 + p11 * p10
    f, g, h = p00 * tail(4), tail(6), tail(2 * count - 1)
    e = p10_2 * (1 + p01) + p01 * (1 - f)
    return Bounds(1 - p10_2 / (e - p01 * h), 1 - p10_2 / (e - p01 * g))
