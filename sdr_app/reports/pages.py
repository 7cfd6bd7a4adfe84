"""report.html: one file that opens offline, with its conclusion first."""

from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from sdr_app.analysis.roc_result import Roc
from sdr_app.analysis.summary import Summary
from sdr_app.analysis.survey_result import Survey
from sdr_app.analysis.sweep_result import SweepResult
from sdr_app.reports import (
    comparison_text,
    roc_text,
    run_rows,
    run_tables,
    run_text,
    survey_text,
    sweep_text,
    verdict_text,
)
from sdr_app.reports.figures.comparison import comparison_plots
from sdr_app.reports.figures.roc import roc_plots
from sdr_app.reports.figures.run import run_plots
from sdr_app.reports.figures.survey import survey_plots
from sdr_app.reports.figures.svg import data_uri
from sdr_app.reports.figures.sweep import sweep_plots
from sdr_app.text_files import storable

_BEST_PICTURES = ("spectrogram", "hops", "throughput")
"""A run's page opens with the first of these figures that the run has."""


def run_page(summary: Summary) -> str:
    """Render a run's page."""
    plots = list(run_plots(summary))
    best = [plot for name in _BEST_PICTURES for plot in plots if plot.name == name][:1]
    others = [plot for plot in plots if not any(plot is each for each in best)]
    return _render("run.html", summary=summary, best=best, others=others)


def comparison_page(summaries: Sequence[Summary]) -> str:
    """Render the page that compares several runs."""
    return _render("comparison.html", summaries=summaries, plots=comparison_plots(summaries))


def survey_page(survey: Survey) -> str:
    """Render a survey's page."""
    return _render("survey.html", survey=survey, plots=list(survey_plots(survey)))


def sweep_page(result: SweepResult) -> str:
    """Render a sweep's page."""
    return _render("sweep.html", result=result, plots=sweep_plots(result))


def roc_page(roc: Roc) -> str:
    """Render the page of a detector's measured performance."""
    return _render("roc.html", roc=roc, plots=roc_plots(roc))


def _render(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("sdr_app.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["data_uri"] = data_uri
    page = environment.get_template(template).render(
        comparison_text=comparison_text,
        roc_text=roc_text,
        run_rows=run_rows,
        run_tables=run_tables,
        run_text=run_text,
        survey_text=survey_text,
        sweep_text=sweep_text,
        verdict_text=verdict_text,
        **values,
    )
    return storable(page)
