"""A rig on emulated air: an emulator of our own, or one that is already running."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from emulator import AirClient, emulator_process
from sdr_app.errors import ScenarioError
from sdr_app.mac.rig import Rig
from sdr_app.mac.timing.clock import Clock, GridClock, SteppedClock
from sdr_app.radios.emulated.air import air_for
from sdr_app.radios.emulated.announcement import FITTED_TO_TRACE, fitted_to_air
from sdr_app.radios.run_length import with_run_length
from sdr_app.scenario import Scenario
from sdr_app.scenario.channel_plan import DEFAULT_SAMPLES
from sdr_app.scenario.model import required
from sdr_app.scenario.traffic import trace_of


@contextmanager
def own_emulator(scenario: Scenario) -> Iterator[Rig]:
    trace, notes = trace_of(scenario), []
    if trace:
        notes = [*trace.notes, *([] if scenario.p01 and scenario.p11 else [FITTED_TO_TRACE])]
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
        if client.config.on_radio:
            raise ScenarioError(
                f"{client.address} has only the truth about a transmitter. Give it to --truth, "
                "with a Pluto as --radio."
            )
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
