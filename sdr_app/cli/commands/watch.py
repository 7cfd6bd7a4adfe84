"""sdr-app watch"""

import threading
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from sdr_app.cli import completion
from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from
from sdr_app.errors import ScenarioError

_FOLDERS = (
    "The folder of a run that has finished or is still going. Give two folders to show two runs "
    "side by side."
)


def watch(
    flags: Flags,
    folders: Annotated[
        list[Path] | None, typer.Argument(metavar="[FOLDER]...", help=_FOLDERS)
    ] = None,
    source: Annotated[
        o.Text,
        o.flag(
            "--scenario",
            "NAME",
            "A YAML file or a preset that sets the channels and the gain of the radio to watch.",
            complete=completion.scenarios,
        ),
    ] = None,
    listen: o.Listen = None,
) -> None:
    """Show a run, or a radio's spectrum, in a browser.

    It prints an address, and serves a page there until Ctrl-C. Give it run folders, or else a
    --radio, which may be a recording. It never transmits, and changes no run.
    """
    if bool(folders) == bool(flags or source):
        raise ScenarioError(
            "`watch` shows either a run or a radio. Give a run's folder with no other settings, "
            "or give --radio with no folder."
        )

    from sdr_app.watch import serving
    from sdr_app.watch.server import ANY_PORT

    with suppress(KeyboardInterrupt):  # That is how it is meant to end.
        if folders:
            serving.give_way()
            with serving.serving_runs(serving.run_folders(folders), listen or ANY_PORT) as server:
                _announce(server.url)
                threading.Event().wait()
        else:
            scenario = scenario_from(source, flags)
            with serving.serving_radio(scenario, listen or ANY_PORT) as (url, sweep):
                _announce(url)
                sweep()


def _announce(url: str) -> None:
    print(f"Ctrl-C stops. Watch at {url}", flush=True)
