"""Estimate round robin's throughput by simulation, if there are too many channels for theory.

Unlike `policy.simulate`, this draws a channel's state only when the channel is sensed, from its
last known state. That costs O(1) per slot for any N, but produces no traffic on which other
policies could be compared.
"""

from collections.abc import Sequence

import numpy as np

from policy.model import Correlation, GilbertElliott, SensingErrors
from policy.protocol import Floats
from policy.round_robin import RoundRobin

_BATCHES, _BATCH_SLOTS = 200, 2500


def estimate_round_robin(
    channels: Sequence[GilbertElliott], errors: SensingErrors, correlation: Correlation
) -> tuple[int, Floats, Floats]:
    """Simulate one long run of round robin, divided into batches of slots.

    Return the number of slots in a batch, the successes in each batch, and the collisions on each
    channel in each batch.
    """
    rng, policy = np.random.default_rng(0), RoundRobin(len(channels), correlation)
    last = [(0, channel.idle_share) for channel in channels]
    rewards, collisions = np.zeros(_BATCHES), np.zeros((_BATCHES, len(channels)))
    for batch in range(_BATCHES):
        draws = rng.random((_BATCH_SLOTS, 2)).tolist()
        for slot, (air, detector) in enumerate(draws, batch * _BATCH_SLOTS + 1):
            chosen = policy.select()
            then, state = last[chosen]
            idle = air < channels[chosen].predict(state, slot - then)
            last[chosen] = slot, idle
            sensed_idle = detector >= errors.pfa if idle else detector < errors.pmd
            policy.observe(sensed_idle)
            if sensed_idle and idle:
                rewards[batch] += 1
            elif sensed_idle:
                collisions[batch, chosen] += 1
    return _BATCH_SLOTS, rewards, collisions
