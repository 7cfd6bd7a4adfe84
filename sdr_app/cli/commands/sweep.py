"""sdr-app sweep"""

from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import (
    SIMULATION,
    TEXTBOOK_DETECTOR,
    Flags,
    scenario_flags,
    scenario_from,
)
from sdr_app.errors import ScenarioError

_LISTABLE = (
    *("policy", "correlation", "channels", "sensed_channels", "users", "jammer"),
    *("pfa", "pmd", "snr_db", "samples", "slot_ms", "slots"),
)


@scenario_flags(SIMULATION, TEXTBOOK_DETECTOR)
def sweep(
    flags: Flags,
    source: o.Source = None,
    vary: Annotated[
        list[str] | None, o.flag("--vary", "KEY=VALUES", "Such as p11=0.6,0.9 or channels=2..8.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, metavar="N", help="Default: one for each core.")
    ] = None,
    scheduler: Annotated[o.Text, o.flag("--scheduler", "ADDRESS", "Run on a Dask cluster.")] = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Simulate a grid of policies and parameters.

    A list in a flag is swept, as in --policy ucb,adaptive --channels 2..8. Lists in --p01 and
    --p11 are still one value a channel; sweep those with --vary. Give a sweep's folder as the
    scenario to resume it.
    """
    from sdr_app.cli.views.live import live_view
    from sdr_app.cli.views.simulation import show_sweep
    from sdr_app.experiments.sweep import run_sweep
    from sdr_app.experiments.sweep.store import is_sweep
    from sdr_app.reports.messages import warn
    from sdr_app.scenario.yaml_file import canonical

    varied = {k: v for k, v in flags.items() if k in _LISTABLE and ("," in v or ".." in v)}
    scenario = scenario_from(source, {k: v for k, v in flags.items() if k not in varied})
    for item in vary or ():
        key, equals, values = item.partition("=")
        if not equals:
            raise ScenarioError(f"--vary is {item!r}: give KEY=VALUES, such as p11=0.6,0.9.")
        varied[canonical(key)] = values
    scenario = scenario.with_sweep(varied, fixed=flags)

    folder = out or (source if is_sweep(source) else None)
    try:
        with live_view() as progress:
            result = run_sweep(
                scenario, folder, workers=workers, scheduler=scheduler, progress=progress
            )
    except KeyboardInterrupt as interrupt:
        for how_to_resume in interrupt.args:
            warn(how_to_resume)
        raise
    show_sweep(result, as_json)
