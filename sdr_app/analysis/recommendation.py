"""Estimate each policy's throughput in a surveyed band, and recommend a policy."""

import math
from dataclasses import replace

import numpy as np

from policy import (
    Assessment,
    GilbertElliott,
    Setup,
    Simulation,
    correlation_of,
    figures,
    policy_named,
    simulate,
)
from policy.policies import NAMES, traits_of
from policy.protocol import Flags
from policy.unslotted import unslotted_among
from sdr_app.analysis.planning import FineBand
from sdr_app.analysis.survey_result import PolicyThroughput

_CLEARLY = 0.01
# The most that round robin may fall short of the best policy by chance. A changing band gives wide
# intervals, but every policy was tried on the same traffic.
_MOST_LUCK = 0.03
_MOST_SLOTS, _STRETCHES = 10_000, 20
_MOST_CHANNELS_TO_LEARN = 256  # For a policy that needs much memory.


def earnings(
    model: list[GilbertElliott],
    whole: Flags | None,
    stated: Setup,
    band: Assessment,
    fine: FineBand | None = None,
) -> list[PolicyThroughput]:
    """Estimate the throughput that each policy would achieve in a surveyed band.

    Each policy is replayed on the trace `whole`, or simulated on `model` if there is no trace. The
    number of sensed channels and their data rates come from `stated`. For an unslotted band, `fine`
    gives the states at time steps that are shorter than a slot.

    A policy that learns how channels depend on each other is tried only if the channels are not
    independent. It also needs a trace, because the model's channels are always independent.
    """
    is_sampled = whole is not None and len(whole) > _MOST_SLOTS
    if whole is not None and is_sampled:  # A band changes over time, so sample from all of it.
        length = _MOST_SLOTS // _STRETCHES
        starts = np.linspace(0, len(whole) - length, _STRETCHES).astype(int)
        whole = np.vstack([whole[start : start + length] for start in starts])
    setup = replace(stated, model=tuple(model), correlation=correlation_of(model))
    found = []
    are_linked = band.independent.holds is False and whole is not None
    for name in _candidates(len(model), are_linked):
        # Stretches are much quicker to simulate in parallel, but a policy that learns needs them
        # joined.
        parts = traits_of(name).most_replay_parts or _STRETCHES
        run = _try(name, setup, whole, parts if is_sampled else 1)
        low, high = run.interval
        earned = PolicyThroughput(
            policy=name,
            throughput=run.throughput,
            low=low,
            high=high,
            weighted_throughput=run.weighted_throughput if setup.rates else None,
        )
        if fine and (unslotted := unslotted_among(model)):
            layout = unslotted[0].layout
            earned.sensed_idle_share = run.throughput + run.collisions
            earned.net_throughput = figures.net_throughput(run.weighted_throughput, layout)
            earned.interference = figures.interference(run.overlap, layout, fine.idle_shares)
            earned = earned.model_copy(update=fine.harm(run, layout).as_figures())
        found.append(earned)
    return found


def _candidates(channels: int, are_linked: bool) -> list[str]:
    """List the names of the policies to try, the simplest first."""
    ranks = {}
    for name in NAMES:
        traits = traits_of(name)
        is_too_large = traits.check_size and channels > _MOST_CHANNELS_TO_LEARN
        is_needless = traits.links_channels and not are_linked
        if traits.survey_rank is not None and not (is_too_large or is_needless):
            ranks[name] = traits.survey_rank
    simplest_first = sorted(ranks, key=ranks.__getitem__)
    return simplest_first[:1] if channels == 1 else simplest_first


def _try(name: str, setup: Setup, trace: Flags | None, parts: int) -> Simulation:
    """Simulate the named policy on the trace, or on the model if `trace` is None.

    The trace is cut into `parts` pieces, which are simulated in parallel.
    """
    make = policy_named(name)
    if trace is None:
        return simulate(make, setup, setup.model or (), slots=_MOST_SLOTS // 2, replicas=8, seed=0)
    air = np.stack(np.split(trace, parts), axis=1)
    return _end_to_end(simulate(make, setup, air, slots=len(air), replicas=parts, seed=0))


def _end_to_end(parts: Simulation) -> Simulation:
    """Join simulations of the pieces of a trace, as if they were one long simulation.

    The confidence interval is then computed from all 20 batches of slots.
    """
    batches, count = parts.rewards.shape
    counts = [
        np.tile(parts.batch_slots[:, None], count),
        parts.rewards,
        parts.collided,
        parts.worth,
    ]
    slots, rewards, collided, worth = (
        each.T.reshape(batches, count).sum(axis=1, keepdims=True) for each in counts
    )
    return Simulation(
        slots[:, 0],
        rewards,
        collided,
        worth,
        False,
        most=parts.most,
        overlap=parts.overlap,
        channel_overlaps=parts.channel_overlaps,
    )


def recommend(found: list[PolicyThroughput], band: Assessment) -> str:
    """Return the name of the simplest policy that is as good as the best.

    If the band meets the paper's assumptions, this is round robin, unless another policy beat it by
    more than chance. That can happen, because a band can break an assumption in a way that no test
    finds.
    """
    best = max(found, key=lambda earning: earning.worth)
    # Converts a score back to a throughput.
    scale = best.throughput / best.worth if best.worth else 1
    shortfalls = {earning.policy: scale * (best.worth - earning.worth) for earning in found}
    holds = band.identical.holds and False not in (band.markov.holds, band.independent.holds)
    if holds and shortfalls.get("round-robin", math.inf) <= min(
        best.throughput - best.low, _MOST_LUCK
    ):
        return "round-robin"
    return next(policy for policy, shortfall in shortfalls.items() if shortfall <= _CLEARLY)
