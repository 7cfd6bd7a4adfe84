"""Slot-level Monte Carlo: a policy against the channel model, with no samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from policy.errors import ModelError
from policy.model import PERFECT, GilbertElliott, SensingErrors
from policy.protocol import Policy

_BATCHES = 200


@dataclass(frozen=True)
class Simulation:
    """Shares of slots. A variance rate is lim Var(count) / slots, here from batch means."""

    slots: int
    throughput: float
    """Sensed idle and truly idle."""
    collisions: float
    """Sensed idle but busy."""
    variance_rate: float
    """Of the throughput."""
    sensed_variance_rate: float
    """Of throughput plus collisions, which is all that a radio without ground truth sees."""


def simulate(
    policy: Policy,
    channels: Sequence[GilbertElliott],
    errors: SensingErrors = PERFECT,
    *,
    slots: int,
    seed: int,
) -> Simulation:
    """Run `policy` for `slots`, rounded down to whole batches, from stationary channels."""
    batch_slots = slots // _BATCHES
    if batch_slots < 1:
        raise ModelError(f"slots is {slots}; give at least {_BATCHES}.")
    rng = np.random.default_rng(seed)
    # A channel is drawn only when visited, from its last known state: O(1) a slot at any N.
    last = [(0, channel.idle_share) for channel in channels]
    rewards, collisions = np.zeros((2, _BATCHES))
    for batch in range(_BATCHES):
        draws = rng.random((batch_slots, 2)).tolist()
        for slot, (air, detector) in enumerate(draws, batch * batch_slots + 1):
            chosen = policy.select()
            then, state = last[chosen]
            idle = air < channels[chosen].predict(state, slot - then)
            last[chosen] = slot, idle
            sensed_idle = detector >= errors.pfa if idle else detector < errors.pmd
            policy.observe(sensed_idle)
            if sensed_idle:
                (rewards if idle else collisions)[batch] += 1
    return Simulation(
        slots=batch_slots * _BATCHES,
        throughput=float(rewards.mean() / batch_slots),
        collisions=float(collisions.mean() / batch_slots),
        variance_rate=float(rewards.var(ddof=1) / batch_slots),
        sensed_variance_rate=float((rewards + collisions).var(ddof=1) / batch_slots),
    )
