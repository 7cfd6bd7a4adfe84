"""Round robin's long-run throughput, collisions and variance, with sensing errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal

import numpy as np

from policy.band import IDEAL_LINK, PacketLoss
from policy.model import PERFECT, Correlation, GilbertElliott, MoveOn, SensingErrors, correlation_of
from policy.policies import policy_named
from policy.protocol import Floats, Setup
from policy.simulator import simulate_users
from policy.theory.chains import Chain, OrderedChain, exact_chain
from policy.theory.closed_form import require_steady_state, throughput_bounds
from policy.theory.estimate import estimate_round_robin
from policy.theory.solver import SolvedChain
from policy.theory.visit import Visit, visit_to
from policy.unslotted import unslotted_among

EXACT_LIMIT = 20
"""The largest number of identical channels that is solved exactly.

If the channels differ, the limit is 6 lower.
"""

_SIMULATED_SLOTS, _SIMULATED_CELLS = 4000, 2048
# A smaller change in throughput is negligible: about a quarter of what a simulation could resolve.
_SATURATED = 2e-4

Basis = Literal["truth", "sensed"]
"""Which slots count as successful.

With "truth", a slot must be sensed idle and really be idle. With "sensed", every slot that is
sensed idle counts.
"""


@dataclass(frozen=True)
class SteadyState:
    """Round robin's long-run throughput and collisions, and how they were computed."""

    throughput: float
    """The share of slots that succeed."""
    collisions: float
    """The share of slots that are sensed idle, but are busy during some of the transmit time."""
    variance_rate: float
    """The variance of the number of successes in a long run, divided by the number of slots.

    It differs from the binomial variance, because successes in successive slots are correlated.
    """
    method: Literal["exact", "saturated", "simulated"] = "exact"
    """How the result was computed: "exact", "saturated" or "simulated".

    A "saturated" result is the exact value for fewer channels, where adding more channels has
    almost no effect.
    """
    standard_error: float = 0.0
    """The standard error of `throughput`. It is 0 if the result is exact."""
    overlap: float = 0.0
    """Collisions per slot, weighted by how long each collision lasts.

    The weight is the share of the transmit time in which the primary user is active.
    """
    channel_overlaps: tuple[float, ...] = ()
    """For each channel, the collisions per slot on that channel, weighted by how long they last."""


@dataclass(frozen=True)
class _Radio:
    """The properties of the secondary user that determine its long-run results."""

    errors: SensingErrors
    rule: Correlation
    basis: Basis
    move_on: MoveOn
    loss: PacketLoss

    def observed(self, visit: Visit) -> Floats:
        return visit.sent if self.move_on == "sensing" else visit.delivered(self.loss)

    def rewarded_and_seen(self, visit: Visit) -> Floats:
        return self.observed(visit) if self.basis == "sensed" else visit.delivered(self.loss)

    def rewarded_unseen(self, visit: Visit) -> Floats:
        """Return the matrix for slots that count as successes, but that the policy sees fail.

        In such a slot the channel is sensed idle, but the packet is not delivered. It counts as a
        success only if `basis` is "sensed". It looks like a failure only if `move_on` is "success".
        """
        return visit.sent - self.observed(visit) if self.basis == "sensed" else np.zeros((2, 2))

    def is_plain(self, channels: Sequence[GilbertElliott]) -> bool:
        """Check whether the paper's assumptions apply, except that the detector may make errors.

        They apply if the traffic is slotted, packets are lost only in collisions, and the policy
        observes the detector's decisions.
        """
        is_usual = self.move_on == "sensing" and self.loss == IDEAL_LINK
        return is_usual and not unslotted_among(channels)


def steady_state(
    channels: Sequence[GilbertElliott],
    errors: SensingErrors = PERFECT,
    correlation: Correlation | None = None,
    *,
    basis: Basis = "truth",
    exact_limit: int = EXACT_LIMIT,
    move_on: MoveOn = "sensing",
    loss: PacketLoss = IDEAL_LINK,
) -> SteadyState:
    """Compute round robin's long-run throughput, including the effect of sensing errors.

    Args:
        channels: A `GilbertElliott` or an `UnslottedChannel` for each channel.
        errors: The detector's probabilities of false alarm and of missed detection.
        correlation: Round robin's rule, "positive" or "negative". Default: the sign of the
            channels' mean p11 - p01.
        basis: Which slots count as successful: those that really succeeded ("truth"), or all that
            were sensed idle ("sensed").
        exact_limit: The largest number of identical channels to solve exactly, or 6 fewer if they
            differ. With more, the result is an estimate, as its `method` shows.
        move_on: What the policy observes: the detector's decision ("sensing"), or whether the slot
            succeeded ("success").
        loss: The shares of packets that are lost on an idle channel, and on a busy channel.

    Examples:
        >>> state = steady_state([GilbertElliott(0.2, 0.8)] * 8, SensingErrors(pfa=0.1, pmd=0.05))
        >>> round(state.throughput, 4), round(state.collisions, 4), state.method
        (0.6103, 0.0161, 'exact')
    """
    require_steady_state(channels)
    radio = _Radio(errors, correlation or correlation_of(channels), basis, move_on, loss)
    state = _solve_or_estimate(channels, radio, exact_limit)
    if len(set(channels)) > 1:
        return state
    # In the long run, round robin visits identical channels equally often.
    return replace(state, channel_overlaps=(state.overlap / len(channels),) * len(channels))


def _solve_or_estimate(
    channels: Sequence[GilbertElliott], radio: _Radio, exact_limit: int
) -> SteadyState:
    first, count = channels[0], len(channels)
    errors, correlation = radio.errors, radio.rule
    if chain := exact_chain(channels, correlation, exact_limit):
        return _solve(chain, radio)
    if len(set(channels)) > 1:
        return _simulate(channels, radio)

    fewer, more = (_solve(OrderedChain(first, n, correlation), radio) for n in (10, 14))
    change = abs(more.throughput - fewer.throughput)
    if change < _SATURATED and abs(first.memory) <= 0.9:
        estimate = replace(more, method="saturated", standard_error=change)
    else:
        estimate = _simulate(channels, radio)
    if errors == PERFECT and radio.is_plain(channels) and correlation == correlation_of(channels):
        bounds = throughput_bounds(first, count)
        estimate = replace(
            estimate,
            throughput=min(max(estimate.throughput, bounds.lower), bounds.upper),
            standard_error=min(estimate.standard_error, abs(bounds.upper - bounds.lower)),
        )
    return estimate


def random_choice_throughput(
    channels: Sequence[GilbertElliott],
    errors: SensingErrors = PERFECT,
    *,
    basis: Basis = "truth",
    loss: PacketLoss = IDEAL_LINK,
) -> float:
    """Compute the throughput of a radio that picks a random channel in each slot: w0 (1 - pfa).

    Args:
        channels: A model for each channel.
        errors: The detector's probabilities of false alarm and of missed detection.
        basis: Which slots count as successful: those that really succeeded ("truth"), or all that
            were sensed idle ("sensed").
        loss: The shares of packets that are lost on an idle channel, and on a busy channel.
    """
    visits = ((channel.idle_share, visit_to(channel, errors)) for channel in channels)
    return fmean(
        float(
            np.sum([1 - idle, idle] @ (visit.sent if basis == "sensed" else visit.delivered(loss)))
        )
        for idle, visit in visits
    )


def _solve(chain: Chain, radio: _Radio) -> SteadyState:
    """Compute the steady state of a chain exactly.

    Let P be the step of one slot, and R the part of P that gives a reward. The stationary state is
    pi = pi P, and the throughput is U = mass(pi R). Then

        variance rate = U (1 - U) + 2 mass(y R),

    where y solves Poisson's equation y (I - P) = pi R - U pi.
    """
    solved = SolvedChain(chain, radio.errors, radio.observed)
    rewarded = [solved.event(part) for part in (radio.rewarded_and_seen, radio.rewarded_unseen)]
    earning = chain.step(solved.stationary, *rewarded)
    throughput = chain.mass(earning)
    excess = solved.solve(earning - throughput * solved.stationary)
    variance_rate = throughput * (1 - throughput) + 2 * chain.mass(chain.step(excess, *rewarded))
    overlap, overlaps = solved.share(lambda visit: visit.overlap), [0.0] * len(chain.channels)
    if overlap and len(chain.channels) > 1:
        overlaps = solved.share_by_channel(lambda visit: visit.overlap)
    return SteadyState(
        throughput=min(max(0.0, throughput), 1.0),
        collisions=solved.share(lambda visit: visit.collided),
        variance_rate=max(0.0, variance_rate),
        overlap=overlap,
        channel_overlaps=tuple(overlaps),
    )


def _simulate(channels: Sequence[GilbertElliott], radio: _Radio) -> SteadyState:
    if radio.is_plain(channels):
        slots, rewards, by_channel = estimate_round_robin(channels, radio.errors, radio.rule)
        collisions, overlaps = by_channel.sum(axis=1), by_channel.mean(axis=0) / slots
    else:
        slots, replicas = _SIMULATED_SLOTS, max(8, _SIMULATED_CELLS // len(channels))
        setup = Setup(
            len(channels), errors=radio.errors, correlation=radio.rule, move_on=radio.move_on
        )
        run = simulate_users(
            policy_named("round-robin"),
            setup,
            channels,
            1,
            slots=slots,
            replicas=replicas,
            seed=0,
            loss=radio.loss,
        )
        rewards, collisions = run.rewards.sum(axis=0), run.collided.sum(axis=0)
        overlaps = run.channel_overlaps.mean(axis=0)
    counts = rewards + collisions if radio.basis == "sensed" else rewards
    variance_rate = float(counts.var(ddof=1) / slots)
    return SteadyState(
        throughput=float(counts.mean() / slots),
        collisions=float(collisions.mean() / slots),
        variance_rate=variance_rate,
        method="simulated",
        standard_error=math.sqrt(variance_rate / (slots * len(counts))),
        overlap=float(overlaps.sum()),
        channel_overlaps=tuple(overlaps.tolist()),
    )
