"""Print a survey in the terminal."""

import json

from sdr_app.analysis.survey_result import Survey
from sdr_app.reports import survey_text as words
from sdr_app.reports.messages import warn
from sdr_app.reports.terminal import say, show_readings, show_rows, show_table, show_warning
from sdr_app.runlog.run_folder import REPORT

_MOST_LISTED = 32  # With more channels, only the HTML report lists them.


def show_survey(survey: Survey, as_json: bool) -> None:
    """Print a survey's channels, the tests of the model's assumptions, and the recommendation."""
    show_readings(survey.readings, as_json)
    for note in survey.notes:
        if as_json or note != survey.warning:
            warn(note)
    if as_json:
        document = survey.model_dump(mode="json", exclude={"occupancy"})
        folder = str(survey.folder) if survey.is_saved else None
        print(json.dumps(document | {"folder": folder}, indent=2))
        return
    show_warning(survey.warning)
    say(words.headline(survey), "")
    if len(survey.channels) <= _MOST_LISTED:
        show_table(words.channel_table(survey))
        say("")
    show_rows(words.assumptions(survey))
    if survey.earnings:
        say("", words.method(survey))
        show_table(words.earnings_table(survey))
    if use := words.band_use(survey):
        say("")
        show_rows(use)
    say("")
    say(words.conclusion(survey), style="bold")
    if not survey.is_saved:
        return
    say(f"Report: {survey.folder / REPORT}", f"To run it: sdr-app run {survey.folder}")
    if survey.saved_channels:
        say(words.saved_channels(survey))
