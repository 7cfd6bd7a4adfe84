"""sdr-app receive"""

import json
import sys
from contextlib import ExitStack
from dataclasses import asdict
from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from
from sdr_app.reports.messages import note_if_fifo


def receive(
    flags: Flags,
    source: o.Source = None,
    packets: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="Stop after this many packets. By default, continue until Ctrl-C.",
        ),
    ] = None,
    out: Annotated[
        o.Text,
        o.flag(
            "--out",
            "FILE",
            "Where to write the data that is received: a new file, a FIFO, `-` for the standard "
            "output, or udp://HOST:PORT.",
        ),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Decode and acknowledge the packets of `run --transmit`.

    Give the sender and the receiver the same scenario. The receiver never transmits: its
    acknowledgements go back over ZMQ. If the sender was started with --data, the receiver stops
    when the sender stops. Its exit code is then 1 if it did not get all of the data.
    """
    scenario = scenario_from(source, flags)

    from sdr_app.cli.views.link import received_lines
    from sdr_app.mac.link.data_ends import STANDARD_STREAM, data_sink
    from sdr_app.mac.link.receiver import discard
    from sdr_app.radios.receiver import open_receiver

    note_if_fifo(out)
    with ExitStack() as stack:
        deliver = stack.enter_context(data_sink(out)) if out else discard
        listening = stack.enter_context(open_receiver(scenario, deliver))
        try:
            print(f"Listening. Start the sender with --acks {listening.address}", file=sys.stderr)
            listening.run(packets)
        finally:
            received = listening.received
            text = json.dumps(asdict(received)) if as_json else "\n".join(received_lines(received))
            print(text, file=sys.stderr if out == STANDARD_STREAM else sys.stdout)
    if received.is_whole is False:
        raise OSError(
            f"The data is incomplete: only {received.data_bytes:,} bytes of it were received, "
            "because the sender or the receiver stopped early. Send the data again, and let both "
            "programs stop by themselves."
        )
