"""Results on stdout, with their warnings on stderr."""

import json
import sys
from collections.abc import Iterable

from sdr_app.analysis.summary import Summary
from sdr_app.reports import run_rows, run_tables, run_text, verdict_text
from sdr_app.reports.messages import printable, warn
from sdr_app.reports.rows import Row
from sdr_app.runlog.run_folder import REPORT
from sensing.files.reading import Reading

_COLOURS = {"agrees": "green", "disagrees": "red", "not_applicable": "yellow"}


def show_summary(summary: Summary, as_json: bool, verbose: bool = False) -> None:
    """Print a run's result and verdict, or its JSON.

    The details and the checks are printed only if `verbose` is true, or if something is wrong.
    """
    show_readings(summary.readings, as_json)
    for caution in verdict_text.cautions(summary):
        warn(caution)
    if as_json:
        if warning := verdict_text.first_warning(summary):
            warn(warning, label="Warning")
        print(json.dumps(summary_document(summary), indent=2))
        return
    show_warning(verdict_text.first_warning(summary))
    say(*run_text.headline(summary), "")
    show_rows(run_rows.result_rows(summary))
    if summary.sensors:
        say("")
        show_table(run_tables.sensor_table(summary))
    if bursts := run_tables.bursts(summary):
        say("", bursts[0], *(f"  {line}" for line in bursts[1:]))
    has_details = verbose or not (summary.passes_check and summary.measurement == "sound")
    if has_details:
        say("")
        show_rows(run_rows.detail_rows(summary))
        say("", *verdict_text.answers(summary))
    verdict, colour = summary.theory.verdict, _COLOURS[verdict_text.tone(summary)]
    say("")
    say(f"Verdict: {verdict.replace('_', ' ')}", style=f"bold {colour}")
    say(*(f"  {reason}" for reason in verdict_text.reasons(summary)), "")
    if has_details:
        say(*(f"  {line}" for line in verdict_text.checks_in_brief(summary)), "")
        say(*verdict_text.where_to_look(summary))
    else:
        say(f"For details, add --verbose or open {REPORT} in the run folder.")
    say(f"Run folder: {summary.folder}")


def show_readings(readings: Iterable[Reading], as_json: bool) -> None:
    """Print how each input file was interpreted. The JSON output has a key for this instead."""
    if not as_json:
        say(*(reading.in_words() for reading in readings))


def show_warning(text: str | None) -> None:
    """Print a warning that must be read before the figures, if there is one."""
    if text:
        say(f"Warning: {text}", "", style="bold yellow")


def show_rows(rows: Iterable[Row]) -> None:
    """Print labelled figures in aligned columns."""
    say(*(f"  {label:<20}{value:>8}   {remark}".rstrip() for label, value, remark in rows))


def say(*lines: str, style: str = "") -> None:
    """Print lines as plain text, whatever characters they hold."""
    if not (style and sys.stdout.isatty()):
        sys.stdout.writelines(f"{printable(line)}\n" for line in lines)
        sys.stdout.flush()
        return
    from rich.console import Console
    from rich.text import Text

    for line in lines:  # As Text, so that brackets are never markup.
        Console(soft_wrap=True).print(Text(printable(line), style))


def show_table(table: run_text.Table, most: int = 60) -> None:
    """Print a table's header and its first rows. `most` limits the number of rows."""
    shown = [list(map(printable, row)) for row in table[: most + 1]]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    say(*("  " + "  ".join(map(str.rjust, row, widths)) for row in shown))
    if len(table) > len(shown):
        say(f"  ... and {len(table) - len(shown):,} more rows")


def summary_document(summary: Summary) -> dict[str, object]:
    """Make the object that `--json` prints for a run."""
    return summary.model_dump(mode="json") | {"folder": str(summary.folder)}
