"""A rig on a Pluto: alone, or scored by the emulator that plays its primary users."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from emulator import AirClient
from emulator.timebase import RealTime
from sdr_app.clock import GridClock
from sdr_app.errors import ScenarioError
from sdr_app.rigs.emulated import fitted_to_air
from sdr_app.rigs.plan import closest_spacing_hz, with_plan, with_run_length
from sdr_app.rigs.rig import Rig
from sdr_app.scenario import PlutoSection, Scenario
from sdr_app.scenario.model import required
from sensing import PlutoRadio, PlutoSettings, Radio, WidebandRadio
from sensing.radios.pluto.setup import WIDEST_FILTER_HZ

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
        hopping = scenario.sensed_channels == 1
        radio, description = _hopping(settings) if hopping else _wideband(settings)
        stack.callback(radio.close)
        yield Rig(
            scenario, centres_hz, radio, clock, description, truth, remove_dc=hopping, notes=notes
        )


def _hopping(settings: PlutoSettings) -> tuple[Radio, str]:
    radio = PlutoRadio(settings)
    return radio, radio.description


def _wideband(settings: PlutoSettings) -> tuple[Radio, str]:
    """The policy may pick any K channels, so one capture has to hold the whole plan."""
    low_hz, high_hz = min(settings.frequencies_hz), max(settings.frequencies_hz)
    span_hz = high_hz - low_hz + settings.sample_rate_hz
    if span_hz > WIDEST_FILTER_HZ:
        raise ScenarioError(
            f"To sense several channels a slot, a Pluto must capture the whole plan at once. It "
            f"spans {span_hz / 1e6:g} MHz, and {WIDEST_FILTER_HZ / 1e6:g} MHz fit. Use fewer or "
            "closer channels, or --sensed-channels 1."
        )
    # The outer fifth of the band is in the digital filters' roll-off.
    factor = math.ceil((span_hz + 2 * abs(settings.lo_offset_hz)) / 0.8 / settings.sample_rate_hz)
    centre_hz = (low_hz + high_hz) / 2 + settings.lo_offset_hz
    wide = replace(
        settings,
        frequencies_hz=(centre_hz,),
        sample_rate_hz=factor * settings.sample_rate_hz,
        samples=factor * settings.samples,
        lo_offset_hz=0,
    )
    radio, description = _hopping(wide)
    return WidebandRadio(
        radio, centre_hz, wide.sample_rate_hz, factor, settings.samples
    ), description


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
