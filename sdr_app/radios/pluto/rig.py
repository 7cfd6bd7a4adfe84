"""A rig on a Pluto: alone, or scored by whatever plays its primary users."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from emulator import AirClient
from emulator.timebase import RealTime, Timebase
from sdr_app.errors import ScenarioError
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.rig import Rig, Truth
from sdr_app.mac.timing.aligned_truth import AlignedTruth
from sdr_app.mac.timing.clock import Clock, GridClock
from sdr_app.mac.timing.slot_recovery import RecoveredSlotClock
from sdr_app.mac.timing.timed_radio import TimedRadio
from sdr_app.radios.emulated.announcement import fitted_to_air
from sdr_app.radios.pluto.settings import (
    pluto_settings,
    transmit_centre_hz,
    tx_gain_db,
    wideband_factor,
    with_pluto_section,
)
from sdr_app.radios.run_length import with_run_length
from sdr_app.scenario import Scenario
from sdr_app.scenario.channel_plan import DEFAULT_SLOT_MS, with_plan
from sdr_app.scenario.model import required
from sensing import PlutoRadio, PlutoSettings, Radio, TransmitSettings, WidebandRadio
from sensing.modem import burst_samples
from sensing.subbands import TAPERED_SHARE


@contextmanager
def on_pluto(scenario: Scenario, transmit: bool) -> Iterator[Rig]:
    with ExitStack() as stack:
        server = None
        notes: tuple[str, ...] = ()
        if scenario.truth:
            server = stack.enter_context(closing(AirClient(scenario.truth)))
            scenario, centres_hz, notes = fitted_to_air(scenario, server.config, own_rate=True)
        else:
            scenario, centres_hz = with_plan(scenario.with_defaults(slot_ms=DEFAULT_SLOT_MS))
        scenario = _with_sync(with_pluto_section(scenario, centres_hz), server)
        scenario = with_run_length(scenario, True, required(scenario.pluto).settle_us / 1e6)
        settings = pluto_settings(scenario, centres_hz)
        if transmit:
            settings = replace(settings, transmit=_transmit_settings(scenario, centres_hz))

        hopping = scenario.sensed_channels == 1 and not settings.loopback
        pluto, radio = _hopping(settings) if hopping else _wideband(settings)
        stack.callback(radio.close)
        clock, truth = _clock_and_truth(scenario, settings, pluto, radio, server)
        yield Rig(
            scenario,
            centres_hz,
            radio,
            clock,
            pluto.description,
            truth,
            remove_dc=hopping,
            notes=notes,
            burst_radio=pluto if transmit else None,
        )


def _with_sync(scenario: Scenario, server: AirClient | None) -> Scenario:
    """A real transmitter's slots follow its own crystal, and no clock of ours."""
    section = required(scenario.pluto)
    played = bool(server and server.config.on_radio)
    if played and section.sync == "clock":
        raise ScenarioError(
            "A transmitter's truth can be lined up only from the air. Use --sync air."
        )
    sync = section.sync or ("air" if played or section.loopback else "clock")
    return scenario.replace(pluto=section.model_copy(update={"sync": sync}))


def _transmit_settings(scenario: Scenario, centres_hz: tuple[float, ...]) -> TransmitSettings:
    if required(scenario.pluto).loopback:
        raise ScenarioError("In loopback the transmitter plays the primary users. Drop --transmit.")
    samples = burst_samples(LinkPlan.of(scenario, centres_hz).payload_bytes)
    return TransmitSettings(tx_gain_db(scenario), centres_hz, samples)


def _hopping(settings: PlutoSettings) -> tuple[PlutoRadio, Radio]:
    radio = PlutoRadio(settings)
    return radio, radio


def _wideband(settings: PlutoSettings) -> tuple[PlutoRadio, Radio]:
    """One capture holds the whole plan: for any K channels, or to share the transmitter's rate."""
    centres_hz, width_hz = settings.frequencies_hz, settings.sample_rate_hz
    if settings.loopback:
        centre_hz, purpose = transmit_centre_hz(centres_hz, width_hz), "hear its own transmitter"
    else:
        centre_hz = (min(centres_hz) + max(centres_hz)) / 2 + settings.lo_offset_hz
        purpose = "sense several channels a slot"
    factor = wideband_factor(centres_hz, width_hz, centre_hz, purpose)
    wide = replace(
        settings,
        frequencies_hz=(centre_hz,),
        sample_rate_hz=factor * width_hz,
        samples=factor * settings.samples,
        lo_offset_hz=0,
    )
    pluto = PlutoRadio(wide)
    return pluto, WidebandRadio(pluto, centre_hz, wide.sample_rate_hz, factor, settings.samples)


def _clock_and_truth(
    scenario: Scenario,
    settings: PlutoSettings,
    pluto: PlutoRadio,
    radio: Radio,
    server: AirClient | None,
) -> tuple[Clock, Truth | None]:
    slot_s, real_time = required(scenario.slot_ms) / 1000, not pluto.lock_step
    time: Timebase = RealTime.on_system_grid(slot_s) if real_time else pluto
    if required(scenario.pluto).sync == "clock":
        return GridClock(
            slot_s, server.timebase() if server and real_time else time, real_time
        ), server

    rate_hz, centres_hz = settings.sample_rate_hz, settings.frequencies_hz
    tapered = 0 if radio is pluto else TAPERED_SHARE
    timed = TimedRadio(radio, time, rate_hz, settings.samples / rate_hz, settings.settle_s, tapered)
    if not server:
        return RecoveredSlotClock(slot_s, timed, centres_hz, real_time), None
    truth = AlignedTruth(server, timed, centres_hz)
    return RecoveredSlotClock(slot_s, timed, centres_hz, real_time, truth.align), truth
