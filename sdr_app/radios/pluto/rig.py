"""A rig on a Pluto: alone, or scored by whatever plays its primary users."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

from emulator import AirClient
from emulator.timebase import RealTime, Timebase
from sdr_app.mac.link.acks import AckSocket
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.rig import Rig, Truth
from sdr_app.mac.timing.clock import Clock, GridClock, check_sensing_fits
from sdr_app.mac.timing.timed_radio import TimedRadio
from sdr_app.radios.kind import Capability, Listener, RadioKind
from sdr_app.radios.live_air import connect_to_truth, slot_source, slots_from_the_air
from sdr_app.radios.pluto.probe import probe_pluto
from sdr_app.radios.pluto.settings import (
    pluto_settings,
    section_of,
    transmit_settings,
    wideband_settings,
)
from sdr_app.scenario import Scenario
from sdr_app.scenario.settings import resolve
from sensing import PlutoRadio, PlutoSettings, Radio, WidebandRadio
from sensing.subbands import TAPERED_SHARE


@contextmanager
def _open(scenario: Scenario, transmit: bool) -> Iterator[Rig]:
    """Open the Pluto, and the emulator that holds the truth about its air if one is named."""
    with ExitStack() as stack:
        server, announced = connect_to_truth(scenario, stack)
        settings = resolve(announced.scenario, real_time=True)
        section, driver = section_of(scenario), pluto_settings(settings)
        sync = slot_source(section, server)
        check_sensing_fits(settings, driver.settle_s)
        if transmit:
            driver = replace(driver, transmit=transmit_settings(settings, driver.loopback))

        hopping = scenario.sensed_channels == 1 and not driver.loopback
        radio: Radio
        if hopping:
            pluto = radio = PlutoRadio(driver)
        else:
            wide = wideband_settings(driver)
            pluto, factor = PlutoRadio(wide), wide.samples // driver.samples
            (centre_hz,) = wide.frequencies_hz
            radio = WidebandRadio(pluto, centre_hz, wide.sample_rate_hz, factor, driver.samples)
        stack.callback(radio.close)
        clock, truth = _clock_and_truth(sync, settings.slot_s, driver, pluto, radio, server)
        section = section.model_copy(update={"sync": sync, "lo_offset_hz": driver.lo_offset_hz})
        yield Rig(
            settings.scenario.replace(pluto=section, gain_db=None),
            settings.frequencies_hz,
            radio,
            clock,
            pluto.description,
            truth,
            remove_dc=hopping,
            notes=(*announced.notes, *pluto.notes),
            burst_radio=pluto if transmit else None,
            air_model=announced.model,
            gain_db=driver.gain_db,
        )


def _clock_and_truth(
    sync: str,
    slot_s: float,
    settings: PlutoSettings,
    pluto: PlutoRadio,
    radio: Radio,
    server: AirClient | None,
) -> tuple[Clock, Truth | None]:
    real_time = not pluto.lock_step
    time: Timebase = RealTime.on_system_grid(slot_s) if real_time else pluto
    if sync == "clock":
        time = server.timebase() if server and real_time else time
        return GridClock(slot_s, time, real_time), server

    rate_hz, centres_hz = settings.sample_rate_hz, settings.frequencies_hz
    tapered = 0 if radio is pluto else TAPERED_SHARE
    timed = TimedRadio(radio, time, rate_hz, settings.samples / rate_hz, settings.settle_s, tapered)
    return slots_from_the_air(slot_s, timed, centres_hz, real_time, server)


@contextmanager
def _listen(scenario: Scenario, acks: AckSocket, stop: threading.Event) -> Iterator[Listener]:
    """Open the Pluto as the radio of a link's receiving end."""
    settings = resolve(scenario, real_time=True)
    plan, driver = LinkPlan.of(settings), pluto_settings(settings)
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
    weak_link_remedy="Check --tx-gain-db and the receiver's levels",
)
