"""sdr-app emulate"""

import json
from dataclasses import asdict
from typing import Annotated

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from
from sdr_app.errors import ScenarioError
from sdr_app.reports.messages import printable

_ZMQ = "tcp://127.0.0.1:5555"


def emulate(
    flags: Flags,
    source: o.Source = None,
    zmq: Annotated[
        o.Text,
        o.flag(
            "--zmq",
            "tcp://HOST:PORT",
            f"Serve samples and ground truth at this address. Default {_ZMQ}.",
        ),
    ] = None,
    iiod: Annotated[
        list[str] | None,
        o.flag(
            "--iiod",
            "HOST:PORT",
            "Serve a virtual Pluto at this address. Repeat the flag for several Plutos, which then "
            "receive each other's transmissions.",
        ),
    ] = None,
    rtl_tcp: Annotated[o.Text, o.flag("--rtl-tcp", "HOST:PORT", "Serve a virtual RTL-SDR.")] = None,
    stream: Annotated[
        o.Text,
        o.flag(
            "--stream",
            "tcp://HOST:PORT",
            "Publish all the channels as one stream, for GNU Radio's ZMQ SUB Source.",
        ),
    ] = None,
    transmit: Annotated[
        o.Text,
        o.flag("--transmit", "pluto:URI", "Transmit the primary users' signals with this Pluto."),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Emulate primary users for other programs to sense, until Ctrl-C.

    In any address, port 0 picks a free port. To give ground truth to a run on a virtual radio, add
    --zmq here and give that address to `run --truth`. Virtual radios and the stream run in real
    time by default.
    """
    scenario = scenario_from(source, flags)
    serves_more = iiod or rtl_tcp or stream
    if transmit and serves_more:
        raise ScenarioError(
            "With --transmit the samples go to the Pluto, so they cannot also go to a virtual "
            "radio or a stream. Remove --iiod, --rtl-tcp and --stream. The --zmq address then "
            "serves only ground truth, for `run --truth`."
        )

    from sdr_app.experiments.emulate import serve, serve_on_radio

    if transmit:
        serving = serve_on_radio(scenario, transmit, zmq or _ZMQ)
    else:
        zmq = zmq or (None if serves_more else _ZMQ)
        serving = serve(scenario, zmq, iiod or (), stream, rtl_tcp)
    with serving as served:
        facts = served.facts | {"readings": [asdict(reading) for reading in served.readings]}
        lines = [*(printable(reading.in_words()) for reading in served.readings), *served.lines]
        print(json.dumps(facts) if as_json else "\n".join(lines), flush=True)
        served.wait()
