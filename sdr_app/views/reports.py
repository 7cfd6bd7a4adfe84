"""Whatever kind of folder `report` is given: write its page again, and show it."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from sdr_app.errors import FolderError
from sdr_app.folder.files import check_free, claim_folder, write_whole
from sdr_app.folder.run_folder import REPORT
from sdr_app.reporting import report
from sdr_app.survey.result import SURVEY, Survey
from sdr_app.sweep.store import is_sweep, read_sweep
from sdr_app.views import page, wording
from sdr_app.views.figures import Plot
from sdr_app.views.figures.run import comparison_plots, run_plots
from sdr_app.views.figures.survey import survey_plots
from sdr_app.views.figures.sweep import sweep_plots
from sdr_app.views.simulation import show_sweep
from sdr_app.views.survey import show_survey
from sdr_app.views.terminal import say, show_summary, show_table, summary_document


@dataclass(frozen=True)
class Shown:
    folder: Path
    plots: Iterable[Plot]
    agrees: bool = False


def show_report(
    folders: Sequence[Path], out: Path | None, import_policy: bool, as_json: bool
) -> Shown:
    if len(folders) > 1:
        return _compare(folders, out, import_policy, as_json)
    (folder,) = folders
    if out:
        raise FolderError("--out is for comparing runs. One folder's report goes in that folder.")
    if (folder / SURVEY).is_file():
        survey = Survey.read(folder)
        write_whole(folder / REPORT, page.survey_page(survey))
        show_survey(survey, as_json)
        return Shown(folder, survey_plots(survey))
    if is_sweep(folder):
        result = read_sweep(folder)
        write_whole(folder / REPORT, page.sweep_page(result))
        show_sweep(result, as_json)
        return Shown(folder, sweep_plots(result))
    summary = report(folder, import_policy)
    show_summary(summary, as_json)
    return Shown(summary.folder, run_plots(summary), summary.theory.verdict == "agrees")


def _compare(
    folders: Sequence[Path], out: Path | None, import_policy: bool, as_json: bool
) -> Shown:
    check_free(out)
    for folder in folders:
        if (folder / SURVEY).is_file() or is_sweep(folder):
            raise FolderError(
                f"{folder} is a survey or a sweep, and only runs compare. Report it alone."
            )
    summaries = [report(folder, import_policy) for folder in folders]
    folder = claim_folder(out, REPORT, page.comparison_page(summaries))
    if as_json:
        print(
            json.dumps(
                {"runs": list(map(summary_document, summaries)), "folder": str(folder)}, indent=2
            )
        )
    else:
        show_table(wording.comparison_table(summaries))
        say("", f"Report: {folder / REPORT}")
    agrees = all(summary.theory.verdict == "agrees" for summary in summaries)
    return Shown(folder, comparison_plots(summaries), agrees)
