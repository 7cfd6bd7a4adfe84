"""Results on stdout; progress, warnings and errors on stderr."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from sdr_app.loop import Progress
from sdr_app.summary import Summary
from sdr_app.views import wording
from sdr_app.views.plain import printable, warn

_COLOURS = {"agrees": "green", "disagrees": "red", "not_applicable": "yellow"}


def show_summary(summary: Summary, as_json: bool) -> None:
    for caution in wording.cautions(summary):
        warn(caution)
    if as_json:
        document = summary.model_dump(mode="json") | {"folder": str(summary.folder)}
        print(json.dumps(document, indent=2))
        return
    say(*wording.headline(summary), "")
    show_rows(wording.figures(summary))
    if bursts := wording.bursts(summary):
        say("", bursts[0], *(f"  {line}" for line in bursts[1:]))
    verdict = summary.theory.verdict
    say("")
    say(f"Verdict: {verdict.replace('_', ' ')}", style=f"bold {_COLOURS[verdict]}")
    say(*(f"  {reason}" for reason in summary.theory.reasons), "", f"Run folder: {summary.folder}")


def show_rows(rows: Iterable[wording.Row]) -> None:
    say(*(f"  {label:<20}{value:>8}   {remark}".rstrip() for label, value, remark in rows))


def say(*lines: str, style: str = "") -> None:
    console = Console(soft_wrap=True)
    for line in lines:
        console.print(Text(printable(line), style))  # Text, so that brackets are never markup.


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Drawn from its own thread, and only on a terminal."""
    progress = Progress()

    def draw() -> Table:
        line = Table.grid(padding=(0, 2))
        count = f"{progress.done:,} of {progress.total:,}" if progress.total else ""
        line.add_row(progress.stage, ProgressBar(progress.total, progress.done, width=40), count)
        return line

    if not sys.stderr.isatty():
        yield progress
        return
    with Live(console=Console(stderr=True), get_renderable=draw, transient=True):
        yield progress
