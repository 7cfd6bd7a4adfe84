"""Everything that theory says of a scenario, as `sdr-app theory` prints it."""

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
_NOT_SOLVED = "Exact theory does not cover these several sensed channels. `simulate` does."
_NO_BEST_SLOT = "The best slot is found only for one sensed channel of unslotted primary users."
_INSTANT_SENSING = (
    "With no slot given, sensing is taken to be instant. A run senses for {ms:g} ms, and so earns "
    "a little less. To count that time, give --samples {samples}."
)
_UNWEIGHTED = (
    "Theory cannot weight the net throughput by rate, so it gives none, and any best slot is for "
    "equal rates. `simulate` weights it."
)


@dataclass(frozen=True)
class TheoryResult:
    """Theory's figures for a scenario. One that is None was not asked for, or does not apply."""

    correlation: Correlation
    pfa: float
    pmd: float
    random_choice: float
    genie_bound: float | None = None
    lagrangian_bound: float | None = None
    throughput: float | None = None
    collisions: float | None = None
    variance_rate: float | None = None
    method: str | None = None
    standard_error: float | None = None
    ideal: float | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    optimal: float | None = None
    myopic: float | None = None
    periods: list[float] | None = None
    saturation: theory.Saturation | None = None
    sensed_idle_share: float | None = None
    layout: SlotLayout | None = None
    """The times of a slot."""
    net_throughput: float | None = None
    interference: float | None = None
    plan: theory.SlotPlan | None = None
    notes: tuple[str, ...] = ()
    worst_interference: float | None = None
    """As `interference`, but for the one primary user who is hit worst."""
    worst_channel: int | None = None
    worst_interference_interval: tuple[float, float] | None = None
    """Its 99% interval. None if it is exact, or if nobody was hit."""
    channel_interference: Sequence[float | None] | None = None
    """That share on each channel. None where the channel's busy time is not known."""
    max_interference: float | None = None
    holds_limit: bool | None = None
    """Whether every channel is within `max_interference`. None if there is none, or no telling."""


@dataclass(frozen=True)
class Modelled:
    """The plan that theory is to solve, and how that falls short of the scenario."""

    plan: Plan
    best_slot: theory.SlotPlan | None
    shows_sending: bool
    """A time within the slot is stated, or decides what a slot earns."""
    left_out: tuple[str, ...]
    """The stated settings that would change the figures."""
    notes: tuple[str, ...]


def as_modelled(scenario: Scenario) -> Modelled:
    """Plan round robin on the scenario's model: the one that it states, or a fit to its trace."""
    notes, omitted = notes_on_settings(scenario, Job.THEORY), left_out(scenario, Job.THEORY)
    if scenario.correlation == "auto":
        notes += ("The figures are for the right rule. `simulate` shows what learning it costs.",)
        scenario = scenario.replace(correlation=None)
    scenario = scenario.replace(policy="round-robin")
    plan, on_traffic = _on_a_model(scenario)
    if plan.air.beyond_theory:
        raise ScenarioError(
            f"`theory` does not cover this air, since {coverage(plan).reason}. `simulate` and "
            "`run` do."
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
    """Solve for round robin's throughput and the bounds, and for any extras that are asked for."""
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
    """Plan the scenario with a model in place of any trace, which still shapes its slot."""
    if not scenario.traffic:
        return plan_without_radio(scenario), ()
    trace, origin, notes = None, "the stated model", tuple[str, ...]()
    if files_named_by(scenario.traffic) or not scenario.states_model:
        scenario, trace = with_trace(scenario)
    plan = plan_without_radio(scenario, trace)
    if trace and isinstance(plan.air, TraceAir) and not plan.model:
        origin, notes = "a model that is fitted to the traffic", trace.notes
        plan = plan_without_radio(scenario.with_air(plan.air.fitted()), trace)
    if isinstance(plan.air, TraceAir):
        plan = replace(plan, air=plan.air.expected)
    return plan, (*notes, f"The figures are of {origin}. `simulate` replays the traffic itself.")


def _with_best_slot(
    scenario: Scenario, plan: Plan, overhead_ms: float
) -> tuple[Plan, theory.SlotPlan | None, tuple[str, ...]]:
    """Find the best slot for the overhead. It becomes the plan's, unless one is stated."""
    if plan.air.keeps_to_slots or plan.sensed > 1:
        return plan, None, (_NO_BEST_SLOT,)
    slot, notes = plan.slot, tuple[str, ...]()
    if not (scenario.slot_ms or scenario.samples or scenario.traffic) and scenario.snr_db is None:
        notes = (_INSTANT_SENSING.format(ms=slot.sense_ms, samples=plan.samples),)
        slot = replace(slot, sense_ms=0.0)
    if slot.send_from_ms > overhead_ms * (1 + 1e-9):
        raise ScenarioError(
            f"Sensing takes {slot.send_from_ms:g} ms with any gap, and is part of the overhead. "
            "Raise --overhead-ms, or lower --samples."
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
        raise ScenarioError("--horizon, --periods and --saturation are for one sensed channel.")
    if not is_slotted or setup.move_on == "success":
        raise ScenarioError(
            "--horizon, --periods and --saturation are for the paper's case: primary users who "
            "keep to the slots, and a policy that moves on sensing."
        )
    if saturation and len(set(setup.model or ())) > 1:
        raise ScenarioError("--saturation is for identical channels. Give one p01 and one p11.")


def _long_run(
    setup: Setup, errors: SensingErrors, rule: Correlation, is_slotted: bool
) -> dict[str, Any]:
    """Give round robin's rates, the ideal and the paper's bounds on it, where they are known."""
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
