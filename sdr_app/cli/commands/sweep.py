"""sdr-app sweep"""

from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from
from sdr_app.errors import ScenarioError
from sdr_app.jobs import Job

_VARY = (
    'A setting and its values, such as p11=0.6,0.9 or "p11=0.5..0.9 by 0.1". '
    "Repeat the flag to vary more settings."
)
_RUNS = (
    "For each combination of settings, do a full run with IQ samples instead of a simulation. "
    "The runs use the emulator, or the radio given by --radio."
)
_Y = "Plot this column of sweep.csv, such as collisions, in place of the throughput."
_WORKERS = "How many simulations to run at once. Default: one for each core."


def sweep(
    flags: Flags,
    source: o.Source = None,
    vary: Annotated[list[str] | None, o.flag("--vary", "KEY=VALUES", _VARY)] = None,
    runs: Annotated[bool, o.flag("--runs", "", _RUNS)] = False,
    y: Annotated[o.Text, o.flag("--y", "COLUMN", _Y)] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, metavar="N", help=_WORKERS)
    ] = None,
    scheduler: Annotated[
        o.Text, o.flag("--scheduler", "ADDRESS", "Send the simulations to this Dask scheduler.")
    ] = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Simulate or run many combinations of settings, and plot the results with theory.

    To sweep a setting, give its flag a list or a range, as in --policy ucb,adaptive --channels
    2..8. Each combination of values is one point of the sweep. A list in --p01 or --p11 means one
    value for each channel, so use --vary to sweep a list of those values. With --radio, each point
    is a full run on that radio. To resume a sweep, give its folder as the scenario.
    """
    from sdr_app.cli.views.live import live_view
    from sdr_app.cli.views.simulation import show_sweep
    from sdr_app.experiments.sweep import run_sweep
    from sdr_app.experiments.sweep.store import is_sweep
    from sdr_app.reports.messages import warn
    from sdr_app.scenario.layout import BOTH_SEND_TIMES
    from sdr_app.scenario.yaml_file import canonical

    varied = {key: text for key, text in flags.items() if _is_swept(key, text)}
    scenario = scenario_from(source, {k: v for k, v in flags.items() if k not in varied})
    for item in vary or ():
        key, equals, values = item.partition("=")
        if not equals:
            raise ScenarioError(
                f"--vary {item!r} has no equals sign. Write KEY=VALUES, such as p11=0.6,0.9."
            )
        varied[canonical(key)] = values
    if {"send_ms", "overhead_ms"} <= {*flags, *varied}:
        raise ScenarioError(BOTH_SEND_TIMES)
    scenario = scenario.with_sweep(varied, fixed=flags)
    if "slot_ms" in varied and scenario.traffic:
        scenario = scenario.with_defaults(row_ms="auto")
    if y:
        scenario = scenario.replace(sweep=dict(scenario.sweep or {}) | {"y": y})
    if runs or "radio" in flags:
        was_for_simulations = not (scenario.sweep and scenario.sweep.runs)
        if was_for_simulations and scenario.replicas and "replicas" not in flags:
            warn(
                "The scenario's number of replicas was meant for simulations, so it is ignored "
                "and each point is run only once. To repeat each run, add --replicas N."
            )
            scenario = scenario.replace(replicas=None)
        scenario = scenario.replace(sweep=dict(scenario.sweep or {}) | {"runs": True})
    elif not (scenario.sweep and scenario.sweep.runs):
        _refuse_flags_of_runs(flags)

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


def _is_swept(key: str, text: str) -> bool:
    from sdr_app.scenario.catalogue import SETTINGS

    setting = SETTINGS[key]
    return bool(setting.axis) and (".." in text or ("," in text and not setting.one_each))


def _refuse_flags_of_runs(flags: Flags) -> None:
    from sdr_app.scenario.catalogue import SETTINGS

    settings = (SETTINGS[key] for key in flags)
    if unusable := [str(each.flag_name) for each in settings if Job.SIMULATE not in each.used_by]:
        raise ScenarioError(
            f"A sweep of simulations has no samples, and so cannot use {', '.join(unusable)}. Add "
            "--runs or --radio, to do full runs with IQ samples instead of simulations."
        )
