"""One long run of round robin, for channels too many to solve.

Unlike `policy.simulate`, it draws a channel only when that is visited, from its last known state.
That costs O(1) a slot at any N, but gives no air on which to compare policies.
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
    """Simulate one long run.

    Returns a batch's length, each batch's rewards, and its collisions on each channel.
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
