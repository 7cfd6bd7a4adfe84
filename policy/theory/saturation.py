"""More channels soon stop helping a radio that senses one (the paper's Corollary 2)."""

from dataclasses import dataclass

from policy.model import GilbertElliott
from policy.theory.closed_form import throughput_bounds
from policy.theory.steady_state import steady_state

_MOST_SOLVED, _MANY = 16, 4096


@dataclass(frozen=True)
class Saturation:
    """The throughput of very many channels, and how few come close to it."""

    limit: float
    """The throughput as N grows without end; an estimate under negative correlation."""
    channels: int | None
    """The fewest that give the wanted share of it. None if no number could be shown to."""
    exact: bool
    """If not, `channels` is enough by Theorem 4's lower bound, and fewer may do."""


def saturation(channel: GilbertElliott, share: float = 0.99) -> Saturation:
    """Find how many such channels give `share` of the limit in N, with a perfect detector.

    Args:
        channel: The model of every channel.
        share: Of the throughput with very many channels, from 0 to 1.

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
