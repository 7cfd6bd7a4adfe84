"""A trace that plays in its own time: what the time of a row is."""

from dataclasses import replace

import numpy as np

from policy.protocol import Floats
from sdr_app.errors import ScenarioError
from sdr_app.scenario.layout import has_timed_rows, slot_ms_of
from sdr_app.scenario.model import Scenario
from sdr_app.tables import Trace
from sdr_app.tables.table import MAX_CELLS

_LONGEST_STEP = 4  # Times the usual one. Beyond that it is no jitter, and rows were left out.
_MOST_MISSING = 0.5


def in_own_time(scenario: Scenario, trace: Trace) -> tuple[Scenario, Trace]:
    """Settle what a row is. The scenario gets `row_ms` as a number, or None if a row is a slot."""
    step_ms = None if trace.times_s is None else _step_ms(trace.times_s)
    notes = []
    name = f"{trace.reading.file}: " if trace.reading else ""
    if scenario.row_ms == "auto":
        if trace.time_problem:
            raise ScenarioError(
                f"{name}the time from one row to the next is needed, and {trace.time_problem}. "
                "Give --row-ms."
            )
        scenario = scenario.replace(row_ms=step_ms)
        if step_ms and trace.times_s is not None:
            trace = _on_a_grid(trace, trace.times_s, step_ms)
            notes.append(f"By its time column a row takes {step_ms:g} ms. --row-ms sets another.")
        else:
            notes.append(
                "No column gives times in a known unit, so a row is played as one slot. "
                "If it is shorter, give --row-ms."
            )
    elif scenario.row_ms is None and step_ms:
        slot_ms = slot_ms_of(scenario)
        if step_ms < 0.99 * slot_ms:
            notes.append(
                f"Its rows are {step_ms:g} ms apart, but each is played as a whole slot, of "
                f"{slot_ms:g} ms. To play it in its own time, give --row-ms auto."
            )
    if float(scenario.row_ms or 0) >= slot_ms_of(scenario):
        notes.append(
            "A slot is no longer than a row, so the trace cannot show a user who comes and goes "
            "within one. A radio may earn less."
        )
    if has_timed_rows(scenario) and scenario.p01 and scenario.fitted_to:
        # The fit took a row for a slot.
        scenario = scenario.without_model().replace(fitted_to=None, model_doubt=None)
    return scenario, replace(trace, notes=(*trace.notes, *(name + note for note in notes)))


def _step_ms(times_s: Floats) -> float | None:
    """Find the usual time from one row to the next. None if time stands still."""
    # A clock may tick more slowly than rows come, or start again, as at midnight.
    ticks = np.flatnonzero(np.diff(times_s)) + 1
    spans_s, rows = np.diff(times_s[ticks]), np.diff(ticks)
    if not np.any(spans_s > 0):
        return None
    is_usual = (spans_s > 0) & (spans_s <= _LONGEST_STEP * np.median(spans_s[spans_s > 0]))
    return float(f"{1000 * spans_s[is_usual].sum() / rows[is_usual].sum():.6g}")


def _on_a_grid(trace: Trace, times_s: Floats, step_ms: float) -> Trace:
    """Where the times show that rows are missing, hold the state before, as in any other gap."""
    steps = np.diff(times_s) * 1000 / step_ms
    if not steps.all() or steps.max() <= _LONGEST_STEP:
        return trace
    lengths = np.r_[np.where(steps > _LONGEST_STEP, steps.round(), 1), 1]
    missing = lengths.sum() - len(lengths)
    if missing > _MOST_MISSING * lengths.sum() or lengths.sum() * trace.idle.shape[1] > MAX_CELLS:
        raise ScenarioError(
            f"Most of the table's time lies in gaps between its rows, which are usually "
            f"{step_ms:g} ms apart. To play them end to end, give --row-ms {step_ms:g}."
        )
    rows = np.repeat(np.arange(len(lengths)), lengths.astype(np.intp))
    is_measured = np.r_[True, np.diff(rows) > 0]
    note = f"Its times show that {missing:,.0f} rows are missing. A replay holds the state before."
    known = trace.known[rows] & is_measured[:, None]
    levels_db = None if trace.levels_db is None else trace.levels_db[rows]
    return replace(
        trace, idle=trace.idle[rows], known=known, notes=(*trace.notes, note), levels_db=levels_db
    )
