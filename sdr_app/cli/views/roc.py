"""Print a detector's measured ROC in the terminal."""

import json

from sdr_app.analysis.roc_result import Roc
from sdr_app.reports import roc_text
from sdr_app.reports.messages import warn
from sdr_app.reports.terminal import say, show_readings, show_table, show_warning
from sdr_app.runlog.run_folder import REPORT


def show_roc(roc: Roc, as_json: bool) -> None:
    """Print the measured curves as tables."""
    show_readings(roc.readings, as_json)
    for note in roc.notes:
        warn(note)
    if as_json:
        if roc.warning:
            warn(roc.warning, label="Warning")
        print(json.dumps(roc.model_dump(mode="json") | {"folder": str(roc.folder)}, indent=2))
        return
    show_warning(roc.warning)
    say(roc_text.conditions(roc))
    for title, table in roc_text.tables(roc):
        say("", title)
        show_table(table)
    say("")
    say(roc_text.conclusion(roc), style="bold")
    say(f"Report: {roc.folder / REPORT}")
