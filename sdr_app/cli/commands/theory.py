"""sdr-app theory"""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import TEXTBOOK_DETECTOR, Flags, scenario_flags, scenario_from

_FLAGS = """--channels --sensed-channels --p01 --p11 --rates --correlation --pfa --pmd --snr-db
    --samples --belief"""


@scenario_flags(_FLAGS, TEXTBOOK_DETECTOR)
def theory(
    flags: Flags,
    source: o.Source = None,
    horizon: Annotated[
        int | None,
        o.flag(
            "--horizon",
            "T",
            "Also find the best possible total over T slots, and the myopic policy's.",
        ),
    ] = None,
    periods: Annotated[
        bool, typer.Option("--periods", help="Also show how long round robin stays on a channel.")
    ] = False,
    saturation: Annotated[
        bool,
        typer.Option(
            "--saturation", help="Also find how many channels give 99% of what any number would."
        ),
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Calculate round robin's throughput, and the most that any policy could get."""
    from sdr_app.analysis.simulation import with_model
    from sdr_app.analysis.theory import analyse
    from sdr_app.cli.views.theory import show_analysis
    from sdr_app.reports.messages import warn
    from sdr_app.scenario.detector import notes_without_a_detector

    scenario = scenario_from(source, flags)
    if "," not in flags.get("initial_belief", ","):  # One belief is for one channel.
        scenario = scenario.with_defaults(channels=scenario.stated_channels or 1)
    scenario = with_model(scenario)
    found = analyse(scenario, horizon, periods, saturation)
    for note in notes_without_a_detector(scenario):
        warn(note)
    if scenario.is_shared or scenario.pattern:
        warn("This is for one user, no jammer and independent channels. Use `sdr-app simulate`.")
    if as_json:
        print(json.dumps(asdict(found), indent=2))
    else:
        show_analysis(scenario, found)
