"""Everything that theory says of a scenario, as `sdr-app theory` prints it."""

from dataclasses import asdict, dataclass
from typing import Any

from policy import PERFECT, Correlation, SensingErrors, Setup, SlotLayout, correlation_of, theory
from policy.theory.best_slot import interference_of
from policy.theory.exact import exact_throughput
from policy.unslotted import slotted, unslotted_among
from sdr_app.analysis.simulation import sensing_errors, with_model
from sdr_app.errors import ScenarioError
from sdr_app.jobs import Job
from sdr_app.scenario import Scenario
from sdr_app.scenario.channel_model import check_model_is_whole
from sdr_app.scenario.layout import check_layout, layout_of, states_send_time
from sdr_app.scenario.policies import PolicySettings
from sdr_app.scenario.traffic import model_of_trace, with_trace
from sdr_app.scenario.unused import left_out, notes_on_settings

_LONGEST_PERIOD = 20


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
    """The times of a slot, where they matter. This and the next two come together."""
    net_throughput: float | None = None
    interference: float | None = None
    plan: theory.SlotPlan | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Modelled:
    """A scenario with the model that theory is to solve, and how that falls short of it."""

    scenario: Scenario
    left_out: tuple[str, ...]
    """The stated settings that would change the figures."""
    notes: tuple[str, ...]


def as_modelled(scenario: Scenario) -> Modelled:
    """Give a scenario its model: the one that it states, or one that is fitted to its trace."""
    notes, omitted = notes_on_settings(scenario, Job.THEORY), left_out(scenario, Job.THEORY)
    if scenario.correlation == "auto":
        notes += ("The figures are for the right rule. `simulate` shows what learning it costs.",)
    if not scenario.traffic:
        return Modelled(with_model(scenario), tuple(omitted), notes)

    check_model_is_whole(scenario)
    origin = "the stated model"
    if not scenario.model():
        scenario, trace = with_trace(scenario)
        assert trace
        origin, notes = "a model that is fitted to the traffic", (*notes, *trace.notes)
        scenario = scenario.replace(channels=trace.idle.shape[1])
        scenario = model_of_trace(trace.idle, scenario).fill(scenario)
    notes += (f"The figures are of {origin}. `simulate` replays the traffic itself.",)
    return Modelled(with_model(scenario), (*omitted, "the traffic itself"), notes)


def analyse(
    modelled: Modelled, horizon: int | None = None, periods: bool = False, saturation: bool = False
) -> TheoryResult:
    """Solve for round robin's throughput and the bounds, and for any extras that are asked for."""
    scenario, notes = modelled.scenario, modelled.notes
    errors = sensing_errors(scenario)
    plan = _plan(scenario, errors)
    if plan and not scenario.slot_ms:
        scenario = scenario.replace(slot_ms=plan.slot_ms)
    elif scenario.overhead_ms and not plan:
        notes += ("The best slot is found only for one sensed channel of unslotted primary users.",)
    setup = PolicySettings.of(scenario).setup
    model = setup.model or ()
    rule, is_slotted = setup.correlation or correlation_of(model), not unslotted_among(model)
    if horizon is not None or periods or saturation:
        _check_extras(setup, is_slotted, saturation)

    found: dict[str, Any] = _long_run(setup, errors, rule)
    overlap = found.pop("overlap", None)
    if found.get("throughput") is not None:
        found["sensed_idle_share"] = found["throughput"] + found["collisions"]
    if states_send_time(scenario) or not is_slotted:
        found["layout"] = layout = layout_of(scenario)
        check_layout(scenario, layout)
        if overlap is not None:
            shares = [channel.idle_share for channel in model]
            found["net_throughput"] = found["throughput"] * layout.data_share
            found["interference"] = interference_of(overlap, layout.data_share, shares)
    if is_slotted:
        found["genie_bound"] = theory.genie_bound(model, setup.sensed, setup.rates)
        found["lagrangian_bound"] = theory.lagrangian_bound(model, setup.sensed, setup.rates)
    if setup.rates and "layout" in found:
        notes += ("The net throughput and the best slot are not weighted by rate. `simulate` is.",)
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
        plan=plan,
        notes=notes,
        **found,
    )


def _plan(scenario: Scenario, errors: SensingErrors) -> theory.SlotPlan | None:
    channels = unslotted_among(scenario.model() or ())
    if not (scenario.overhead_ms and channels and scenario.sensed_channels == 1):
        return None
    if channels[0].layout.send_from_ms > scenario.overhead_ms:
        raise ScenarioError(
            f"Sensing takes {channels[0].layout.send_from_ms:g} ms with any gap, and is part of "
            "the overhead. Raise --overhead-ms, or lower --samples."
        )
    return theory.best_slot(
        channels,
        scenario.overhead_ms,
        errors,
        move_on=scenario.move_on or "sensing",
        max_interference=scenario.max_interference,
    )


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


def _long_run(setup: Setup, errors: SensingErrors, rule: Correlation) -> dict[str, Any]:
    """Give round robin's rates, the ideal and the paper's bounds on it, where they are known."""
    model = setup.model or ()
    if setup.sensed > 1:
        exact = exact_throughput("round-robin", setup, errors)
        known = {"throughput": exact, "ideal": exact, "collisions": 0.0, "overlap": 0.0}
        return {} if exact is None else known | {"method": "exact"}
    state = theory.steady_state(model, errors, rule, move_on=setup.move_on)
    is_slotted = not unslotted_among(model)
    is_ideal = is_slotted and errors == PERFECT and rule == correlation_of(model)
    ideal = state if is_ideal else theory.steady_state(list(map(slotted, model)))
    found = asdict(state) | {"ideal": ideal.throughput}
    if is_slotted and len(set(model)) == 1:
        bounds = theory.throughput_bounds(model[0], len(model))
        found |= {"lower_bound": bounds.lower, "upper_bound": bounds.upper}
    return found
