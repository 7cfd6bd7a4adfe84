"""Find the number of channels beyond which more channels add almost no throughput.

This is for a radio that senses one channel per slot (the paper's Corollary 2).
"""

from dataclasses import dataclass

from policy.model import GilbertElliott
from policy.theory.closed_form import throughput_bounds
from policy.theory.steady_state import steady_state

_MOST_SOLVED, _MANY = 16, 4096


@dataclass(frozen=True)
class Saturation:
    """The throughput with very many channels, and the number of channels that nearly reaches it."""

    limit: float
    """The limit of the throughput as N goes to infinity.

    With negative correlation it is an estimate.
    """
    channels: int | None
    """The fewest channels with which the throughput reaches the requested share of its limit.

    The limit is the throughput with infinitely many channels. The value is None if no number of
    channels could be shown to be enough.
    """
    exact: bool
    """Whether `channels` is known to be the smallest number of channels that is enough.

    If False, Theorem 4's lower bound shows that `channels` is enough, but fewer may be enough too.
    """


def saturation(channel: GilbertElliott, share: float = 0.99) -> Saturation:
    """Find how many identical channels are needed to get close to the highest throughput.

    "Close" means at least `share` times the throughput with infinitely many channels.

    The detector is assumed to be perfect.

    Args:
        channel: The model of every channel.
        share: The required share of the throughput with infinitely many channels, from 0 to 1.

    Examples:
        >>> saturation(GilbertElliott(0.2, 0.8)).channels
        4
    """
    if channel.memory >= 0:
        limit = throughput_bounds(channel, _MANY).upper
    else:
        limit = steady_state([channel] * _MANY).throughput
    for count in range(1, _MANY + 1):
        exact = count <= _MOST_SOLVED
        if exact:
            throughput = steady_state([channel] * count).throughput
        else:
            throughput = throughput_bounds(channel, count).lower
        if throughput >= share * limit - 1e-9:
            return Saturation(limit, count, exact)
    return Saturation(limit, None, exact=False)
