"""A rig on a Pluto: alone, or scored by the emulator that plays its primary users."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from emulator import AirClient
from emulator.timebase import RealTime
from sdr_app.clock import GridClock
from sdr_app.rigs.emulated import fitted_to_air
from sdr_app.rigs.plan import closest_spacing_hz, with_plan, with_run_length
from sdr_app.rigs.rig import Rig
from sdr_app.scenario import PlutoSection, Scenario
from sdr_app.scenario.model import required
from sensing import PlutoRadio, PlutoSettings

PREFIX = "pluto:"
_SLOT_MS = 10.0


@contextmanager
def on_pluto(scenario: Scenario) -> Iterator[Rig]:
    with ExitStack() as stack:
        truth = None
        notes: tuple[str, ...] = ()
        if scenario.truth:
            truth = stack.enter_context(closing(AirClient(scenario.truth)))
            scenario, centres_hz, notes = fitted_to_air(scenario, truth.config, own_rate=True)
            clock = GridClock(
                truth.config.slot_s, truth.timebase(), truth.config.clock == "real-time"
            )
        else:
            scenario, centres_hz = with_plan(scenario.with_defaults(slot_ms=_SLOT_MS))
            slot_s = required(scenario.slot_ms) / 1000
            clock = GridClock(slot_s, RealTime.on_system_grid(slot_s))
        scenario = _with_pluto_section(scenario, centres_hz)
        scenario = with_run_length(scenario, True, required(scenario.pluto).settle_us / 1e6)
        settings = pluto_settings(scenario, centres_hz)
        radio = stack.enter_context(closing(PlutoRadio(settings)))
        yield Rig(scenario, centres_hz, radio, clock, radio.description, truth=truth, notes=notes)


def pluto_settings(scenario: Scenario, centres_hz: tuple[float, ...]) -> PlutoSettings:
    section = required(scenario.pluto)
    return PlutoSettings(
        uri=scenario.radio[len(PREFIX) :],
        frequencies_hz=centres_hz,
        sample_rate_hz=required(scenario.sample_rate_hz),
        samples=required(scenario.samples),
        gain_db=section.gain_db,
        settle_s=section.settle_us / 1e6,
        lo_offset_hz=required(section.lo_offset_hz),
        fastlock=section.fastlock,
        timeout_s=section.timeout_s,
        patience_s=section.patience_s,
    )


def _with_pluto_section(scenario: Scenario, centres_hz: tuple[float, ...]) -> Scenario:
    """The LO goes a sixteenth of the band off centre, or as far as keeps the neighbours out."""
    section = scenario.pluto or PlutoSection()
    if section.lo_offset_hz is None:
        rate_hz = required(scenario.sample_rate_hz)
        offset_hz = min(rate_hz / 16, max(0, closest_spacing_hz(centres_hz) - rate_hz) / 2)
        section = section.model_copy(update={"lo_offset_hz": float(round(offset_hz))})
    return scenario.replace(pluto=section)
