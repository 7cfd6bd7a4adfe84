"""Theory's results for a scenario, as `sdr-app theory` prints them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from policy import (
    PERFECT,
    Correlation,
    SensingErrors,
    Setup,
    SlotLayout,
    correlation_of,
    figures,
    theory,
)
from policy.interference import ChannelInterference
from policy.theory.exact import exact_throughput
from policy.unslotted import slotted, unslotted_among
from sdr_app.errors import ScenarioError
from sdr_app.jobs import Job
from sdr_app.plan import Plan
from sdr_app.plan.air.trace import TraceAir
from sdr_app.plan.coverage import coverage, notes_on_the_slot
from sdr_app.scenario import Scenario
from sdr_app.scenario.layout import check_slot, send_time_matters, shapes_the_slot
from sdr_app.scenario.planning import plan_without_radio
from sdr_app.scenario.traffic import with_trace
from sdr_app.scenario.unused import left_out, notes_on_settings
from sensing.files.opening import files_named_by

_LONGEST_PERIOD = 20
_NOT_SOLVED = (
    "Exact theory does not cover sensing several channels in each slot for this scenario. Use "
    "`sdr-app simulate` to get the throughput."
)
_NO_BEST_SLOT = (
    "No best slot was computed. Theory can find the best slot length only with unslotted primary "
    "users, and with one channel sensed in each slot."
)
_INSTANT_SENSING = (
    "No slot was given, so theory treats sensing as instantaneous. A run senses for {ms:g} ms, and "
    "so achieves a slightly lower throughput. To include the sensing time, give --samples "
    "{samples}."
)
_UNWEIGHTED = (
    "Theory cannot weight the net throughput by the channels' data rates. So no net throughput is "
    "shown, and a best slot, if one is shown, assumes that all channels have the same data rate. "
    "Use `sdr-app simulate` to get the weighted net throughput."
)


@dataclass(frozen=True)
class TheoryResult:
    """Theory's results for round robin in a scenario.

    Throughputs are in successful slots per slot. A field is None if it was not asked for, or does
    not apply.
    """

    correlation: Correlation
    """Round robin's rule: `positive` stays while idle, and `negative` stays while busy."""
    pfa: float
    """The detector's probability of false alarm that the results assume."""
    pmd: float
    """The detector's probability of missed detection that the results assume."""
    random_choice: float
    """The throughput of choosing channels at random, in successful slots per slot."""
    genie_bound: float | None = None
    """An upper bound on any policy's throughput.

    If the channels have data rates (`rates`), each successful slot is weighted by its channel's
    rate.

    It is the throughput of a radio that is told every channel's state in the previous slot. None
    for unslotted primary users.
    """
    lagrangian_bound: float | None = None
    """A second upper bound on any policy's throughput.

    If the channels have data rates (`rates`), each successful slot is weighted by its channel's
    rate.

    It comes from the Lagrangian relaxation, in which the limit on the number of sensed channels
    must be met only on average. None for unslotted primary users.
    """
    throughput: float | None = None
    """Round robin's long-run throughput, in successful slots per slot.

    None if several channels are sensed in each slot, and theory does not cover the case.
    """
    collisions: float | None = None
    """The mean number of collisions with primary users per slot.

    None whenever `throughput` is None.
    """
    variance_rate: float | None = None
    """The variance of a long run's number of successful slots, divided by the run's length.

    None if several channels are sensed in each slot.
    """
    method: str | None = None
    """How `throughput` was computed: `exact`, `saturated` or `simulated`.

    `saturated` means that the throughput was computed exactly for a smaller number of channels,
    because adding more channels no longer changes it. None whenever `throughput` is None.
    """
    standard_error: float | None = None
    """The standard error of `throughput`. It is 0 if the throughput was computed exactly.

    None if several channels are sensed in each slot.
    """
    ideal: float | None = None
    """The throughput with a perfect detector and slotted primary users.

    Round robin is assumed to use the rule that suits the channels' correlation.

    It is in successful slots per slot. None whenever `throughput` is None.
    """
    lower_bound: float | None = None
    """The paper's lower bound (Theorem 4) on `ideal`, in successful slots per slot.

    None unless the channels are identical and slotted, and one is sensed in each slot.
    """
    upper_bound: float | None = None
    """The paper's upper bound (Theorem 4) on `ideal`, in successful slots per slot.

    None whenever `lower_bound` is None.
    """
    optimal: float | None = None
    """The optimal policy's expected number of successful slots in the first `horizon` slots.

    None unless a horizon was given.
    """
    myopic: float | None = None
    """The myopic policy's expected number of successful slots in the first `horizon` slots.

    None unless a horizon was given.
    """
    periods: list[float] | None = None
    """The probabilities that a dwell on a channel lasts 1, 2, ... 20 slots.

    None unless they were asked for.
    """
    saturation: theory.Saturation | None = None
    """The limit of the throughput as channels are added, and how many channels nearly reach it.

    None unless it was asked for.
    """
    sensed_idle_share: float | None = None
    """The mean number of channels that were sensed idle in a slot.

    None whenever `throughput` is None.
    """
    layout: SlotLayout | None = None
    """The slot's length, sensing time and transmit time that the results assume."""
    net_throughput: float | None = None
    """The share of all time that carries data. None with `rates`, or if `throughput` is None."""
    interference: float | None = None
    """The share of all the primary users' airtime that is overlapped by transmissions.

    None whenever `throughput` is None.
    """
    plan: theory.SlotPlan | None = None
    """The slot length with the highest net throughput, for the given `overhead_ms`.

    None without `overhead_ms`, with slotted primary users, or with several sensed channels.
    """
    notes: tuple[str, ...] = ()
    """What was assumed, and which of the given settings theory ignored."""
    worst_interference: float | None = None
    """The highest share of any one primary user's airtime that is overlapped by transmissions.

    None if it is not known.
    """
    worst_channel: int | None = None
    """The channel with the most interference. None if no interference is known."""
    worst_interference_interval: tuple[float, float] | None = None
    """Always None, because theory's `worst_interference` has no confidence interval."""
    channel_interference: Sequence[float | None] | None = None
    """For each channel, the share of its primary user's airtime that transmissions overlap.

    An entry is None if that channel's share is not known. The whole field is None if interference
    was not computed.
    """
    max_interference: float | None = None
    """The scenario's limit on the overlapped share of each primary user's airtime.

    None if there is no limit.
    """
    holds_limit: bool | None = None
    """Whether the interference on every channel is within `max_interference`.

    None if there is no limit, or if the limit could not be checked on every channel.
    """


@dataclass(frozen=True)
class Modelled:
    """A scenario in the form that theory can solve, with notes on what had to be changed."""

    plan: Plan
    """The plan to solve: round robin on a model."""
    best_slot: theory.SlotPlan | None
    """The slot with the best net throughput for `overhead_ms`. None if none was computed."""
    shows_sending: bool
    """Whether to show the results that depend on the transmit time, such as net throughput.

    True if the scenario gives any of the slot's times, or if the transmit time affects the results.
    """
    left_out: tuple[str, ...]
    """The given settings that theory ignores, although they would affect a real run."""
    notes: tuple[str, ...]
    """What was assumed, in words."""


def as_modelled(scenario: Scenario) -> Modelled:
    """Convert a scenario to the form that theory can solve: round robin on a model.

    If the scenario has a trace but no model, a model is fitted to the trace.
    """
    notes, omitted = notes_on_settings(scenario, Job.THEORY), left_out(scenario, Job.THEORY)
    if scenario.correlation == "auto":
        notes += (
            "The results assume that round robin knows from the start which rule is right: stay "
            "while idle, or stay while busy. `sdr-app simulate` shows the cost of learning the "
            "rule.",
        )
        scenario = scenario.replace(correlation=None)
    scenario = scenario.replace(policy="round-robin")
    plan, on_traffic = _on_a_model(scenario)
    if plan.air.beyond_theory:
        raise ScenarioError(
            f"`sdr-app theory` does not cover this traffic, because {coverage(plan).reason}. Use "
            "`sdr-app simulate` or `sdr-app run` instead."
        )
    omitted += ["the traffic itself"] * bool(scenario.traffic)
    best, on_slot = None, tuple[str, ...]()
    if scenario.overhead_ms:
        plan, best, on_slot = _with_best_slot(scenario, plan, scenario.overhead_ms)
    check_slot(scenario, plan)
    notes = (*notes, *on_traffic, *on_slot, *notes_on_the_slot(plan))
    shows_sending = send_time_matters(scenario, plan) or shapes_the_slot(scenario)
    return Modelled(plan, best, shows_sending, tuple(omitted), notes)


def analyse(
    modelled: Modelled, horizon: int | None = None, periods: bool = False, saturation: bool = False
) -> TheoryResult:
    """Compute round robin's throughput, the bounds, and any extra results that are asked for."""
    plan, notes = modelled.plan, modelled.notes
    setup, errors, is_slotted = plan.policy.setup, plan.errors, plan.air.keeps_to_slots
    model = plan.air.chains(plan.slot)
    rule = setup.correlation or correlation_of(model)
    if horizon is not None or periods or saturation:
        _check_extras(setup, is_slotted, saturation)
    found: dict[str, Any] = _long_run(replace(setup, model=model), errors, rule, is_slotted)
    if (overlap := found.pop("overlap", None)) is not None:
        shares = [channel.idle_share for channel in model]
        found["sensed_idle_share"] = found["throughput"] + found["collisions"]
        found["interference"] = figures.interference(overlap, plan.slot, shares)
        overlaps = found.pop("channel_overlaps", [0.0] * len(model))
        harm = ChannelInterference.of(overlaps, plan.slot, shares)
        found |= harm.as_all_figures(plan.max_interference)
        if not setup.rates:
            found["net_throughput"] = figures.net_throughput(found["throughput"], plan.slot)
    else:
        notes += (_NOT_SOLVED,)
        found["max_interference"] = plan.max_interference
    if is_slotted:
        found["genie_bound"] = theory.genie_bound(model, setup.sensed, setup.rates)
        found["lagrangian_bound"] = theory.lagrangian_bound(model, setup.sensed, setup.rates)
    if setup.rates and modelled.shows_sending:
        notes += (_UNWEIGHTED,)
    if horizon is not None:
        belief = setup.belief or [channel.idle_share for channel in model]
        found |= asdict(theory.finite_horizon(model, belief, horizon, errors))
    if periods:
        found["periods"] = theory.period_distribution(model, _LONGEST_PERIOD, errors, rule)
    return TheoryResult(
        correlation=rule,
        pfa=errors.pfa,
        pmd=errors.pmd,
        random_choice=setup.sensed * theory.random_choice_throughput(model, errors),
        saturation=theory.saturation(model[0]) if saturation else None,
        layout=plan.slot,
        plan=modelled.best_slot,
        notes=notes,
        **found,
    )


def _on_a_model(scenario: Scenario) -> tuple[Plan, tuple[str, ...]]:
    """Make the scenario's plan, with any trace replaced by a model. Also return notes on this.

    The trace still sets the slot's times.
    """
    if not scenario.traffic:
        return plan_without_radio(scenario), ()
    trace, origin, notes = None, "the given model", tuple[str, ...]()
    if files_named_by(scenario.traffic) or not scenario.states_model:
        scenario, trace = with_trace(scenario)
    plan = plan_without_radio(scenario, trace)
    if trace and isinstance(plan.air, TraceAir) and not plan.model:
        origin, notes = "a model that is fitted to the traffic", trace.notes
        plan = plan_without_radio(scenario.with_air(plan.air.fitted()), trace)
    if isinstance(plan.air, TraceAir):
        plan = replace(plan, air=plan.air.expected)
    return plan, (
        *notes,
        f"The results are for {origin}. To replay the traffic itself, use `sdr-app simulate`.",
    )


def _with_best_slot(
    scenario: Scenario, plan: Plan, overhead_ms: float
) -> tuple[Plan, theory.SlotPlan | None, tuple[str, ...]]:
    """Find the best slot for the overhead, and use it in the plan unless `slot_ms` was given."""
    if plan.air.keeps_to_slots or plan.sensed > 1:
        return plan, None, (_NO_BEST_SLOT,)
    slot, notes = plan.slot, tuple[str, ...]()
    if not (scenario.slot_ms or scenario.samples or scenario.traffic) and scenario.snr_db is None:
        notes = (_INSTANT_SENSING.format(ms=slot.sense_ms, samples=plan.samples),)
        slot = replace(slot, sense_ms=0.0)
    if slot.send_from_ms > overhead_ms * (1 + 1e-9):
        raise ScenarioError(
            f"Sensing takes {slot.send_from_ms:g} ms, including any gap before transmitting. The "
            f"overhead must include that time, but is only {overhead_ms:g} ms. Raise "
            "--overhead-ms, or lower --samples."
        )
    best = theory.best_slot(
        unslotted_among(plan.air.chains(slot)),
        overhead_ms,
        plan.errors,
        move_on=plan.feedback.move_on,
        max_interference=plan.max_interference,
    )
    if not scenario.slot_ms:
        plan = replace(plan, slot=replace(slot, slot_ms=best.slot_ms, send_ms=best.send_ms))
    return plan, best, notes


def _check_extras(setup: Setup, is_slotted: bool, saturation: bool) -> None:
    if setup.sensed > 1:
        raise ScenarioError(
            "--horizon, --periods and --saturation work only with one sensed channel. Remove them, "
            "or sense one channel."
        )
    if not is_slotted or setup.move_on == "success":
        raise ScenarioError(
            "--horizon, --periods and --saturation work only for the paper's case: slotted primary "
            "users, and a policy that chooses channels by what it senses, not by whether the slot "
            "succeeded."
        )
    if saturation and len(set(setup.model or ())) > 1:
        raise ScenarioError(
            "--saturation works only for identical channels. Give one p01 and one p11."
        )


def _long_run(
    setup: Setup, errors: SensingErrors, rule: Correlation, is_slotted: bool
) -> dict[str, Any]:
    """Return round robin's long-run results, with the ideal throughput and its bounds.

    The keys are fields of `TheoryResult`. A value that theory cannot compute is left out.
    """
    model = setup.model or ()
    if setup.sensed > 1:
        exact = exact_throughput("round-robin", setup, errors)
        known = {"throughput": exact, "ideal": exact, "collisions": 0.0, "overlap": 0.0}
        return {} if exact is None else known | {"method": "exact"}
    state = theory.steady_state(model, errors, rule, move_on=setup.move_on)
    is_ideal = is_slotted and errors == PERFECT and rule == correlation_of(model)
    ideal = state if is_ideal else theory.steady_state(list(map(slotted, model)))
    found = asdict(state) | {"ideal": ideal.throughput}
    if is_slotted and len(set(model)) == 1:
        bounds = theory.throughput_bounds(model[0], len(model))
        found |= {"lower_bound": bounds.lower, "upper_bound": bounds.upper}
    return found
