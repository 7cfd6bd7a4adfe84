"""sdr-app receive"""

import json
import sys
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from


def receive(
    flags: Flags,
    source: o.Source = None,
    packets: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Stop after this many packets. Default: at Ctrl-C."),
    ] = None,
    out: Annotated[
        Path | None, o.flag("--out", "FILE", "A new file in which to save what the packets carry.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Decode and acknowledge the packets of `run --transmit`.

    Acknowledgements return over ZMQ. Give both ends the same scenario. This end never transmits.
    """
    scenario = scenario_from(source, flags)

    from sdr_app.cli.views.link import received_lines
    from sdr_app.radios.receiver import open_receiver
    from sdr_app.runlog.files import appender

    with ExitStack() as stack:
        deliver = stack.enter_context(appender(out)) if out else lambda payload: None
        listening = stack.enter_context(open_receiver(scenario, deliver))
        try:
            print(f"Listening. Give the sender --acks {listening.address}", file=sys.stderr)
            listening.run(packets)
        finally:
            received = listening.received
            print(json.dumps(asdict(received)) if as_json else "\n".join(received_lines(received)))
