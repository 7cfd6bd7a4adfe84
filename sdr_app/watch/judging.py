"""Compute a watched run's verdict in the background, as `sdr-app report` would.

Nothing is written to the run's folder.
"""

import threading
from typing import NamedTuple

from sdr_app.analysis.run_summary import summarise
from sdr_app.reports import verdict_text
from sdr_app.runlog import Header, RunFolder

_FIRST_SLOTS = 100
_MOST_SLOTS = 20_000  # Beyond this, the prediction is stable, so judge again only at the end.


class Prediction(NamedTuple):
    """The throughput that theory predicts for a run.

    A run of `slots` slots should measure between `low` and `high`, with a probability of 99%.
    """

    throughput: float
    low: float
    high: float
    slots: int
    is_fitted: bool


class Judgement(NamedTuple):
    """The parts of a run's summary that the page shows."""

    prediction: Prediction | None
    is_final: bool
    title: str
    tone: str
    reasons: list[str]
    warnings: list[str]


class Judge:
    """Keeps the verdict of a run up to date while the run is in progress.

    It computes the verdict again each time the number of slots has doubled, up to 20,000 slots, and
    once more when the run has ended.
    """

    def __init__(self, folder: RunFolder) -> None:
        self.latest: Judgement | None = None
        self._folder, self._thread = folder, threading.Thread()
        self._next_slots = _FIRST_SLOTS
        self._judged_end: tuple[str, int] | None = None
        """How the run had ended, and its number of slots, when the final verdict was computed.

        A run that seemed to have stopped may continue. These values then change, and the verdict is
        computed again. It is None while the run is in progress.
        """

    def consider(self, header: Header, slots: int, has_ended: bool) -> None:
        """Start computing the run's verdict in a background thread, if a new verdict is due."""
        end = (header.ending, slots) if has_ended else None
        is_due = end != self._judged_end if end else slots >= self._next_slots
        if self._thread.is_alive() or not is_due:
            return
        if not has_ended and self.latest and slots > _MOST_SLOTS:
            return
        self._next_slots, self._judged_end = 2 * slots, end
        self.latest = self.latest and self.latest._replace(is_final=False)
        arguments = header.model_copy(deep=True), has_ended
        self._thread = threading.Thread(target=self._judge, args=arguments, daemon=True)
        self._thread.start()

    def _judge(self, header: Header, is_final: bool) -> None:
        try:
            summary = summarise(self._folder, header, import_policy=False)
        except (ValueError, OSError) as error:
            title = "This run cannot be judged against theory"
            self.latest = Judgement(None, is_final, title, "not_applicable", [str(error)], [])
            return
        theory, prediction = summary.theory, None
        if theory.predicted is not None and theory.low is not None and theory.high is not None:
            ends = (theory.predicted, theory.low, theory.high)
            prediction = Prediction(*ends, summary.slots, theory.model_source == "fitted")
        self.latest = Judgement(
            prediction,
            is_final,
            verdict_text.title(summary),
            verdict_text.tone(summary),
            [*verdict_text.answers(summary), *verdict_text.reasons(summary)[:2]],
            summary.warnings,
        )
