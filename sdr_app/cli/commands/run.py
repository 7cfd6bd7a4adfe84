"""sdr-app run"""

from contextlib import nullcontext
from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from
from sdr_app.errors import ExitCode, ScenarioError
from sdr_app.reports.messages import note_if_fifo


def run(
    flags: Flags,
    source: o.Source = None,
    transmit: Annotated[
        bool,
        o.flag(
            "--transmit", "", "Transmit a packet in each slot that is sensed idle.", "Transmitting"
        ),
    ] = False,
    data: Annotated[
        o.Text,
        o.flag(
            "--data",
            "FILE",
            "With --transmit, deliver this file once and then stop. `-` reads the standard input, "
            "and udp://HOST:PORT forwards the datagrams that arrive at that address.",
            "Transmitting",
        ),
    ] = None,
    live: Annotated[
        bool,
        typer.Option("--live", help="Watch the run in a browser, at the address that is printed."),
    ] = False,
    listen: o.Listen = None,
    out: o.Out = None,
    check: o.Check = False,
    verbose: o.Verbose = False,
    as_json: o.Json = False,
) -> None:
    """Sense, hop and log, then compare the throughput with theory.

    In each slot the radio tunes to one channel, an energy detector calls it idle or busy, and the
    policy picks the next channel. By default the radio is an emulator, and --p01 and --p11 set its
    traffic. On any other radio, --p01 and --p11 describe the traffic that you expect, and are
    used only for the comparison with theory.
    """
    scenario = scenario_from(source, flags)

    if data and "slots" not in flags:  # A saved scenario's length was not chosen for this data.
        scenario = scenario.replace(slots=None)
    note_if_fifo(data)
    if listen and not live:
        raise ScenarioError("--listen sets the address of the page that --live serves. Add --live.")

    from sdr_app.cli.views.live import live_view
    from sdr_app.cli.views.page import page_beside
    from sdr_app.experiments import run as job
    from sdr_app.reports.terminal import show_summary

    with page_beside(out, listen) if live else nullcontext(out) as folder:
        try:
            with live_view() as progress:
                summary = job.run(scenario, folder, progress, transmit=transmit, data=data)
        except (job.RunFailed, job.RunInterrupted) as ending:
            show_summary(ending.summary, as_json, verbose)
            raise
        show_summary(summary, as_json, verbose)
    if check and not summary.passes_check:
        raise typer.Exit(ExitCode.NOT_AGREED)
