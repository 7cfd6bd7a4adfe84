"""The `report` command's work: write a folder's report.html again, and print its results."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from sdr_app.analysis.roc_result import ROC, Roc
from sdr_app.analysis.survey_result import SURVEY, Survey
from sdr_app.analysis.sweep_result import is_allowed
from sdr_app.cli.views.roc import show_roc
from sdr_app.cli.views.simulation import show_sweep
from sdr_app.cli.views.survey import show_survey
from sdr_app.errors import DiskFull, FolderError
from sdr_app.experiments.report import report
from sdr_app.experiments.sweep.store import is_sweep, read_sweep
from sdr_app.reports import comparison_text, pages
from sdr_app.reports.figures import Plot
from sdr_app.reports.figures.comparison import comparison_plots
from sdr_app.reports.figures.roc import roc_plots
from sdr_app.reports.figures.run import run_plots
from sdr_app.reports.figures.survey import survey_plots
from sdr_app.reports.figures.sweep import sweep_plots
from sdr_app.reports.run_groups import group_differences
from sdr_app.reports.terminal import say, show_summary, show_table, summary_document
from sdr_app.runlog.files import check_free, claim_folder, write_whole
from sdr_app.runlog.run_folder import REPORT


@dataclass(frozen=True)
class ShownReport:
    """The folder that was reported on, its plots, and whether all its runs pass `--check`."""

    folder: Path
    plots: Iterable[Plot]
    agrees: bool = False


def show_report(
    folders: Sequence[Path], out: Path | None, import_policy: bool, as_json: bool, verbose: bool
) -> ShownReport:
    """Write one folder's report.html again, or compare several runs. Then print the result."""
    if len(folders) > 1:
        return _compare(folders, out, import_policy, as_json)
    (folder,) = folders
    if out:
        raise FolderError(
            "--out is only for comparing several runs. The report of a single folder "
            "is written into that folder, so remove --out."
        )
    if (folder / SURVEY).is_file():
        survey = Survey.read(folder)
        write_whole(folder / REPORT, pages.survey_page(survey))
        show_survey(survey, as_json)
        return ShownReport(folder, survey_plots(survey))
    if (folder / ROC).is_file():
        roc = Roc.read(folder)
        write_whole(folder / REPORT, pages.roc_page(roc))
        show_roc(roc, as_json)
        return ShownReport(folder, roc_plots(roc))
    if is_sweep(folder):
        result = read_sweep(folder)
        write_whole(folder / REPORT, pages.sweep_page(result))
        show_sweep(result, as_json)
        agrees = all(
            point.get("verdict") == "agrees" and is_allowed(point) for point in result.points
        )
        return ShownReport(folder, sweep_plots(result), agrees)
    if (folder / REPORT).is_file() and all(p.name in (REPORT, "figures") for p in folder.iterdir()):
        raise FolderError(
            f"{folder} contains a comparison of runs. To export its figures, give the folders of "
            "those runs to `sdr-app report` again, with --figures."
        )
    summary = report(folder, import_policy)
    unsaved = summary.warnings.pop() if summary.lacked_room else None
    show_summary(summary, as_json, verbose)
    if unsaved:
        raise DiskFull(unsaved)
    return ShownReport(summary.folder, run_plots(summary), summary.passes_check)


def _compare(
    folders: Sequence[Path], out: Path | None, import_policy: bool, as_json: bool
) -> ShownReport:
    check_free(out)
    for folder in folders:
        if (folder / SURVEY).is_file() or (folder / ROC).is_file() or is_sweep(folder):
            raise FolderError(
                f"{folder} is not a run, and only runs can be compared. Give this folder to "
                "`sdr-app report` by itself."
            )
    summaries = [report(folder, import_policy) for folder in folders]
    folder = claim_folder(out, REPORT, pages.comparison_page(summaries))
    differing = comparison_text.differences(summaries)
    if as_json:
        runs = [summary_document(summary) for summary in summaries]
        groups = comparison_text.groups(summaries)
        document = {
            "runs": runs,
            "differences": differing,
            "groups": list(map(asdict, groups)),
            "paired_differences": list(map(asdict, group_differences(groups, summaries))),
            "folder": str(folder),
        }
        print(json.dumps(document, indent=2))
    else:
        show_table(comparison_text.results_table(summaries))
        if pooled := comparison_text.pooled_table(summaries):
            say("")
            show_table(pooled)
        say("", comparison_text.what_differs(summaries))
        if differing:
            show_table(comparison_text.differences_table(summaries))
        say("", f"Report: {folder / REPORT}")
    agrees = all(summary.passes_check for summary in summaries)
    return ShownReport(folder, comparison_plots(summaries), agrees)
