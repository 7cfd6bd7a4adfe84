"""sdr-app emulate"""

import json
from typing import Annotated

import typer

from sdr_app.commands import options as o


def emulate(
    context: typer.Context,
    source: o.Source = None,
    zmq: Annotated[
        str, typer.Option(metavar="tcp://HOST:PORT", help="Where to listen. Port 0 picks one.")
    ] = "tcp://127.0.0.1:5555",
    channels: o.Channels = None,
    p01: o.P01 = None,
    p11: o.P11 = None,
    seed: o.Seed = None,
    snr_db: o.SnrDb = None,
    slot_ms: o.SlotMs = None,
    sample_rate: o.SampleRate = None,
    frequency: o.Frequency = None,
    clock: o.Clock = None,
    as_json: o.Json = False,
) -> None:
    """Serve emulated air as IQ samples until interrupted."""
    from emulator import AirServer
    from sdr_app.rigs.air import air_for

    air = air_for(o.scenario_from(context, "zmq"))
    server = AirServer(air, zmq)
    facts = {"zmq": server.address, "channels": len(air.p01), "seed": air.seed, "clock": air.clock}
    text = "Serving {channels} channel(s) at {zmq} ({clock}, seed {seed}). Ctrl-C stops."
    print(json.dumps(facts) if as_json else text.format(**facts), flush=True)
    server.serve()
