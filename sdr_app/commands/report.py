"""sdr-app report"""

from pathlib import Path
from typing import Annotated

import typer

from sdr_app.commands import options as o


def report(
    folder: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A run folder.")],
    import_policy: Annotated[
        bool,
        typer.Option("--import-policy", help="Run the module:Class that it names, to predict."),
    ] = False,
    check: o.Check = False,
    as_json: o.Json = False,
) -> None:
    """Summarise and judge a run folder, finished or not."""
    from sdr_app import reporting
    from sdr_app.views.terminal import show_summary

    summary = reporting.report(folder, import_policy)
    show_summary(summary, as_json)
    if check and summary.theory.verdict != "agrees":
        raise typer.Exit(o.Exit.NOT_AGREED)
