"""Work out the duration of a trace's rows, so that the trace is replayed at its real speed."""

from dataclasses import replace

import numpy as np

from policy.protocol import Floats
from sdr_app.errors import ScenarioError
from sdr_app.scenario.layout import has_timed_rows, slot_ms_of
from sdr_app.scenario.model import Scenario
from sdr_app.tables import Trace
from sdr_app.tables.table import MAX_CELLS

_LONGEST_STEP = 4  # As a multiple of the usual step. A longer step means missing rows, not jitter.
_MOST_MISSING = 0.5


def in_own_time(scenario: Scenario, trace: Trace) -> tuple[Scenario, Trace]:
    """Decide how long a row of the trace lasts, and return the updated scenario and trace.

    In the returned scenario, `row_ms` is a number, or None if each row is one slot.
    """
    step_ms = None if trace.times_s is None else _step_ms(trace.times_s)
    notes = []
    name = f"{trace.reading.file}: " if trace.reading else ""
    if scenario.row_ms == "auto":
        if trace.time_problem:
            raise ScenarioError(
                f"{name}the time from one row to the next is needed, but {trace.time_problem}. "
                "Give that time with --row-ms."
            )
        scenario = scenario.replace(row_ms=step_ms)
        if step_ms and trace.times_s is not None:
            trace = _on_a_grid(trace, trace.times_s, step_ms)
            notes.append(
                f"According to the time column, each row lasts {step_ms:g} ms. To use another "
                "duration, give --row-ms."
            )
        else:
            notes.append(
                "No column gives times in a known unit, so each row is replayed as one slot. If a "
                "row is shorter than a slot, give its duration with --row-ms."
            )
    elif scenario.row_ms is None and step_ms:
        slot_ms = slot_ms_of(scenario)
        if step_ms < 0.99 * slot_ms:
            notes.append(
                f"The rows are {step_ms:g} ms apart, but each row is replayed as a whole slot of "
                f"{slot_ms:g} ms. To replay the file at its real speed, give --row-ms auto."
            )
    if float(scenario.row_ms or 0) >= slot_ms_of(scenario):
        notes.append(
            "Each row lasts at least as long as a slot, so the trace cannot show a primary user "
            "that turns on and off within one slot. A real radio may achieve a lower throughput."
        )
    if has_timed_rows(scenario) and scenario.p01 and scenario.fitted_to:
        # The model was fitted with one row as one slot, so it is not valid here.
        scenario = scenario.without_model().replace(fitted_to=None, model_doubt=None)
    return scenario, replace(trace, notes=(*trace.notes, *(name + note for note in notes)))


def _step_ms(times_s: Floats) -> float | None:
    """Return the usual time between rows in ms, or None if the times do not advance."""
    # Several rows may have the same timestamp, and the clock may restart, as at midnight.
    ticks = np.flatnonzero(np.diff(times_s)) + 1
    spans_s, rows = np.diff(times_s[ticks]), np.diff(ticks)
    if not np.any(spans_s > 0):
        return None
    is_usual = (spans_s > 0) & (spans_s <= _LONGEST_STEP * np.median(spans_s[spans_s > 0]))
    return float(f"{1000 * spans_s[is_usual].sum() / rows[is_usual].sum():.6g}")


def _on_a_grid(trace: Trace, times_s: Floats, step_ms: float) -> Trace:
    """Insert a row wherever the timestamps show that a row of the trace is missing.

    In an inserted row, each channel keeps the idle/busy state that it had in the row before.
    """
    steps = np.diff(times_s) * 1000 / step_ms
    if not steps.all() or steps.max() <= _LONGEST_STEP:
        return trace
    lengths = np.r_[np.where(steps > _LONGEST_STEP, steps.round(), 1), 1]
    missing = lengths.sum() - len(lengths)
    if missing > _MOST_MISSING * lengths.sum() or lengths.sum() * trace.idle.shape[1] > MAX_CELLS:
        raise ScenarioError(
            f"The table's rows are usually {step_ms:g} ms apart, but its timestamps show gaps "
            "that are too long to fill. To replay the rows one after another without the gaps, "
            f"give --row-ms {step_ms:g}."
        )
    rows = np.repeat(np.arange(len(lengths)), lengths.astype(np.intp))
    is_measured = np.r_[True, np.diff(rows) > 0]
    note = (
        f"The table's timestamps show that {missing:,.0f} rows are missing. In a replay, each "
        "channel keeps its previous state during the missing rows."
    )
    known = trace.known[rows] & is_measured[:, None]
    levels_db = None if trace.levels_db is None else trace.levels_db[rows]
    return replace(
        trace, idle=trace.idle[rows], known=known, notes=(*trace.notes, note), levels_db=levels_db
    )
