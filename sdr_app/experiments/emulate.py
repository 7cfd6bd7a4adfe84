"""Serve an emulated band to other programs: over ZMQ, as virtual radios, or as a stream.

All of these interfaces share one clock, so they carry the same traffic.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial

from emulator import AirConfig, AirServer, BandStream, Medium, VirtualPluto, VirtualRtlSdr
from emulator.config import NO_JAMMING
from sdr_app.errors import ScenarioError
from sdr_app.jobs import Job
from sdr_app.radios.emulated.air import (
    air_for,
    hardware_for,
    readings_of,
    rtl_hardware_for,
    with_plutos_floor,
)
from sdr_app.radios.pluto.primary import PrimaryTransmitter
from sdr_app.radios.pluto.settings import tx_gain_db
from sdr_app.reports.messages import warn
from sdr_app.scenario import Scenario
from sdr_app.scenario.traffic import with_plan_of, with_trace
from sdr_app.scenario.unused import notes_on_settings
from sensing.files.reading import Reading

_BEHIND = (
    "This computer cannot generate the samples of so wide a band fast enough, so the stream is "
    "slower than real time. Try the preset `narrowband`."
)
_RTL_BEHIND = (
    "This computer cannot generate the virtual RTL-SDR's samples in real time, so they arrive "
    "late. Close other programs, or make the channels narrower with --sample-rate."
)


@dataclass
class Servers:
    """The addresses of the running servers, and a function that waits while they run."""

    facts: dict[str, object]
    """The addresses and settings of the servers, for JSON output."""
    lines: list[str]
    """The addresses and settings as lines of text, with the commands that connect to them."""
    wait: Callable[[], object]
    """A function that keeps the servers running, and does not return until it is interrupted."""
    readings: tuple[Reading, ...] = ()
    """How each input file was interpreted."""


@contextmanager
def serve(
    scenario: Scenario,
    zmq: str | None,
    iiod: Sequence[str],
    stream: str | None,
    rtl_tcp: str | None = None,
) -> Iterator[Servers]:
    """Serve the band over ZMQ, as virtual radios and as a stream, while the `with` block runs."""
    air, readings, notes = air_to_serve(scenario, Job.EMULATE)
    stated = scenario.emulator and "clock" in scenario.emulator.model_fields_set
    if (iiod or stream or rtl_tcp) and not stated:
        air = replace(air, clock="real-time")
    medium = Medium(air)
    served = Servers(
        {"channels": len(air.p01), "seed": air.seed, "clock": air.clock, "notes": notes},
        [f"Serving {len(air.p01)} channel(s), {air.clock}, seed {air.seed}. Press Ctrl-C to stop."],
        threading.Event().wait,
        readings,
    )
    with ExitStack() as stack:
        uris = [
            stack.enter_context(VirtualPluto(medium, address, hardware)).uri
            for address, hardware in zip(iiod, hardware_for(scenario, len(iiod)), strict=True)
        ]
        radios, truth = [f"pluto:{uri}" for uri in uris], ""
        if uris:
            served.facts |= {"iiod": uris[0], "plutos": uris}
        if rtl_tcp:
            hardware, on_behind = rtl_hardware_for(scenario), partial(warn, _RTL_BEHIND)
            dongle = stack.enter_context(VirtualRtlSdr(medium, rtl_tcp, hardware, on_behind))
            served.facts["rtl_tcp"] = dongle.address
            radios.append(f"rtl_tcp:{dongle.address}")
        if zmq:
            server = AirServer(medium, zmq)
            served.facts["zmq"], served.wait = server.address, server.serve
            radios, truth = radios or [server.address], f" --truth {server.address}" * bool(radios)
        if len(uris) > 1:
            served.lines += [f"  {radio}" for radio in radios]
        else:
            served.lines += [f"  sdr-app run --radio {radio}{truth}" for radio in radios]
        if stream:
            band = BandStream(medium, stream, on_behind=lambda: warn(_BEHIND))
            stack.enter_context(in_background(band.serve))
            centre_hz, rate_hz = band.centre_hz, band.sample_rate_hz
            served.facts |= {"stream": band.address, "centre_hz": centre_hz, "rate_hz": rate_hz}
            served.lines.append(
                f"  The whole band is streamed at {band.address}: centre {centre_hz / 1e6:g} MHz, "
                f"{rate_hz / 1e6:g} MS/s."
            )
        yield served


@contextmanager
def serve_on_radio(scenario: Scenario, radio: str, zmq: str) -> Iterator[Servers]:
    """Transmit the primary users' signals from a Pluto, and serve their ground truth over ZMQ."""
    if scenario.active_jammer:
        raise ScenarioError(NO_JAMMING)
    gain_db = tx_gain_db(scenario)
    air, readings, notes = air_to_serve(scenario, Job.PLAYOUT)
    primary = PrimaryTransmitter(air, radio, gain_db, warn)
    server = AirServer(Medium(primary.air, primary), zmq)
    with in_background(server.serve), primary.keyed():
        try:
            facts = {
                "channels": len(air.p01),
                "seed": air.seed,
                "zmq": server.address,
                "notes": notes,
            }
            playing = (
                f"Transmitting {len(air.p01)} channel(s) at a transmit gain of {gain_db:g} dB, "
                f"seed {air.seed}."
            )
            lines = [
                f"{playing} Press Ctrl-C to stop.",
                f"  For ground truth, give `sdr-app run` --truth {server.address}",
            ]
            yield Servers(facts, lines, lambda: primary.wait_until(math.inf), readings)
        finally:
            warn(f"Transmitted for {primary.now_s():.1f} s, with {primary.underruns} underrun(s).")


def air_to_serve(scenario: Scenario, job: Job) -> tuple[AirConfig, tuple[Reading, ...], list[str]]:
    """Return the emulated band, how its files were interpreted, and notes on the settings.

    The notes are also printed.
    """
    scenario, trace = with_trace(scenario)
    notes = [*notes_on_settings(scenario, job), *(trace.notes if trace else ())]
    for note in notes:
        warn(note)
    if job is Job.EMULATE:
        air = with_plutos_floor(air_for(with_plan_of(scenario, trace), trace), scenario)
    else:  # A traffic file must never choose the frequencies that a real radio transmits on.
        air = air_for(scenario, trace)
    return air, readings_of(scenario, trace), notes


@contextmanager
def in_background(work: Callable[[threading.Event], object]) -> Iterator[None]:
    """Run `work` in a thread while the `with` block runs.

    `work` is given an event, and must return when that event is set.
    """
    stop = threading.Event()
    thread = threading.Thread(target=work, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
