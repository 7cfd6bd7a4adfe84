"""sdr-app report"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sdr_app.cli import options as o
from sdr_app.errors import ExitCode, FolderError


class FigureFormat(StrEnum):
    """The file types that figures can be exported as."""

    PNG = "png"
    PDF = "pdf"
    SVG = "svg"


class FigureSize(StrEnum):
    """The widths that figures can be exported at."""

    COLUMN = "column"
    PAGE = "page"


_FOLDERS = "The folder of a run, survey, sweep or ROC. Give several run folders to compare them."
_FIGURES = "Also save each figure as pdf, svg or png, with its numbers (CSV) and its caption."
_SIZE = (
    "The figures' width: column (3.5 in, for a two-column paper) or page (7.16 in, the default)."
)
_IMPORT = (
    "If the run used a policy of your own, import that policy and simulate it again, to predict "
    "the run's throughput."
)


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="RUN_DIR...", help=_FOLDERS)],
    figures: Annotated[
        FigureFormat | None, typer.Option(case_sensitive=False, metavar="FORMAT", help=_FIGURES)
    ] = None,
    size: Annotated[
        FigureSize | None, typer.Option(case_sensitive=False, metavar="WIDTH", help=_SIZE)
    ] = None,
    out: Annotated[
        Path | None,
        o.flag("--out", "DIR", "A new folder for the report that compares several runs."),
    ] = None,
    import_policy: Annotated[bool, typer.Option("--import-policy", help=_IMPORT)] = False,
    check: o.Check = False,
    verbose: o.Verbose = False,
    as_json: o.Json = False,
) -> None:
    """Show a folder's results again, export its figures, or compare runs.

    This also works on a run that was interrupted or killed.
    """
    if size and not figures:
        raise FolderError(
            "--size sets the width of exported figures, but no figures are being exported. Add "
            "--figures pdf, svg or png."
        )

    from sdr_app.cli.views.report import show_report
    from sdr_app.reports.figures import export
    from sdr_app.reports.messages import warn

    shown = show_report(folders, out, import_policy, as_json, verbose)
    if figures:
        warn(f"The figures are in {export(shown.plots, shown.folder, figures, size or 'page')}.")
    if check and not shown.agrees:
        raise typer.Exit(ExitCode.NOT_AGREED)
