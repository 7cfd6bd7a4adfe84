"""Upper bounds on the throughput of any policy that senses K of N channels without errors."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from policy.model import GilbertElliott
from policy.protocol import Floats


def genie_bound(
    channels: Sequence[GilbertElliott], sensed: int = 1, rates: Sequence[float] | None = None
) -> float:
    """Return an upper bound on the throughput of any policy: the genie bound.

    It is the throughput of an imaginary radio that knows every channel's state in the previous
    slot. For that radio, a channel's expected reward is p01 (after busy) or p11 (after idle), times
    the channel's data rate. The radio senses the K channels with the highest expected rewards.
    Their sum is computed as the integral over t of min(K, the number of channels whose expected
    reward exceeds t).

    Args:
        channels: A model for each channel.
        sensed: How many channels are sensed in a slot, K.
        rates: Each channel's data rate, in any unit. Default 1.

    Returns:
        The bound in successes per slot, with each success multiplied by its channel's rate.

    Examples:
        >>> round(genie_bound([GilbertElliott(0.2, 0.8)] * 2), 10)
        0.65
    """
    weights = np.array(rates or [1.0] * len(channels))
    worth = weights[:, None] * [(c.p01, c.p11) for c in channels]
    edges = np.unique([0, *worth.ravel()])
    # counts[k, e] is the probability that k channels exceed edge e. The last row is for K or more.
    counts = np.zeros((sensed + 1, len(edges) - 1))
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
    """Return an upper bound on any policy's throughput, by Whittle's relaxation.

    The relaxed policy must sense K channels per slot only on average (Liu and Zhao, 2010). If
    sensing a channel costs m, each channel can be optimised separately. The bound is the minimum
    over m of m K plus each channel's net reward under its best sensing schedule.

    Args:
        channels: A model for each channel.
        sensed: How many channels are sensed in a slot, K.
        rates: Each channel's data rate, in any unit. Default 1.

    Returns:
        The bound in successes per slot, with each success multiplied by its channel's rate.
    """
    kinds = Counter(zip(channels, rates or [1.0] * len(channels), strict=True))
    schedules = [(count, rate, *_schedules(channel)) for (channel, rate), count in kinds.items()]

    def bound_and_slope(cost: float) -> tuple[float, float]:
        bound, slope = cost * sensed, float(sensed)
        for count, rate, rewards, visits in schedules:
            nets = rate * rewards - cost * visits
            if nets[best := nets.argmax()] > 0:
                bound, slope = bound + count * nets[best], slope - count * visits[best]
        return float(bound), slope

    # The bound is convex in the cost, so its minimum is where its slope changes sign.
    cheap, dear = 0.0, max(rate for _, rate in kinds)
    for _ in range(48):
        middle = (cheap + dear) / 2
        cheap, dear = (middle, dear) if bound_and_slope(middle)[1] < 0 else (cheap, middle)
    return bound_and_slope(dear)[0]


def _schedules(channel: GilbertElliott) -> tuple[Floats, Floats]:
    """Return the reward per slot, and how often the channel is sensed, for candidate schedules.

    A schedule says how long to wait before sensing one channel again: one wait after a busy slot,
    and one after an idle slot. Only schedules that can be optimal are included.

    If p11 > p01, the best schedule may wait any time after a busy slot, and does not wait after an
    idle slot. If p11 < p01, it does not wait after a busy slot, and skips at most one slot after an
    idle slot.
    """
    x, w0 = channel.memory, channel.idle_share
    longest = min(100_000, 2 + round(30 / (1 - x))) if x > 0 else 1
    after_busy, after_idle = np.array([(k, 1) for k in range(1, longest + 1)] + [(1, 2)]).T
    recovers, stays = w0 * (1 - x**after_busy), w0 + (1 - w0) * x**after_idle
    idle = recovers / (recovers + 1 - stays)
    visits = 1 / (idle * after_idle + (1 - idle) * after_busy)
    return idle * visits, visits
