"""Where the throughput of one finite run should fall."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from scipy.special import stdtrit

from policy.band import IDEAL_LINK, PacketLoss
from policy.model import PERFECT, Correlation, GilbertElliott, MoveOn, SensingErrors, correlation_of
from policy.policies import PolicyFactory, policy_named
from policy.protocol import Floats, Setup
from policy.simulator import BATCHES, simulate
from policy.slot_states import ModelOrTrace, as_slots_begin
from policy.theory.steady_state import Basis, SteadyState, random_choice_throughput, steady_state
from policy.unslotted import slotted

_Z_99 = 2.5758
_REPLICAS, _LONGEST_SIMULATION = 36, 20_000
QUICK_LIMIT = 16  # Solved in a fraction of a second; past it an estimate is as good for a verdict.


@dataclass(frozen=True)
class Prediction:
    """The throughput to expect of one run, its 99% interval, and what to compare it with."""

    throughput: float
    low: float
    high: float
    """`low` to `high` holds 99% of healthy runs."""
    ideal: float
    """With a perfect detector, no lost slots, and primary users who keep to the slots. For exact
    theory, with the right rule too."""
    random_choice: float
    collisions: float
    method: str
    fewest_slots: int
    """A shorter run is too short for the interval's normal approximation."""


def predict_run(
    channels: Sequence[GilbertElliott],
    errors: SensingErrors,
    correlation: Correlation,
    *,
    slots: int,
    uncertainty: SensingErrors = PERFECT,
    lost_slots: int = 0,
    gaps: int = 0,
    basis: Basis = "truth",
    move_on: MoveOn = "sensing",
    loss: PacketLoss = IDEAL_LINK,
) -> Prediction:
    """Predict round robin's share of rewarded slots in a run of `slots`, of which some were lost.

    Args:
        channels: A model for each channel.
        errors: The rates that the detector should have, never those measured in the run: a broken
            radio would then agree with a prediction of its own fault.
        correlation: The rule that round robin followed, "positive" or "negative".
        slots: The length of the run, lost slots included.
        uncertainty: The standard errors of `errors`.
        lost_slots: How many of the slots were lost.
        gaps: In how many unbroken stretches they were lost.
        basis: What counts as a reward: a slot that really earned ("truth"), or any that was
            "sensed" idle.
        move_on: What the policy observes: the decision ("sensing"), or whether the slot earned
            ("success").
        loss: The shares of packets that are lost on an idle channel, and over a primary user.
    """
    solve = partial(
        steady_state,
        correlation=correlation,
        basis=basis,
        exact_limit=QUICK_LIMIT,
        move_on=move_on,
        loss=loss,
    )
    state = solve(channels, errors)
    random_choice = random_choice_throughput(channels, errors, basis=basis, loss=loss)
    sensed = slots - lost_slots
    spread = math.hypot(
        math.sqrt(state.variance_rate * sensed) / slots,
        state.standard_error,
        _calibration_spread(solve, channels, errors, uncertainty),
    )
    centre = Prediction(
        throughput=state.throughput,
        low=0,
        high=1,
        ideal=steady_state(list(map(slotted, channels)), exact_limit=QUICK_LIMIT).throughput,
        random_choice=random_choice,
        collisions=state.collisions,
        method=state.method,
        fewest_slots=max(100, round(20 * memory_slots(channels))),
    )
    return _with_interval(centre, _Z_99 * spread, channels, slots, lost_slots, gaps + 1)


def predict_by_simulation(
    make_policy: PolicyFactory,
    setup: Setup,
    channels: Sequence[GilbertElliott],
    *,
    slots: int,
    uncertainty: SensingErrors = PERFECT,
    lost_slots: int = 0,
    gaps: int = 0,
    basis: Basis = "truth",
    traffic: ModelOrTrace | None = None,
) -> Prediction:
    """Predict a run of any policy, as `predict_run` does, from simulated runs of that policy.

    They are as long as the run, so that what a policy spends on learning is in the prediction. Past
    20,000 slots, the rest is taken to go as the second half of those did.

    Args:
        make_policy: Makes the policy from a setup and a number of replicas, as `policy_named` gives
            it.
        setup: All that the policy knows. Its `errors` are also the detector's.
        channels: A model for each channel.
        slots: The length of the run, lost slots included.
        uncertainty: The standard errors of the setup's `errors`.
        lost_slots: How many of the slots were lost.
        gaps: In how many unbroken stretches they were lost.
        basis: What counts as a reward: a slot that really earned ("truth"), or any that was
            "sensed" idle.
        traffic: The air to simulate, if `channels` only approximate it.
    """
    sensed = slots - lost_slots
    length = min(max(sensed, BATCHES), _LONGEST_SIMULATION)

    def totals(
        make: PolicyFactory, air: ModelOrTrace, errors: SensingErrors, replicas: int
    ) -> tuple[Floats, float]:
        """Each replica's rewards a slot over the whole run, and the collisions."""
        policy = replace(setup, errors=errors)
        run = simulate(make, policy, air, slots=length, replicas=replicas, seed=0)
        counts = run.rewards + run.collided if basis == "sensed" else run.rewards
        settled = counts[BATCHES // 2 :].sum(axis=0) / run.batch_slots[BATCHES // 2 :].sum()
        first = min(1, length / max(sensed, 1))
        return first * counts.sum(axis=0) / length + (1 - first) * settled, run.collisions

    if traffic is None:
        traffic = channels
        random_choice = setup.sensed * random_choice_throughput(channels, setup.errors, basis=basis)
    else:
        at_random, _ = totals(policy_named("random"), traffic, setup.errors, _REPLICAS)
        random_choice = float(at_random.mean())
    means, collisions = totals(make_policy, traffic, setup.errors, _REPLICAS)
    one_run = float(means.std(ddof=1)) * math.sqrt(1 + 1 / _REPLICAS)
    by_calibration = setup.sensed * _calibration_spread(
        partial(steady_state, correlation=correlation_of(channels), basis=basis),
        channels,
        setup.errors,
        uncertainty,
    )
    centre = Prediction(
        throughput=float(means.mean()),
        low=0,
        high=setup.sensed,
        ideal=float(
            totals(make_policy, as_slots_begin(traffic), PERFECT, _REPLICAS // 3)[0].mean()
        ),
        random_choice=random_choice,
        collisions=collisions,
        method="simulated",
        fewest_slots=max(100, round(20 * memory_slots(channels))),
    )
    half_width = stdtrit(_REPLICAS - 1, 0.995) * math.hypot(one_run, by_calibration)
    return _with_interval(centre, float(half_width), channels, slots, lost_slots, gaps)


def _with_interval(
    lossless: Prediction,
    half_width: float,
    channels: Sequence[GilbertElliott],
    slots: int,
    lost_slots: int,
    restarts: int,
) -> Prediction:
    # Each gap, like a run's start, leaves the policy knowing less. At worst it is then no better
    # than random choice for as long as the channels remember.
    advantage = lossless.throughput - lossless.random_choice
    forgone = restarts * memory_slots(channels) * advantage / slots
    half_width += 1 / slots  # The count of rewards is a whole number.
    kept = 1 - lost_slots / slots
    throughput = kept * lossless.throughput
    return replace(
        lossless,
        throughput=throughput,
        low=max(lossless.low, throughput - half_width - max(0.0, forgone)),
        high=min(lossless.high, throughput + half_width - min(0.0, forgone)),
        collisions=kept * lossless.collisions,
    )


def memory_slots(channels: Sequence[GilbertElliott]) -> float:
    """Estimate for how many slots the slowest of the channels remembers its state."""
    return 1 / max(1 - max(abs(channel.memory) for channel in channels), 1e-3)


def _calibration_spread(
    solve: Callable[[Sequence[GilbertElliott], SensingErrors], SteadyState],
    channels: Sequence[GilbertElliott],
    errors: SensingErrors,
    uncertainty: SensingErrors,
) -> float:
    """How far one standard error in each rate moves the throughput.

    The two moves are added, as one threshold causes both. Eight channels give the slope closely
    enough, and exactly, where the difference of two estimates would be mostly noise.
    """

    def throughput(pfa: float, pmd: float) -> float:
        rates = SensingErrors(min(pfa, 1), min(pmd, 1))
        return solve(channels[:8], rates).throughput

    centre = throughput(errors.pfa, errors.pmd)
    by_pfa = throughput(errors.pfa + uncertainty.pfa, errors.pmd) - centre
    by_pmd = throughput(errors.pfa, errors.pmd + uncertainty.pmd) - centre
    return abs(by_pfa) + abs(by_pmd)
