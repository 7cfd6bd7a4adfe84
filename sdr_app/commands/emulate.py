"""sdr-app emulate"""

import json
import threading
from contextlib import ExitStack
from dataclasses import replace
from typing import Annotated

import typer

from sdr_app.commands import options as o

_ZMQ = "tcp://127.0.0.1:5555"


def emulate(
    context: typer.Context,
    source: o.Source = None,
    zmq: Annotated[
        o.Text, o.flag("--zmq", "tcp://HOST:PORT", f"Serve samples and truth. Default {_ZMQ}.")
    ] = None,
    iiod: Annotated[
        o.Text, o.flag("--iiod", "HOST:PORT", "Serve a virtual Pluto, in real time by default.")
    ] = None,
    channels: o.Channels = None,
    p01: o.P01 = None,
    p11: o.P11 = None,
    traffic: o.Traffic = None,
    traffic_ones: o.TrafficOnes = None,
    threshold_db: o.ThresholdDb = None,
    seed: o.Seed = None,
    snr_db: o.SnrDb = None,
    slot_ms: o.SlotMs = None,
    sample_rate: o.SampleRate = None,
    frequency: o.Frequency = None,
    clock: o.Clock = None,
    as_json: o.Json = False,
) -> None:
    """Serve emulated air until interrupted.

    Port 0 picks a free port. With both --zmq and --iiod, `run --truth` can score a Pluto run.
    """
    from emulator import AirServer, VirtualPluto
    from sdr_app.rigs.air import air_for, hardware_for
    from sdr_app.traffic import trace_of
    from sdr_app.views.plain import warn

    scenario = o.scenario_from(context, "zmq", "iiod")
    trace = trace_of(scenario)
    for note in trace.notes if trace else ():
        warn(note)
    air = air_for(scenario, trace)
    if iiod and not (scenario.emulator and "clock" in scenario.emulator.model_fields_set):
        air = replace(air, clock="real-time")

    with ExitStack() as stack:
        server = AirServer(air, zmq or _ZMQ) if zmq or not iiod else None
        radios = {"zmq": server.address} if server else {}
        if iiod:
            pluto = VirtualPluto(
                air, iiod, hardware_for(scenario), server.timebase if server else None
            )
            radios["iiod"] = stack.enter_context(pluto).uri
        if as_json:
            facts = {"channels": len(air.p01), "seed": air.seed, "clock": air.clock}
            print(json.dumps(radios | facts), flush=True)
        else:
            flags = f"--radio pluto:{radios['iiod']}" if iiod else ""
            flags += f" {'--truth' if iiod else '--radio'} {server.address}" if server else ""
            print(f"Serving {len(air.p01)} channel(s), {air.clock}, seed {air.seed}. Ctrl-C stops.")
            print(f"  sdr-app run {flags.strip()}", flush=True)
        if server:
            server.serve()
        threading.Event().wait()
