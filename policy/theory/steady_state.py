"""Round robin's long-run throughput, collisions and variance, with sensing errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

from policy.errors import ModelError
from policy.model import PERFECT, Correlation, GilbertElliott, SensingErrors, correlation_of
from policy.round_robin import RoundRobin
from policy.simulator import simulate
from policy.theory.chains import Chain, Moments, OrderedChain, PositionChain
from policy.theory.closed_form import require_steady_state, throughput_bounds

EXACT_LIMIT = 20
"""The most identical channels that are solved exactly. Unequal ones get 6 fewer."""

_SIMULATED_SLOTS = 500_000
_SATURATED = 2e-4  # About a quarter of what the simulation could resolve.

Basis = Literal["truth", "sensed"]
"""What earns a reward: a slot sensed idle and truly idle, or any slot sensed idle."""


@dataclass(frozen=True)
class SteadyState:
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
    """What round robin earns when it follows the detector's decisions, right or wrong.

    `correlation` is the rule that it follows: by default, the one that suits the channels. Past
    `exact_limit` channels the result is an estimate, and its `method` says so.

    >>> state = steady_state([GilbertElliott(0.2, 0.8)] * 8, SensingErrors(pfa=0.1, pmd=0.05))
    >>> round(state.throughput, 4), round(state.collisions, 4), state.method
    (0.6103, 0.0161, 'exact')
    """
    require_steady_state(channels)
    correlation = correlation or correlation_of(channels)
    first, count = channels[0], len(channels)
    if len(set(channels)) > 1:
        if count <= exact_limit - 6:
            return _solve(PositionChain(channels, correlation), errors, basis)
        return _simulate(channels, errors, correlation, basis)
    if count <= exact_limit:
        return _solve(OrderedChain(first, count, correlation), errors, basis)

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
    """What a radio earns that draws its channel at random each slot: w0 (1 - pfa)."""
    idle = fmean(channel.idle_share for channel in channels)
    return idle * (1 - errors.pfa) + ((1 - idle) * errors.pmd if basis == "sensed" else 0)


def _solve(chain: Chain, errors: SensingErrors, basis: Basis) -> SteadyState:
    """With P one slot and R its rewarded part, the stationary pi = pi P earns U = mass(pi R), and

    variance rate = U (1 - U) + 2 mass(y R),  where  y (I - P) = pi R - U pi  (Poisson's equation).
    """
    sensed_idle = (errors.pmd, 1 - errors.pfa)
    sensed_busy = (1 - errors.pmd, errors.pfa)
    rewarded = sensed_idle if basis == "sensed" else (0, 1 - errors.pfa)
    never = (0, 0)

    def apply(state: Moments) -> Moments:
        """I - P, plus a term that pins the total mass, which I - P alone leaves free."""
        result = chain.step(state, sensed_idle, sensed_busy)
        np.subtract(state, result, out=result)
        result[0] += chain.mass(state)
        return result

    operator = LinearOperator((chain.size, chain.size), matvec=apply, dtype=np.float64)
    start = np.zeros(chain.size)
    start[0] = 1
    stationary = _krylov(operator, start)
    earning = chain.step(stationary, rewarded, never)
    throughput = chain.mass(earning)
    excess = _krylov(operator, earning - throughput * stationary)
    covariance = chain.mass(chain.step(excess, rewarded, never))
    return SteadyState(
        throughput=min(max(0.0, throughput), 1.0),
        collisions=max(0.0, chain.mass(chain.step(stationary, (errors.pmd, 0), never))),
        variance_rate=max(0.0, throughput * (1 - throughput) + 2 * covariance),
    )


def _krylov(operator: "LinearOperator[np.float64]", target: Moments) -> Moments:
    """BiCGSTAB is the quickest on these chains but can break down; GCROT then takes over."""
    # Starting from `target` leaves a residual of no mass. From zero, BiCGSTAB always breaks down.
    for solver, rounds in ((bicgstab, 1000), (gcrotmk, 200)):
        with np.errstate(all="ignore"):
            solution, _ = solver(operator, target, target, rtol=0, atol=1e-10, maxiter=rounds)
            if np.linalg.norm(operator @ solution - target) < 1e-9:
                return np.asarray(solution, dtype=np.float64)
    raise ModelError(
        "These channels settle too slowly, if at all, for a steady state to be computed. "
        "Move p01 and p11 away from 0 and 1."
    )


def _simulate(
    channels: Sequence[GilbertElliott], errors: SensingErrors, rule: Correlation, basis: Basis
) -> SteadyState:
    policy = RoundRobin(len(channels), rule)
    run = simulate(policy, channels, errors, slots=_SIMULATED_SLOTS, seed=0)
    sensed = basis == "sensed"
    variance_rate = run.sensed_variance_rate if sensed else run.variance_rate
    return SteadyState(
        throughput=run.throughput + (run.collisions if sensed else 0),
        collisions=run.collisions,
        variance_rate=variance_rate,
        method="simulated",
        standard_error=math.sqrt(variance_rate / run.slots),
    )
