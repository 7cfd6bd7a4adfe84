"""A scenario's `traffic`: a recorded band in place of the Markov model."""

from policy.estimation import fit_trace
from sdr_app.errors import ScenarioError
from sdr_app.scenario import Scenario
from sdr_app.scenario.tables import Trace, read_trace


def trace_of(scenario: Scenario) -> Trace | None:
    if not scenario.traffic:
        return None
    ones_are_idle = scenario.traffic_ones != "busy"
    return read_trace(
        scenario.traffic, ones_are_idle, scenario.threshold_db, scenario.stated_channels
    )


def with_fitted_model(scenario: Scenario, trace: Trace) -> Scenario:
    if (scenario.p01 is None) != (scenario.p11 is None):
        raise ScenarioError("An expected model needs both --p01 and --p11. Give both or none.")
    fitted = fit_trace(trace.idle)
    return scenario.with_defaults(p01=[c.p01 for c in fitted], p11=[c.p11 for c in fitted])
