"""sdr-app theory"""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from sdr_app.cli import options as o


def theory(
    context: typer.Context,
    source: o.Source = None,
    channels: o.Channels = None,
    sensed_channels: o.SensedChannels = None,
    p01: o.P01 = None,
    p11: o.P11 = None,
    rates: o.Rates = None,
    correlation: o.Correlation = None,
    pfa: o.DetectorPfa = None,
    pmd: o.DetectorPmd = None,
    snr_db: o.DetectorSnrDb = None,
    samples: o.Samples = None,
    horizon: Annotated[
        int | None, o.flag("--horizon", "T", "Also the optimum over T slots, beside myopic.")
    ] = None,
    initial_belief: Annotated[
        o.Text, o.flag("--belief", "P,P...", "Each channel's P(idle) in the horizon's first slot.")
    ] = None,
    periods: Annotated[
        bool, typer.Option("--periods", help="Also how long round robin stays on a channel.")
    ] = False,
    saturation: Annotated[
        bool, typer.Option("--saturation", help="Also how many channels give 99% of the limit.")
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Throughput, bounds and optimum, with no radio."""
    from sdr_app.analysis.simulation import with_model
    from sdr_app.analysis.theory import analyse
    from sdr_app.cli.views.theory import show_analysis

    scenario = o.scenario_from(context, "horizon", "periods", "saturation")
    if initial_belief and "," not in initial_belief:
        scenario = scenario.with_defaults(channels=scenario.stated_channels or 1)
    scenario = with_model(scenario)
    found = analyse(scenario, horizon, periods, saturation)
    if as_json:
        print(json.dumps(asdict(found), indent=2))
    else:
        show_analysis(scenario, found)
