"""Predict the range in which the throughput of one run of finite length should fall."""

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
# Up to this many channels are solved in a fraction of a second. For more, an estimate is good
# enough for a verdict.
QUICK_LIMIT = 16


@dataclass(frozen=True)
class Prediction:
    """The expected throughput of one run, the range that 99% of runs fall in, and baselines."""

    throughput: float
    """The expected number of successes per slot. Lost slots count as failures."""
    low: float
    """The lower end of the interval that contains the throughput of 99% of fault-free runs."""
    high: float
    """The upper end of the interval that contains the throughput of 99% of fault-free runs."""
    ideal: float
    """The throughput with a perfect detector, no lost slots, and slotted primary users.

    If the prediction comes from theory and not from simulating the policy, this value also assumes
    that round robin follows the right rule (positive or negative) for the channels.
    """
    random_choice: float
    """The throughput of a radio that chooses its channel at random in every slot."""
    collisions: float
    """The expected number of collisions with a primary user per slot."""
    method: str
    """How the prediction was computed: "exact", "saturated" or "simulated".

    "saturated" means exact theory for fewer channels, where more channels make almost no
    difference.
    """
    fewest_slots: int
    """The fewest slots that a run needs for the predicted range (`low` to `high`) to be valid.

    The range assumes that a run's throughput is normally distributed, which is untrue of short
    runs.
    """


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
    """Predict round robin's throughput in a run of `slots` slots, some of which may be lost.

    Args:
        channels: A model for each channel.
        errors: The error probabilities that the detector is expected to have. Do not use those
            measured in the run, or the prediction would include a broken radio's fault, and the run
            would agree with it.
        correlation: The rule that round robin followed, "positive" or "negative".
        slots: The length of the run, lost slots included.
        uncertainty: The standard errors of the two probabilities in `errors`.
        lost_slots: How many of the slots were lost.
        gaps: The number of separate groups of consecutive lost slots.
        basis: Which slots count as successful: those that really succeeded ("truth"), or all that
            were sensed idle ("sensed").
        move_on: What the policy observes: the detector's decision ("sensing"), or whether the slot
            succeeded ("success").
        loss: The shares of packets that are lost on an idle channel, and on a busy channel.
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
    """Predict the throughput of one run of any policy, by simulating runs of that policy.

    The simulated runs are as long as the real run, so the prediction includes the throughput that a
    policy loses while it learns. At most 20,000 slots are simulated. The rest of a longer run is
    assumed to have the same throughput as the second half of the simulated slots.

    Args:
        make_policy: A function that creates the policy from a setup and a number of replicas.
            `policy_named` returns such a function.
        setup: Everything that the policy knows. The simulated detector also uses its `errors`.
        channels: A model for each channel.
        slots: The length of the run, lost slots included.
        uncertainty: The standard errors of the two probabilities in the setup's `errors`.
        lost_slots: How many of the slots were lost.
        gaps: The number of separate groups of consecutive lost slots.
        basis: Which slots count as successful: those that really succeeded ("truth"), or all that
            were sensed idle ("sensed").
        traffic: The traffic to simulate, if the models in `channels` only approximate it.
    """
    sensed = slots - lost_slots
    length = min(max(sensed, BATCHES), _LONGEST_SIMULATION)

    def totals(
        make: PolicyFactory, air: ModelOrTrace, errors: SensingErrors, replicas: int
    ) -> tuple[Floats, float]:
        """Return each replica's throughput over the whole run, and the collisions per slot."""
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
    # After each gap, as at the start of a run, the policy knows less about the channels. At worst
    # it is then no better than random choice, for as long as the channels' memory lasts.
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
    """Estimate for how many slots a channel's state stays correlated: 1 / (1 - |p11 - p01|).

    The result is for the channel on which this time is longest.
    """
    return 1 / max(1 - max(abs(channel.memory) for channel in channels), 1e-3)


def _calibration_spread(
    solve: Callable[[Sequence[GilbertElliott], SensingErrors], SteadyState],
    channels: Sequence[GilbertElliott],
    errors: SensingErrors,
    uncertainty: SensingErrors,
) -> float:
    """Return the uncertainty of the throughput that comes from the detector's error rates.

    This is the change in throughput if pfa rises by one standard error, plus the change if pmd
    does. The sizes of the two changes are added, because one threshold causes both kinds of error.

    Only the first eight channels are used. They give almost the same changes, and can be solved
    exactly. More channels would need simulation, whose random error would hide such small changes.
    """

    def throughput(pfa: float, pmd: float) -> float:
        rates = SensingErrors(min(pfa, 1), min(pmd, 1))
        return solve(channels[:8], rates).throughput

    centre = throughput(errors.pfa, errors.pmd)
    by_pfa = throughput(errors.pfa + uncertainty.pfa, errors.pmd) - centre
    by_pmd = throughput(errors.pfa, errors.pmd + uncertainty.pmd) - centre
    return abs(by_pfa) + abs(by_pmd)
