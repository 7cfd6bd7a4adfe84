"""A rig on an RTL-SDR, a HackRF or a USRP.

If all the channels fit in one capture, the radio stays on one frequency. This is wideband mode,
which the code calls "parked". Otherwise the radio hops.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial

from emulator import AirClient
from emulator.timebase import Timebase
from sdr_app.errors import ScenarioError
from sdr_app.mac.deafness import WHY_DEAF
from sdr_app.mac.timing.clock import GridClock, check_sensing_fits, shortest_slot_s, system_time
from sdr_app.mac.timing.timed_radio import TimedRadio
from sdr_app.radios.free_running.drivers import (
    notes_on,
    open_rtl_tcp,
    open_soapy,
    setup_in_words,
    warning_on,
)
from sdr_app.radios.free_running.parked_clock import DATING_ERROR_S, ParkedClock
from sdr_app.radios.free_running.probe import probe_free_running
from sdr_app.radios.free_running.tuning import Tuning, choose_tuning
from sdr_app.radios.kind import Capability, RadioKind
from sdr_app.radios.listening import check_time_to_hear, layout_to_hear, listener, span_of
from sdr_app.radios.live_air import connect_to_truth, slot_source, slots_from_the_air, usable_truth
from sdr_app.radios.measurement import suggested_slot_ms
from sdr_app.radios.rig import Rig
from sdr_app.scenario import FreeRunningSection, PlutoSection, Scenario
from sdr_app.scenario.channel_plan import closest_spacing_hz
from sdr_app.scenario.settings import Settings, resolve
from sensing import WidebandRadio
from sensing.ghosts import mirror_pairs, roll_off_db
from sensing.radio import patiently
from sensing.radios.free_running.radio import HoppingRadio, ParkedRadio
from sensing.radios.free_running.receiver import Receiver
from sensing.radios.free_running.stream import StreamSettings
from sensing.radios.off_centre import OffCentreRadio
from sensing.subbands import TAPERED_SHARE

_WIDTH_HZ = 2e6  # The default channel width. All of these radios can capture it.
_HOPPING_CALIBRATION_BLOCKS = 256  # Each block needs a hop, which may take 0.1 s.
_MOST_SAMPLES = 2**24
_PASSBAND_S = 0.2  # The time over which the passband is measured. A new stream has that much.
_STALE_REMEDY = (
    "Raise `slot_ms`, or set free_running.delay_ms to the delay of the connection to the radio."
)


@contextmanager
def _open(
    driver: Callable[[Scenario], Receiver], scenario: Scenario, transmit: bool
) -> Iterator[Rig]:
    with ExitStack() as stack:
        server, announced = connect_to_truth(scenario, stack)
        if server and server.config.clock != "real-time":
            raise ScenarioError(
                "This radio runs in real time, but the emulator given to --truth is in lock-step. "
                "Start that emulator with --clock real-time."
            )
        scenario = _with_width(announced.scenario)
        settings, section = resolve(scenario, True), scenario.free_running or FreeRunningSection()
        sync = slot_source(scenario.pluto or PlutoSection(), server, settings.plan)
        server, notes = usable_truth(server, dates_captures=False)
        receiver = stack.enter_context(closing(driver(scenario)))
        tuning = choose_tuning(settings, receiver.limits, section.sample_rate_hz)
        stream = StreamSettings(
            tuning.sample_rate_hz,
            samples=round(settings.samples * tuning.sample_rate_hz / settings.sample_rate_hz),
            frequency_hz=tuning.lo_hz(settings.frequencies_hz[0]),
            settle_s=section.settle_ms / 1000,
            delay_s=section.delay_ms / 1000,
            patience_s=section.patience_s,
            band_hz=tuning.band_hz,
        )
        if stream.samples > _MOST_SAMPLES:
            raise ScenarioError(
                f"One capture would have {stream.samples:,} samples, but the limit is "
                f"{_MOST_SAMPLES:,}. Lower --samples, or raise --sample-rate."
            )
        make_rig = _hopping_rig if tuning.parked_at_hz is None else _parked_rig
        rig = make_rig(
            scenario.replace(seed=settings.seed), receiver, tuning, stream, server, sync, stack
        )
        yield replace(
            rig,
            scenario=rig.scenario.replace(gain_db=receiver.gain.db),
            remove_dc=False,
            notes=(*announced.notes, *notes, *rig.notes, *notes_on(receiver, tuning, section)),
            air_model=announced.model,
            gain_db=receiver.gain.db,
            setup=setup_in_words(receiver, tuning),
            gains_db=receiver.limits.gains_db,
            warning=warning_on(receiver, tuning),
            rounding_dbfs=receiver.limits.rounding_dbfs(settings.samples / stream.samples),
        )


def _with_width(scenario: Scenario) -> Scenario:
    spacing_hz = closest_spacing_hz(resolve(scenario).frequencies_hz)
    return scenario.with_defaults(sample_rate_hz=min(_WIDTH_HZ, spacing_hz))


def _parked_rig(
    scenario: Scenario,
    receiver: Receiver,
    tuning: Tuning,
    stream: StreamSettings,
    server: AirClient | None,
    sync: str,
    stack: ExitStack,
) -> Rig:
    """Set the radio up for wideband mode, in which it stays on one frequency.

    Each slot's samples are cut from a stream that was already received. So slow processing cannot
    make a slot late.
    """
    settings = resolve(scenario, real_time=True)
    centres_hz, slot_s, width_hz = settings.frequencies_hz, settings.slot_s, settings.sample_rate_hz
    sensing_s = settings.samples / width_hz
    check_sensing_fits(settings.plan)
    is_on_grid = sync == "clock"
    real_s = _timebase(settings, server if is_on_grid else None).now_s
    parked = stack.enter_context(closing(ParkedRadio(receiver, stream, real_s)))
    factor = stream.samples / settings.samples
    radio = WidebandRadio(
        parked, stream.frequency_hz, stream.sample_rate_hz, factor, settings.samples
    )
    offsets_hz = [frequency_hz - stream.frequency_hz for frequency_hz in centres_hz]
    rig = partial(
        Rig,
        settings.scenario,
        centres_hz,
        radio,
        description=receiver.description,
        roll_off_db=_roll_off_db(parked, receiver, stream, offsets_hz, width_hz),
        mirror_pairs=mirror_pairs(offsets_hz, width_hz),
        offsets_hz=offsets_hz,
    )
    if is_on_grid and (layout := layout_to_hear(settings, server, unasked=True)):
        listen = listener(span_of(layout, stream.samples), parked, radio.cut_cells)
        return rig(ParkedClock(slot_s, sensing_s, parked, layout.used_ms / 1000), listen=listen)
    if is_on_grid:
        notes = []
        if server and (spare_s := (slot_s - sensing_s) / 2) < DATING_ERROR_S:
            notes.append(
                f"There is only {1000 * spare_s:.1f} ms between a capture and each end of its "
                "slot, and the timing error may be larger than that. If samples seem stale, raise "
                "--slot-ms."
            )
        return rig(
            ParkedClock(slot_s, sensing_s, parked, sensing_s), truth=server, notes=tuple(notes)
        )
    timed = TimedRadio(radio, parked, width_hz, sensing_s, tapered_share=TAPERED_SHARE)
    clock, truth = slots_from_the_air(slot_s, timed, centres_hz, False, server)
    return rig(clock, truth=truth)


def _roll_off_db(
    parked: ParkedRadio,
    receiver: Receiver,
    stream: StreamSettings,
    offsets_hz: list[float],
    width_hz: float,
) -> list[float]:
    rate_hz = stream.sample_rate_hz
    samples = patiently(partial(parked.stretch, round(_PASSBAND_S * rate_hz)))
    offsets = [offset_hz / rate_hz for offset_hz in offsets_hz]
    filter_width = min(receiver.filter_hz or rate_hz, rate_hz) / rate_hz
    return roll_off_db(samples, offsets, width_hz / rate_hz, filter_width)


def _hopping_rig(
    scenario: Scenario,
    receiver: Receiver,
    tuning: Tuning,
    stream: StreamSettings,
    server: AirClient | None,
    sync: str,
    stack: ExitStack,
) -> Rig:
    """Set the radio up for hopping, in which it retunes to one channel at a time.

    The time that a hop takes is measured. It is used to choose the slot length, or to check a slot
    length that the scenario sets.
    """
    needs_parking = (
        "That is possible only if all the channels fit in one capture. Use fewer or closer "
        "channels."
    )
    if scenario.sensed_channels > 1:
        raise ScenarioError(f"This radio cannot sense several channels per slot. {needs_parking}")
    if sync == "air":
        raise ScenarioError(
            f"This radio cannot recover the slot timing from the received signal. {needs_parking}"
        )
    hopping = stack.enter_context(closing(HoppingRadio(receiver, stream, scenario.seed or 0)))
    centres_hz = resolve(scenario).frequencies_hz
    hop_s = hopping.longest_hop_s([tuning.lo_hz(frequency_hz) for frequency_hz in centres_hz])
    listened_s = ((scenario.send_ms or 0) + (scenario.gap_ms or 0)) / 1000
    fitting_ms, notes = 10 * math.ceil(suggested_slot_ms(hop_s + listened_s) / 10), []
    measured = (
        f"The channels do not fit in one capture, and a hop takes up to {1000 * hop_s:.0f} ms"
    )
    if not scenario.slot_ms:
        notes.append(f"{measured}, so the slot was set to {fitting_ms} ms.")
    elif scenario.slot_ms < 1000 * shortest_slot_s(hop_s):
        raise ScenarioError(
            f"{measured}, which is too long for a slot of {scenario.slot_ms:g} ms. Give "
            f"{'the emulator ' if server else ''}--slot-ms {fitting_ms}, or use closer channels."
        )
    if not scenario.calibration_slots:
        scenario = scenario.replace(
            calibration_slots=_HOPPING_CALIBRATION_BLOCKS,
            end_calibration_early=scenario.end_calibration_early is not False,
        )
    settings = resolve(scenario.with_defaults(slot_ms=fitting_ms), real_time=True)
    radio = OffCentreRadio(
        hopping, tuning.offset_hz, stream.sample_rate_hz, stream.samples, settings.samples
    )
    spare_s, listen = math.inf, None
    if layout := layout_to_hear(settings, server, unasked=False):
        spare_s = check_time_to_hear(settings.plan, hop_s - layout.sense_ms / 1000)
        listen = listener(span_of(layout, stream.samples), hopping, radio.cut_cells)
    clock = GridClock(settings.slot_s, _timebase(settings, server), most_guard_s=spare_s / 8)
    return Rig(
        settings.scenario,
        centres_hz,
        radio,
        clock,
        receiver.description,
        server,
        notes=(*notes,),
        listen=listen,
        was_retuned=lambda: hopping.was_retuned,
    )


def _timebase(settings: Settings, server: AirClient | None) -> Timebase:
    return server.timebase() if server else system_time(settings.slot_s)


def _kind(syntax: str, driver: Callable[[Scenario], Receiver], stale_remedy: str) -> RadioKind:
    capabilities = Capability.HOP | Capability.WIDEBAND | Capability.MEASURE | Capability.TRUTH
    return RadioKind(
        syntax,
        partial(_open, driver),
        capabilities,
        probe=probe_free_running,
        stale_remedy=stale_remedy,
        deaf_remedy=(
            f"{WHY_DEAF} An RTL-SDR Blog V4 also receives no signal with a librtlsdr older than "
            "2.0. To test the radio, survey a range that has both stations and gaps between them, "
            "such as the FM broadcast band."
        ),
    )


RTL_TCP = _kind(
    "rtl_tcp:HOST:PORT",
    open_rtl_tcp,
    f"{_STALE_REMEDY} If a note mentions free_running.tune_ms, raise that setting.",
)
SOAPY = _kind("soapy:driver=NAME", open_soapy, _STALE_REMEDY)
