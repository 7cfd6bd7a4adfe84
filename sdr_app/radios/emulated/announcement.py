"""Fit a scenario to an emulator that is already running."""

from emulator import AirConfig
from sdr_app.errors import ScenarioError
from sdr_app.radios.emulated.air import settings_of
from sdr_app.scenario import Scenario
from sdr_app.scenario.channel_plan import with_plan
from sdr_app.scenario.model import required

FITTED_TO_TRACE = "The expected model is fitted to the very trace that is played."


def fitted_to_air(
    scenario: Scenario, air: AirConfig, own_rate: bool = False
) -> tuple[Scenario, tuple[float, ...], tuple[str, ...]]:
    """Take from the emulator what it decides, and what the scenario leaves open.

    Returns the scenario, its channels' centres, and notes on what was taken. A radio with its
    `own_rate` need not sample at the width of the emulator's channels.
    """
    notes = []
    decided = settings_of(air)
    if own_rate and scenario.sample_rate_hz:
        del decided["sample_rate_hz"]
    if ignored := [k for k, v in decided.items() if getattr(scenario, k) not in (None, v)]:
        notes.append(f"The running emulator has its own {', '.join(ignored)}, which were used.")
    scenario = scenario.replace(**decided).with_defaults(
        channels=scenario.stated_channels or len(air.frequencies_hz), slots=air.trace_slots or None
    )
    known = {round(centre_hz): channel for channel, centre_hz in enumerate(air.frequencies_hz)}
    if required(scenario.channels) > len(known):
        raise ScenarioError(
            f"The emulator has {len(known)} channels, not {scenario.channels}. Lower --channels."
        )
    planned, centres_hz = with_plan(scenario)
    plan_stated = (
        scenario.frequencies_hz or scenario.spacing_hz or scenario.frequency_hz is not None
    )
    if not plan_stated and centres_hz != air.frequencies_hz[: len(centres_hz)]:
        planned, centres_hz = with_plan(scenario.replace(frequencies_hz=air.frequencies_hz))
    if unknown := [centre_hz for centre_hz in centres_hz if round(centre_hz) not in known]:
        raise ScenarioError(
            f"The emulator has no channel at {unknown[0]:,.0f} Hz. Give both ends the same "
            "scenario, or leave the frequencies out to take the emulator's."
        )

    if not (planned.p01 and planned.p11):
        announced = "The expected model is the one that the emulator announces."
        notes.append(FITTED_TO_TRACE if air.trace_slots else announced)
    used = [known[round(centre_hz)] for centre_hz in centres_hz]
    planned = planned.with_defaults(p01=[air.p01[c] for c in used], p11=[air.p11[c] for c in used])
    return planned, centres_hz, tuple(notes)
