"""report.html: one file that opens offline, with its conclusion first."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined

from sdr_app.summary import Summary
from sdr_app.views import survey_wording, sweep_wording, wording
from sdr_app.views.figures.run import comparison_plots, run_plots
from sdr_app.views.figures.survey import survey_plots
from sdr_app.views.figures.sweep import sweep_plots

if TYPE_CHECKING:
    from sdr_app.survey import Survey
    from sdr_app.sweep import SweepResult


def run_page(summary: Summary) -> str:
    return _render("run.html", summary=summary, plots=run_plots(summary))


def comparison_page(summaries: Sequence[Summary]) -> str:
    return _render("comparison.html", summaries=summaries, plots=comparison_plots(summaries))


def survey_page(survey: "Survey") -> str:
    return _render("survey.html", survey=survey, plots=survey_plots(survey))


def sweep_page(result: "SweepResult") -> str:
    return _render("sweep.html", result=result, plots=sweep_plots(result))


def _render(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("sdr_app.views"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    page = environment.get_template(template).render(
        wording=wording, survey_wording=survey_wording, sweep_wording=sweep_wording, **values
    )
    return page.encode(errors="backslashreplace").decode()
