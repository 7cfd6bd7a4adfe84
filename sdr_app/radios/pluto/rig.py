"""A rig on a Pluto: alone, or scored by whatever plays its primary users."""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from emulator import AirClient
from emulator.timebase import RealTime, Timebase
from sdr_app.mac.link.acks import AckSocket
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.sensor import Truth
from sdr_app.mac.timing.clock import Clock, GridClock, check_sensing_fits
from sdr_app.mac.timing.timed_radio import TimedRadio
from sdr_app.plan import Plan
from sdr_app.radios.kind import Capability, Listener, RadioKind
from sdr_app.radios.listening import (
    check_time_to_hear,
    layout_to_hear,
    listener,
    quickest_hop_s,
    span_of,
)
from sdr_app.radios.live_air import connect_to_truth, slot_source, slots_from_the_air, usable_truth
from sdr_app.radios.pluto.probe import probe_pluto
from sdr_app.radios.pluto.settings import (
    oversampled,
    pluto_settings,
    section_of,
    transmit_settings,
    wideband_settings,
)
from sdr_app.radios.rig import Rig
from sdr_app.scenario import Scenario
from sdr_app.scenario.settings import resolve
from sensing import PlutoRadio, PlutoSettings, Radio, WidebandRadio
from sensing.radios.listening import ListeningSpan, LongCaptures
from sensing.radios.off_centre import OffCentreRadio
from sensing.subbands import TAPERED_SHARE


@contextmanager
def _open(scenario: Scenario, transmit: bool) -> Iterator[Rig]:
    """Open the Pluto, and the emulator that holds the truth about its air if one is named."""
    with ExitStack() as stack:
        server, announced = connect_to_truth(scenario, stack)
        settings = resolve(announced.scenario, real_time=True)
        section, driver = section_of(scenario), pluto_settings(settings)
        sync = slot_source(section, server, settings.plan)
        server, notes = usable_truth(server, dates_captures=True)
        check_sensing_fits(settings.plan, driver.settle_s)
        if transmit:
            driver = replace(driver, transmit=transmit_settings(settings, driver.loopback))
        may_listen = sync == "clock" and not transmit
        layout = layout_to_hear(settings, server, unasked=False) if may_listen else None

        hopping = scenario.sensed_channels == 1 and not driver.loopback
        tuned = driver if hopping else wideband_settings(driver)
        tuned = oversampled(driver) if hopping and not transmit else tuned
        span = span_of(layout, tuned.samples) if layout else ListeningSpan(tuned.samples, 0, 0)
        if layout:
            check_time_to_hear(settings.plan, driver.settle_s)
        pluto = stack.enter_context(closing(PlutoRadio(replace(tuned, samples=span.length))))
        long_captures = LongCaptures(pluto, span.block)
        radio: Radio = long_captures if layout else pluto
        listen = listener(span, long_captures)
        if not hopping:
            (centre_hz,), factor = tuned.frequencies_hz, tuned.samples // driver.samples
            radio = WidebandRadio(radio, centre_hz, tuned.sample_rate_hz, factor, driver.samples)
            listen = listener(span, long_captures, radio.cut_cells)
        elif tuned is not driver:
            radio = OffCentreRadio(
                radio,
                tuned.lo_offset_hz,
                tuned.sample_rate_hz,
                tuned.samples,
                driver.samples,
                is_offset=True,
            )
            listen = listener(span, long_captures, radio.cut_cells)

        spare_s = _spare_s(settings.plan, pluto, radio, driver) if layout else math.inf
        clock, truth = _clock_and_truth(
            sync, settings.slot_s, driver, pluto, radio, server, spare_s
        )
        section = section.model_copy(update={"sync": sync, "lo_offset_hz": driver.lo_offset_hz})
        yield Rig(
            settings.scenario.replace(pluto=section, gain_db=None),
            settings.frequencies_hz,
            radio,
            clock,
            pluto.description,
            truth,
            remove_dc=tuned is driver,
            notes=(*announced.notes, *notes, *pluto.notes),
            burst_radio=pluto if transmit else None,
            air_model=announced.model,
            gain_db=driver.gain_db,
            is_truth_timed=bool(server and server.config.is_unslotted),
            listen=listen if layout else None,
        )


def _spare_s(plan: Plan, pluto: PlutoRadio, radio: Radio, driver: PlutoSettings) -> float:
    """Find what a slot has left once its long capture has crossed the link, or refuse it."""
    if pluto.lock_step:
        return check_time_to_hear(plan, driver.settle_s)
    hop_s = quickest_hop_s(radio.capture, driver.frequencies_hz)
    return check_time_to_hear(plan, hop_s - plan.slot.used_ms / 1000)


def _clock_and_truth(
    sync: str,
    slot_s: float,
    settings: PlutoSettings,
    pluto: PlutoRadio,
    radio: Radio,
    server: AirClient | None,
    spare_s: float,
) -> tuple[Clock, Truth | None]:
    real_time = not pluto.lock_step
    time: Timebase = RealTime.on_system_grid(slot_s) if real_time else pluto
    if sync == "clock":
        time = server.timebase() if server and real_time else time
        return GridClock(slot_s, time, real_time, most_guard_s=spare_s / 8), server

    rate_hz, centres_hz = settings.sample_rate_hz, settings.frequencies_hz
    tapered = 0 if radio is pluto else TAPERED_SHARE
    timed = TimedRadio(radio, time, rate_hz, settings.samples / rate_hz, settings.settle_s, tapered)
    return slots_from_the_air(slot_s, timed, centres_hz, real_time, server)


@contextmanager
def _listen(scenario: Scenario, acks: AckSocket, stop: threading.Event) -> Iterator[Listener]:
    """Open the Pluto as the radio of a link's receiving end."""
    settings = resolve(scenario, real_time=True)
    plan, driver = LinkPlan.of(settings.plan), pluto_settings(settings)
    # On centre, so that all the room beside a burst is left for frequency error.
    driver = replace(driver, samples=plan.listen_samples, lo_offset_hz=0, loopback=False)
    with closing(PlutoRadio(driver)) as radio:
        time = radio if radio.lock_step else RealTime(0)
        yield plan, TimedRadio(radio, time, plan.sample_rate_hz, plan.listen_s, driver.settle_s)


_CAPABILITIES = Capability.HOP | Capability.WIDEBAND | Capability.TRANSMIT | Capability.MEASURE
PLUTO = RadioKind(
    "pluto:URI",
    _open,
    _CAPABILITIES | Capability.TRUTH,
    _listen,
    probe_pluto,
    stale_remedy="Close any other program that has the Pluto open, and run `sdr-app doctor` on it.",
    weak_link_remedy="Check `pluto.tx_gain_db` and the receiver's levels",
)
