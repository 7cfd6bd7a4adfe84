"""sdr-app report"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.errors import ExitCode


class FigureFormat(StrEnum):
    """The file types that figures can be exported as."""

    PNG = "png"
    PDF = "pdf"


def report(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="RUN_DIR...", help="A run, survey or sweep; or runs to compare."),
    ],
    figures: Annotated[
        FigureFormat | None, typer.Option(case_sensitive=False, help="Also export the figures.")
    ] = None,
    out: Annotated[Path | None, o.flag("--out", "DIR", "A new folder for a comparison.")] = None,
    import_policy: Annotated[
        bool,
        typer.Option("--import-policy", help="Run the module:Class that it names, to predict."),
    ] = False,
    check: o.Check = False,
    as_json: o.Json = False,
) -> None:
    """Summarise and judge a run folder, finished or not."""
    from sdr_app.cli.views.report import show_report
    from sdr_app.reports.figures import export
    from sdr_app.reports.messages import warn

    shown = show_report(folders, out, import_policy, as_json)
    if figures:
        warn(f"The figures are in {export(shown.plots, shown.folder, figures)}.")
    if check and not shown.agrees:
        raise typer.Exit(ExitCode.NOT_AGREED)
