"""Round robin's long-run throughput, collisions and variance, with sensing errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal

from policy.model import PERFECT, Correlation, GilbertElliott, SensingErrors, correlation_of
from policy.theory.chains import Chain, OrderedChain, exact_chain
from policy.theory.closed_form import require_steady_state, throughput_bounds
from policy.theory.estimate import estimate_round_robin
from policy.theory.solver import NEVER, SolvedChain

EXACT_LIMIT = 20
"""The most identical channels that are solved exactly. Unequal ones get 6 fewer."""

_SATURATED = 2e-4  # About a quarter of what the simulation could resolve.

Basis = Literal["truth", "sensed"]
"""What earns a reward: a slot sensed idle and truly idle, or any slot sensed idle."""


@dataclass(frozen=True)
class SteadyState:
    """Round robin's long-run rates, and how they were found."""

    throughput: float
    """The share of slots that earn a reward."""
    collisions: float
    """The share of slots sensed idle but busy."""
    variance_rate: float
    """lim Var(total reward) / slots. Rewards are correlated, so this is not binomial."""
    method: Literal["exact", "saturated", "simulated"] = "exact"
    """`saturated`: the exact value for fewer channels, past which it has stopped moving."""
    standard_error: float = 0.0
    """Of `throughput`, where that is an estimate."""


def steady_state(
    channels: Sequence[GilbertElliott],
    errors: SensingErrors = PERFECT,
    correlation: Correlation | None = None,
    *,
    basis: Basis = "truth",
    exact_limit: int = EXACT_LIMIT,
) -> SteadyState:
    """Solve for what round robin earns when it follows the detector's decisions, right or wrong.

    `correlation` is the rule that it follows: by default, the one that suits the channels. Past
    `exact_limit` channels the result is an estimate, and its `method` says so.

    >>> state = steady_state([GilbertElliott(0.2, 0.8)] * 8, SensingErrors(pfa=0.1, pmd=0.05))
    >>> round(state.throughput, 4), round(state.collisions, 4), state.method
    (0.6103, 0.0161, 'exact')
    """
    require_steady_state(channels)
    correlation = correlation or correlation_of(channels)
    first, count = channels[0], len(channels)
    if chain := exact_chain(channels, correlation, exact_limit):
        return _solve(chain, errors, basis)
    if len(set(channels)) > 1:
        return _simulate(channels, errors, correlation, basis)

    fewer, more = (_solve(OrderedChain(first, n, correlation), errors, basis) for n in (10, 14))
    change = abs(more.throughput - fewer.throughput)
    if change < _SATURATED and abs(first.memory) <= 0.9:
        estimate = replace(more, method="saturated", standard_error=change)
    else:
        estimate = _simulate(channels, errors, correlation, basis)
    if errors == PERFECT and correlation == correlation_of(channels):
        bounds = throughput_bounds(first, count)
        estimate = replace(
            estimate,
            throughput=min(max(estimate.throughput, bounds.lower), bounds.upper),
            standard_error=min(estimate.standard_error, abs(bounds.upper - bounds.lower)),
        )
    return estimate


def random_choice_throughput(
    channels: Sequence[GilbertElliott], errors: SensingErrors = PERFECT, *, basis: Basis = "truth"
) -> float:
    """Compute what a radio earns that draws its channel at random each slot: w0 (1 - pfa)."""
    idle = fmean(channel.idle_share for channel in channels)
    return idle * (1 - errors.pfa) + ((1 - idle) * errors.pmd if basis == "sensed" else 0)


def _solve(chain: Chain, errors: SensingErrors, basis: Basis) -> SteadyState:
    """With P one slot and R its rewarded part, the stationary pi = pi P earns U = mass(pi R), and

    variance rate = U (1 - U) + 2 mass(y R),  where  y (I - P) = pi R - U pi  (Poisson's equation).
    """
    solved = SolvedChain(chain, errors)
    stationary = solved.stationary
    rewarded = solved.sensed_idle if basis == "sensed" else (0, 1 - errors.pfa)
    earning = chain.step(stationary, rewarded, NEVER)
    throughput = chain.mass(earning)
    excess = solved.solve(earning - throughput * stationary)
    covariance = chain.mass(chain.step(excess, rewarded, NEVER))
    return SteadyState(
        throughput=min(max(0.0, throughput), 1.0),
        collisions=max(0.0, chain.mass(chain.step(stationary, (errors.pmd, 0), NEVER))),
        variance_rate=max(0.0, throughput * (1 - throughput) + 2 * covariance),
    )


def _simulate(
    channels: Sequence[GilbertElliott], errors: SensingErrors, rule: Correlation, basis: Basis
) -> SteadyState:
    slots, rewards, collisions = estimate_round_robin(channels, errors, rule)
    counts = rewards + collisions if basis == "sensed" else rewards
    variance_rate = float(counts.var(ddof=1) / slots)
    return SteadyState(
        throughput=float(counts.mean() / slots),
        collisions=float(collisions.mean() / slots),
        variance_rate=variance_rate,
        method="simulated",
        standard_error=math.sqrt(variance_rate / (slots * len(counts))),
    )
