"""sdr-app emulate"""

import json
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
    stream: Annotated[
        o.Text, o.flag("--stream", "tcp://HOST:PORT", "Publish the whole band, for gr-zeromq.")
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
    from sdr_app.serving import serve

    scenario = o.scenario_from(context, "zmq", "iiod", "stream")
    with serve(scenario, zmq or (None if iiod or stream else _ZMQ), iiod, stream) as served:
        print(json.dumps(served.facts) if as_json else "\n".join(served.lines), flush=True)
        served.wait()
