"""sdr-app emulate"""

import json
from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.errors import ScenarioError

_ZMQ = "tcp://127.0.0.1:5555"


def emulate(
    context: typer.Context,
    source: o.Source = None,
    zmq: Annotated[
        o.Text, o.flag("--zmq", "tcp://HOST:PORT", f"Serve samples and truth. Default {_ZMQ}.")
    ] = None,
    iiod: Annotated[
        list[str] | None,
        o.flag("--iiod", "HOST:PORT", "Serve a virtual Pluto. Repeat it for several on one air."),
    ] = None,
    stream: Annotated[
        o.Text, o.flag("--stream", "tcp://HOST:PORT", "Publish the whole band, for gr-zeromq.")
    ] = None,
    transmit: Annotated[
        o.Text, o.flag("--transmit", "pluto:URI", "Play the primary users on this radio.")
    ] = None,
    tx_gain_db: o.TxGainDb = None,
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
    Virtual Plutos and the stream run in real time unless --clock says otherwise.
    """
    scenario = o.scenario_from(context, "zmq", "iiod", "stream", "transmit")
    if transmit and (iiod or stream):
        raise ScenarioError("--transmit serves only the truth, on --zmq. Drop --iiod and --stream.")

    from sdr_app.experiments.emulate import serve, serve_on_radio

    if transmit:
        serving = serve_on_radio(scenario, transmit, zmq or _ZMQ)
    else:
        serving = serve(scenario, zmq or (None if iiod or stream else _ZMQ), iiod or (), stream)
    with serving as served:
        print(json.dumps(served.facts) if as_json else "\n".join(served.lines), flush=True)
        served.wait()
