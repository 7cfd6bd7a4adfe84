"""A rig on emulated air: an emulator of our own, or one that is already running."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from emulator import AirClient, AirConfig, emulator_process
from sdr_app.clock import Clock, GridClock, SteppedClock
from sdr_app.errors import ScenarioError
from sdr_app.rigs.air import air_for, settings_of
from sdr_app.rigs.plan import DEFAULT_SAMPLES, with_plan, with_run_length
from sdr_app.rigs.rig import Rig
from sdr_app.scenario import Scenario
from sdr_app.scenario.model import required
from sdr_app.traffic import trace_of

_FITTED_TO_TRACE = "The expected model is fitted to the very trace that is played."


@contextmanager
def own_emulator(scenario: Scenario) -> Iterator[Rig]:
    trace, notes = trace_of(scenario), []
    if trace:
        notes = [*trace.notes, *([] if scenario.p01 and scenario.p11 else [_FITTED_TO_TRACE])]
        scenario = scenario.replace(
            traffic=str(Path(required(scenario.traffic)).expanduser().absolute())
        )
    with (
        emulator_process(air_for(scenario, trace)) as address,
        running_emulator(scenario, address) as rig,
    ):
        playing = f" playing {Path(scenario.traffic).name}" if scenario.traffic else ""
        yield replace(rig, description=f"the emulator{playing}", notes=tuple(notes))


@contextmanager
def running_emulator(scenario: Scenario, address: str) -> Iterator[Rig]:
    with closing(AirClient(address, scenario.samples or DEFAULT_SAMPLES)) as client:
        real_time = client.config.clock == "real-time"
        scenario, centres_hz, notes = fitted_to_air(scenario, client.config)
        scenario = with_run_length(scenario, real_time)
        clock: Clock
        if real_time:
            clock = GridClock(client.config.slot_s, client.timebase())
        else:
            clock = SteppedClock(
                client.seek, client.config.trace_slots or required(scenario.calibration_slots)
            )
        description = f"the emulator at {client.address}"
        yield Rig(scenario, centres_hz, client, clock, description, truth=client, notes=notes)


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
    plan_stated = (scenario.frequencies_hz, scenario.frequency_hz, scenario.spacing_hz) != (
        None,
    ) * 3
    if not plan_stated and centres_hz != air.frequencies_hz[: len(centres_hz)]:
        planned, centres_hz = with_plan(scenario.replace(frequencies_hz=air.frequencies_hz))
    if unknown := [centre_hz for centre_hz in centres_hz if round(centre_hz) not in known]:
        raise ScenarioError(
            f"The emulator has no channel at {unknown[0]:,.0f} Hz. Give both ends the same "
            "scenario, or leave the frequencies out to take the emulator's."
        )

    if not (planned.p01 and planned.p11):
        announced = "The expected model is the one that the emulator announces."
        notes.append(_FITTED_TO_TRACE if air.trace_slots else announced)
    used = [known[round(centre_hz)] for centre_hz in centres_hz]
    planned = planned.with_defaults(p01=[air.p01[c] for c in used], p11=[air.p11[c] for c in used])
    return planned, centres_hz, tuple(notes)
