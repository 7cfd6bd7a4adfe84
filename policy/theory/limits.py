"""Upper bounds on what any policy earns that senses K of N channels, with a perfect detector."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from policy.model import GilbertElliott
from policy.protocol import Floats


def genie_bound(
    channels: Sequence[GilbertElliott], sensed: int = 1, rates: Sequence[float] | None = None
) -> float:
    """Bound any policy by one that is told every channel's state in the last slot.

    Each channel is then worth p01 or p11 times its rate, and the sum of the K highest is the
    integral over t of min(K, how many are worth more than t).

    Args:
        channels: A model for each channel.
        sensed: How many channels are sensed in a slot, K.
        rates: Each channel's data rate, in any unit. Default 1.

    Returns:
        Rewards a slot, each times its rate.

    Examples:
        >>> round(genie_bound([GilbertElliott(0.2, 0.8)] * 2), 10)
        0.65
    """
    weights = np.array(rates or [1.0] * len(channels))
    worth = weights[:, None] * [(c.p01, c.p11) for c in channels]
    edges = np.unique([0, *worth.ravel()])
    counts = np.zeros((sensed + 1, len(edges) - 1))  # P(so many, or K and more, exceed each edge)
    counts[0] = 1
    for channel, (if_busy, if_idle) in zip(channels, worth, strict=True):
        w0 = channel.idle_share
        rising = counts[:-1] * ((1 - w0) * (if_busy > edges[:-1]) + w0 * (if_idle > edges[:-1]))
        counts[:-1] -= rising
        counts[1:] += rising
    return float(np.arange(sensed + 1) @ counts @ np.diff(edges))


def lagrangian_bound(
    channels: Sequence[GilbertElliott], sensed: int = 1, rates: Sequence[float] | None = None
) -> float:
    """Bound any policy by one that senses K channels only on average.

    This is Whittle's relaxation (Liu and Zhao, 2010).

    If each look costs m, the channels decouple. The bound is the least, over m, of m K plus what
    each channel nets on its best schedule.

    Args:
        channels: A model for each channel.
        sensed: How many channels are sensed in a slot, K.
        rates: Each channel's data rate, in any unit. Default 1.

    Returns:
        Rewards a slot, each times its rate.
    """
    kinds = Counter(zip(channels, rates or [1.0] * len(channels), strict=True))
    schedules = [(count, rate, *_schedules(channel)) for (channel, rate), count in kinds.items()]

    def bound_and_slope(cost: float) -> tuple[float, float]:
        bound, slope = cost * sensed, float(sensed)
        for count, rate, earns, looks in schedules:
            nets = rate * earns - cost * looks
            if nets[best := nets.argmax()] > 0:
                bound, slope = bound + count * nets[best], slope - count * looks[best]
        return float(bound), slope

    # The bound is convex in the cost, so its least is where its slope changes sign.
    cheap, dear = 0.0, max(rate for _, rate in kinds)
    for _ in range(48):
        middle = (cheap + dear) / 2
        cheap, dear = (middle, dear) if bound_and_slope(middle)[1] < 0 else (cheap, middle)
    return bound_and_slope(dear)[0]


def _schedules(channel: GilbertElliott) -> tuple[Floats, Floats]:
    """Rewards and looks a slot, for each pair of waits that can be best.

    With x > 0 that is any wait after a busy slot and none after an idle one. With x < 0 it is none
    after a busy slot, and at most one slot's rest after an idle one.
    """
    x, w0 = channel.memory, channel.idle_share
    longest = min(100_000, 2 + round(30 / (1 - x))) if x > 0 else 1
    after_busy, after_idle = np.array([(k, 1) for k in range(1, longest + 1)] + [(1, 2)]).T
    recovers, stays = w0 * (1 - x**after_busy), w0 + (1 - w0) * x**after_idle
    idle = recovers / (recovers + 1 - stays)
    looks = 1 / (idle * after_idle + (1 - idle) * after_busy)
    return idle * looks, looks
