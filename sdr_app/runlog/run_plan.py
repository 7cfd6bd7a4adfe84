"""The plan of a run, from its scenario and its header. An old folder is brought up to date here."""

from dataclasses import replace

from sdr_app.plan import Plan, RadioFacts
from sdr_app.runlog.header import Header
from sdr_app.scenario import Scenario
from sdr_app.scenario.planning import plan_of

_FITTED_IN_OLD_FOLDERS = "The expected model is fitted to the very trace that is played."
"""In a folder that has no `air_model`, this note is all that says so."""


def plan_of_run(scenario: Scenario, header: Header) -> Plan:
    """Give the plan that the run followed. No file that its scenario names is read."""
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
