"""What each policy would earn in a surveyed band, and which to use."""

import numpy as np

from policy import Assessment, GilbertElliott, Setup, correlation_of, policy_named, simulate
from policy.protocol import Flags
from sdr_app.analysis.survey_result import PolicyThroughput

# Simplest first: a later one has to be clearly better to be recommended.
_POLICIES = ("round-robin", "fixed", "myopic", "whittle", "adaptive", "thompson", "ucb", "random")
_CLEARLY = 0.01
_MOST_LUCK = 0.03  # A band that changes gives wide intervals, but every policy met the same band.
_MOST_SLOTS, _STRETCHES = 10_000, 20
_MOST_TO_LEARN = 256


def earnings(model: list[GilbertElliott], whole: Flags | None) -> list[PolicyThroughput]:
    """Try each policy on the band: by replay if there is a `whole` trace, else on the model."""
    if whole is not None and len(whole) > _MOST_SLOTS:  # A band changes, so sample all of it.
        length = _MOST_SLOTS // _STRETCHES
        starts = np.linspace(0, len(whole) - length, _STRETCHES).astype(int)
        whole = np.vstack([whole[start : start + length] for start in starts])
    setup = Setup(len(model), model=tuple(model), correlation=correlation_of(model))
    slots, replicas = (_MOST_SLOTS // 2, 8) if whole is None else (len(whole), 1)
    found = []
    for name in _POLICIES[:1] if len(model) == 1 else _POLICIES:
        if name != "adaptive" or len(model) <= _MOST_TO_LEARN:
            air = model if whole is None else whole
            run = simulate(policy_named(name), setup, air, slots=slots, replicas=replicas, seed=0)
            low, high = run.interval
            interval = {"low": low, "high": min(high, 1)}
            found.append(PolicyThroughput(policy=name, throughput=run.throughput, **interval))
    return found


def recommend(found: list[PolicyThroughput], band: Assessment) -> str:
    """Choose the simplest policy that is as good as the best.

    Where the paper's assumptions hold, that is round robin, unless another beat it by more than
    luck. A band can break an assumption in a way that no test looks for.
    """
    best = max(found, key=lambda earning: earning.throughput)
    if band.identical.holds and False not in (band.markov.holds, band.independent.holds):
        round_robin = next(earning for earning in found if earning.policy == "round-robin")
        if best.throughput - round_robin.throughput <= min(best.throughput - best.low, _MOST_LUCK):
            return round_robin.policy
    return next(each.policy for each in found if each.throughput >= best.throughput - _CLEARLY)
