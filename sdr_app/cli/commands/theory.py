"""sdr-app theory"""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from


def theory(
    flags: Flags,
    source: o.Source = None,
    horizon: Annotated[
        int | None,
        o.flag(
            "--horizon",
            "T",
            "Also find the expected number of successes in T slots, for the best possible policy "
            "and for the myopic policy.",
        ),
    ] = None,
    periods: Annotated[
        bool,
        typer.Option(
            "--periods",
            help=(
                "Also show the probability that round robin stays on a channel for 1 slot, 2 "
                "slots, and so on."
            ),
        ),
    ] = False,
    saturation: Annotated[
        bool,
        typer.Option(
            "--saturation",
            help=(
                "Also find how many channels are needed to reach 99% of the throughput that "
                "infinitely many channels would give."
            ),
        ),
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Calculate round robin's throughput, and upper bounds on the throughput of any policy."""
    from sdr_app.analysis.theory import analyse, as_modelled
    from sdr_app.cli.views.theory import show_analysis
    from sdr_app.reports.messages import warn

    scenario = scenario_from(source, flags)
    if "," not in flags.get("initial_belief", ","):  # A single belief implies one channel.
        scenario = scenario.with_defaults(channels=scenario.stated_channels or 1)
    modelled = as_modelled(scenario)
    found = analyse(modelled, horizon, periods, saturation)
    for note in found.notes:
        warn(note)
    if as_json:
        print(json.dumps(asdict(found), indent=2))
    else:
        show_analysis(modelled, found)
