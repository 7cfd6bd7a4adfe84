"""Exact theory for round robin that senses K identical channels per slot, without errors.

As in Corollary 1, the state lists the channels in the order of the queue. The first K are sensed.
The idle ones stay at the front, and the busy ones go to the back. Channels that get the same
decision in one slot then have the same belief, so their order among themselves does not matter.
With sensing errors the order would matter, so this theory covers only a perfect detector.
"""

import numpy as np

from policy.model import PERFECT, Correlation, GilbertElliott, correlation_of
from policy.theory.chains import Moments, OrderedChain
from policy.theory.closed_form import require_steady_state
from policy.theory.solver import SolvedChain

SEVERAL_SENSED_LIMIT = 14
"""The largest number of channels that `several_sensed_throughput` solves."""


class _SeveralSensedChain(OrderedChain):
    def _reordered(self, by_head: Moments, stays: Moments, leaves: Moments) -> Moments:
        """Reorder round robin's queue after a slot in which several channels were sensed.

        The sensed channels are handled one after another. Each stays at the front of the queue, or
        goes to the back. `parts[j]` contains the probabilities of the queue's states, for the case
        that j of the channels handled so far have stayed at the front.
        """
        parts = [by_head.ravel()]
        for _ in range(self._visited):
            after = [np.zeros(self.size) for _ in range(len(parts) + 1)]
            for kept, part in enumerate(parts):
                by_next = part.reshape(2**kept, 2, -1)
                after[kept + 1] += (stays @ by_next).ravel()
                after[kept] += (leaves @ by_next).transpose(0, 2, 1).ravel()
            parts = after
        return np.asarray(np.sum(parts, axis=0))


def several_sensed_throughput(
    channel: GilbertElliott, count: int, sensed: int, correlation: Correlation | None = None
) -> float | None:
    """Compute the mean number of idle channels that round robin finds per slot.

    Returns None for more than `SEVERAL_SENSED_LIMIT` channels.

    Args:
        channel: The model of every channel.
        count: The number of channels, N.
        sensed: How many channels are sensed in a slot, K.
        correlation: Round robin's rule, "positive" or "negative". Default: the sign of the
            channels' mean p11 - p01.

    Examples:
        >>> round(several_sensed_throughput(GilbertElliott(0.2, 0.8), count=8, sensed=2), 4)
        1.4219
    """
    require_steady_state([channel])
    if count > SEVERAL_SENSED_LIMIT:
        return None
    chain = _SeveralSensedChain(channel, count, correlation or correlation_of([channel]), sensed)
    stationary = SolvedChain(chain, PERFECT).stationary
    first_moments = stationary[2 ** (count - 1 - np.arange(sensed))]
    return float(sensed * channel.idle_share + first_moments.sum() / 2)
