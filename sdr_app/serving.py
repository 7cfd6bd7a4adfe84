"""Serve a scenario's air in every way that was asked for, on one clock."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace

from emulator import AirServer, BandStream, VirtualPluto
from emulator.timebase import timebase_for
from sdr_app.rigs.air import air_for, hardware_for
from sdr_app.scenario import Scenario
from sdr_app.traffic import trace_of
from sdr_app.views.plain import warn

_BEHIND = "The band is too wide to stream in real time, so the stream runs slow. Try `narrowband`."


@dataclass
class Served:
    facts: dict[str, object]
    lines: list[str]
    """The same for a person, with the commands to use."""
    wait: Callable[[], object] = field(default=threading.Event().wait)
    """Until interrupted."""


@contextmanager
def serve(
    scenario: Scenario, zmq: str | None, iiod: str | None, stream: str | None
) -> Iterator[Served]:
    trace = trace_of(scenario)
    for note in trace.notes if trace else ():
        warn(note)
    air = air_for(scenario, trace)
    stated = scenario.emulator and "clock" in scenario.emulator.model_fields_set
    if (iiod or stream) and not stated:
        air = replace(air, clock="real-time")
    served = Served(
        {"channels": len(air.p01), "seed": air.seed, "clock": air.clock},
        [f"Serving {len(air.p01)} channel(s), {air.clock}, seed {air.seed}. Ctrl-C stops."],
    )
    with ExitStack() as stack:
        server = AirServer(air, zmq) if zmq else None
        time, flags = server.timebase if server else timebase_for(air), []
        if iiod:
            pluto = stack.enter_context(VirtualPluto(air, iiod, hardware_for(scenario), time))
            served.facts["iiod"] = pluto.uri
            flags.append(f"--radio pluto:{pluto.uri}")
        if server:
            served.facts["zmq"], served.wait = server.address, server.serve
            flags.append(f"{'--truth' if iiod else '--radio'} {server.address}")
        if flags:
            served.lines.append(f"  sdr-app run {' '.join(flags)}")
        if stream:
            shared = time if air.clock == "real-time" else None
            band = BandStream(air, stream, shared, on_behind=lambda: warn(_BEHIND))
            stack.enter_context(in_background(band.serve))
            centre_hz, rate_hz = band.centre_hz, band.sample_rate_hz
            served.facts |= {"stream": band.address, "centre_hz": centre_hz, "rate_hz": rate_hz}
            served.lines.append(
                f"  The whole band is at {band.address}: centre {centre_hz / 1e6:g} MHz, "
                f"{rate_hz / 1e6:g} MS/s."
            )
        yield served


@contextmanager
def in_background(work: Callable[[threading.Event], object]) -> Iterator[None]:
    """`work` is to return once its event is set."""
    stop = threading.Event()
    thread = threading.Thread(target=work, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
