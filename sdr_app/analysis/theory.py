"""Everything that theory says of a scenario, as `sdr-app theory` prints it."""

from dataclasses import asdict, dataclass

from policy import PERFECT, Correlation, correlation_of, theory
from policy.theory.exact import exact_throughput
from sdr_app.analysis.simulation import sensing_errors, with_model
from sdr_app.errors import ScenarioError
from sdr_app.jobs import Job
from sdr_app.scenario import Scenario
from sdr_app.scenario.channel_model import check_model_is_whole
from sdr_app.scenario.policies import PolicySettings
from sdr_app.scenario.traffic import model_of_trace, trace_of
from sdr_app.scenario.unused import left_out, notes_on_settings

_LONGEST_PERIOD = 20


@dataclass(frozen=True)
class TheoryResult:
    """Theory's figures for a scenario. One that is None was not asked for, or does not apply."""

    correlation: Correlation
    pfa: float
    pmd: float
    random_choice: float
    genie_bound: float
    lagrangian_bound: float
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
    if not scenario.model() and (trace := trace_of(scenario)):
        origin, notes = "a model that is fitted to the traffic", (*notes, *trace.notes)
        scenario = scenario.replace(channels=trace.idle.shape[1])
        scenario = model_of_trace(trace.idle).fill(scenario)
    notes += (f"The figures are of {origin}. `simulate` replays the traffic itself.",)
    return Modelled(with_model(scenario), (*omitted, "the traffic itself"), notes)


def analyse(
    modelled: Modelled, horizon: int | None = None, periods: bool = False, saturation: bool = False
) -> TheoryResult:
    """Solve for round robin's throughput and the bounds, and for any extras that are asked for."""
    scenario = modelled.scenario
    setup, errors = PolicySettings.of(scenario).setup, sensing_errors(scenario)
    model = setup.model or ()
    rule, identical = setup.correlation or correlation_of(model), len(set(model)) == 1
    if setup.sensed > 1 and (horizon is not None or periods or saturation):
        raise ScenarioError("--horizon, --periods and --saturation are for one sensed channel.")
    if saturation and not identical:
        raise ScenarioError("--saturation is for identical channels. Give one p01 and one p11.")

    found: dict[str, object] = {}
    if horizon is not None:
        belief = setup.belief or [channel.idle_share for channel in model]
        found |= asdict(theory.finite_horizon(model, belief, horizon, errors))
    if setup.sensed == 1:
        state = theory.steady_state(model, errors, rule)
        as_in_the_paper = errors == PERFECT and rule == correlation_of(model)
        found |= asdict(state)
        found["ideal"] = (state if as_in_the_paper else theory.steady_state(model)).throughput
        if identical:
            bounds = theory.throughput_bounds(model[0], len(model))
            found |= {"lower_bound": bounds.lower, "upper_bound": bounds.upper}
    elif (exact := exact_throughput("round-robin", setup, errors)) is not None:
        found |= {"throughput": exact, "ideal": exact, "collisions": 0.0, "method": "exact"}
    if periods:
        found["periods"] = theory.period_distribution(model, _LONGEST_PERIOD, errors, rule)
    return TheoryResult(
        correlation=rule,
        pfa=errors.pfa,
        pmd=errors.pmd,
        random_choice=setup.sensed * theory.random_choice_throughput(model, errors),
        genie_bound=theory.genie_bound(model, setup.sensed, setup.rates),
        lagrangian_bound=theory.lagrangian_bound(model, setup.sensed, setup.rates),
        saturation=theory.saturation(model[0]) if saturation else None,
        notes=modelled.notes,
        **found,  # type: ignore[arg-type]
    )
