"""A rig on a Pluto, with ground truth if an emulator plays its primary users."""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial

from emulator import AirClient
from emulator.timebase import RealTime, Timebase
from sdr_app.mac.link.acks import AckSocket
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.sensor import Truth
from sdr_app.mac.timing.clock import Clock, GridClock, check_sensing_fits, system_time
from sdr_app.mac.timing.timed_radio import TimedRadio
from sdr_app.radios.kind import Capability, Listener, RadioKind
from sdr_app.radios.listening import (
    check_time_to_hear,
    layout_to_hear,
    listener,
    span_of,
)
from sdr_app.radios.live_air import connect_to_truth, slot_source, slots_from_the_air, usable_truth
from sdr_app.radios.pluto.hardware import TimedPluto
from sdr_app.radios.pluto.probe import probe_pluto
from sdr_app.radios.pluto.settings import (
    oversampled,
    pluto_settings,
    section_of,
    transmit_settings,
    wideband_settings,
)
from sdr_app.radios.rig import Rig
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.settings import resolve
from sensing import PlutoRadio, PlutoSettings, Radio, WidebandRadio
from sensing.radios.listening import ListeningSpan, LongCaptures
from sensing.radios.off_centre import OffCentreRadio
from sensing.radios.pluto.own_lo import keep_own_lo_out
from sensing.radios.pluto.timing import time_captures
from sensing.subbands import TAPERED_SHARE

_LONGEST_WORK_MS = 10_000  # A longer time means that the sample rate is a mistake.
_OWN_LO_LEAKS = (
    "This Pluto's TX LO leaks into its own receiver, and raises the noise floor by {rise_db:.1f} "
    "dB. The TX LO is therefore powered down between packets. Switching it on and off takes two "
    "more commands to the Pluto for each packet, which adds delay."
)


@contextmanager
def _open(scenario: Scenario, transmit: bool) -> Iterator[Rig]:
    """Open the Pluto, and connect to the ground-truth emulator if `--truth` names one."""
    with ExitStack() as stack:
        server, announced = connect_to_truth(scenario, stack)
        may_choose_slot = _leaves_the_slot_open(announced.scenario)
        stated = _with_ample_slot(announced.scenario) if may_choose_slot else announced.scenario
        settings = resolve(stated, real_time=True)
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

        if transmit and (rise_db := keep_own_lo_out(pluto)):
            notes.append(_OWN_LO_LEAKS.format(rise_db=rise_db))
        timing = partial(_clock_and_truth, sync, driver, pluto, radio, server)
        hardware = TimedPluto(
            pluto, span, sync == "air", may_choose_slot, lambda slot_s: timing(slot_s)[0]
        )
        slot_ms = hardware.fit_slot(settings, transmit)
        settings = resolve(settings.scenario.replace(slot_ms=slot_ms), real_time=True)
        if may_choose_slot and slot_ms != defaults.SLOT_MS and not transmit:
            notes.append(f"The slot length was set to {slot_ms:g} ms, which this radio needs.")
        spare_s = math.inf
        if layout:
            spare_s = check_time_to_hear(settings.plan, hardware.listening_delay_s)
        clock, truth = timing(settings.slot_s, spare_s)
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
            hardware=hardware,
            hold_time=pluto.hold_time if pluto.lock_step else None,
        )


def _leaves_the_slot_open(scenario: Scenario) -> bool:
    """Check whether sdr-app may choose the slot length to suit the radio.

    It may not if the scenario sets `slot_ms`. Nor may it if the scenario sets `overhead_ms`: the
    transmit time then grows with the slot, so a longer slot gives the radio no more spare time.
    """
    return scenario.slot_ms is None and scenario.overhead_ms is None


def _with_ample_slot(scenario: Scenario) -> Scenario:
    """Return the scenario with a temporary slot length that is certain to be long enough.

    The final slot length is chosen after the radio's delays have been measured.
    """
    used_ms = resolve(scenario).plan.slot.send_from_ms + (scenario.send_ms or 0)
    return scenario.replace(slot_ms=defaults.SLOT_MS + 2 * min(used_ms, _LONGEST_WORK_MS))


def _clock_and_truth(
    sync: str,
    settings: PlutoSettings,
    pluto: PlutoRadio,
    radio: Radio,
    server: AirClient | None,
    slot_s: float,
    spare_s: float = math.inf,
) -> tuple[Clock, Truth | None]:
    real_time = not pluto.lock_step
    time: Timebase = system_time(slot_s) if real_time else pluto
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
    plan, driver = LinkPlan.until_told(settings.plan), pluto_settings(settings)
    # Tune with no LO offset, so that all the bandwidth beside a burst is left for frequency error.
    driver = replace(driver, samples=plan.window.listen_samples, lo_offset_hz=0, loopback=False)
    with closing(PlutoRadio(driver)) as radio:
        time = radio if radio.lock_step else RealTime(0)
        timed = TimedRadio(radio, time, plan.sample_rate_hz, plan.listen_s, driver.settle_s)
        if radio.takes_time:
            fetch = time_captures(radio, settings.samples, at_any_length=True).fetch
            timed = replace(timed, fetch=fetch, is_real_time=not radio.lock_step)
        yield plan, timed


_CAPABILITIES = Capability.HOP | Capability.WIDEBAND | Capability.TRANSMIT | Capability.MEASURE
PLUTO = RadioKind(
    "pluto:URI",
    _open,
    _CAPABILITIES | Capability.TRUTH,
    _listen,
    probe_pluto,
    stale_remedy="Close any other program that has the Pluto open, and run `sdr-app doctor` on it.",
    weak_link_remedy="Check `pluto.tx_gain_db` and the signal level at the receiver",
    deaf_remedy=(
        "Check the gain, the frequency, and that the antenna or the cable is on the RX port. On a "
        "cable, check that the primary users are being played. Over the air, test the radio on a "
        "band that is known to be busy, for example with the preset `wifi`."
    ),
)
