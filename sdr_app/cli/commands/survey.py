"""sdr-app survey"""

from typing import Annotated

import typer

from sdr_app.cli import completion
from sdr_app.cli import options as o
from sdr_app.cli.scenario_flags import Flags, scenario_from

_SOURCES = (
    "What to survey: a radio (as for `run --radio`), a scenario file that names a radio, an IQ "
    "recording, a spectrum log, a table or a run folder."
)


def survey(
    flags: Flags,
    what: Annotated[str, typer.Argument(metavar="SOURCE", help=_SOURCES)],
    source: Annotated[
        o.Text,
        o.flag(
            "--scenario",
            "NAME",
            "The settings to start from: a YAML file or a preset.",
            complete=completion.scenarios,
        ),
    ] = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Measure a band or a file, and recommend a policy.

    It estimates each channel's p01 and p11, tests whether the channels are Markov, identical and
    independent, and writes a folder that `sdr-app run` takes as its scenario.
    """
    is_a_scenario = what.lower().endswith((".yaml", ".yml")) and not source
    settings = scenario_from(what if is_a_scenario else source, flags)
    what = settings.radio if is_a_scenario else what

    from sdr_app.cli.views.live import live_view
    from sdr_app.cli.views.survey import show_survey
    from sdr_app.experiments.survey import SurveyFailed, SurveyInterrupted, run_survey

    try:
        with live_view() as progress:
            result = run_survey(what, settings, out, progress)
    except (SurveyFailed, SurveyInterrupted) as ending:
        show_survey(ending.survey, as_json)
        raise
    show_survey(result, as_json)
