"""Rebuild a run's plan from its scenario and its header, including for older run folders."""

from dataclasses import replace

from sdr_app.plan import Plan, RadioFacts
from sdr_app.runlog.header import Header
from sdr_app.scenario import Scenario
from sdr_app.scenario.planning import plan_of

_FITTED_IN_OLD_FOLDERS = "The expected model is fitted to the very trace that is played."
"""The note by which an older run folder shows that its model was fitted to the played trace.

Newer folders record this in the header's `air_model`.
"""


def plan_of_run(scenario: Scenario, header: Header) -> Plan:
    """Return the plan that the run followed. Files that the scenario names are not read."""
    facts = RadioFacts(
        tuple(header.frequencies_hz),
        header.sample_rate_hz,
        air_model=header.air_model,
        tells_success=header.has_truth or header.send_basis is not None,
        has_link=header.transmits and not header.has_access_point,
    )
    plan = plan_of(scenario, facts)
    if not header.air_model and _FITTED_IN_OLD_FOLDERS in header.notes:
        plan = replace(plan, model_origin="trace")
    return replace(plan, slot=header.layout or plan.slot)
