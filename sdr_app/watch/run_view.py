"""Build the data that the page shows for one run folder, at any slot.

This module only reads the folder, and never imports custom code.
"""

import math
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sdr_app.analysis.run_warnings import warnings_of_one_radio
from sdr_app.analysis.sending import harm_by_channel, knows_collisions
from sdr_app.reports.run_text import experiment_in_words
from sdr_app.runlog import Header, RunFolder
from sdr_app.runlog.now_file import NOW, Now, read_now
from sdr_app.runlog.run_folder import HEADER, REPORT, SCENARIO, SLOTS
from sdr_app.runlog.run_plan import plan_of_run
from sdr_app.runlog.slot_reader import SlotRecord
from sdr_app.runlog.spectrogram_file import SPECTROGRAM, read_spectrogram
from sdr_app.scenario.spelling import worded
from sdr_app.text_files import storable
from sdr_app.watch.judging import Judge, Prediction
from sdr_app.watch.log_index import LogIndex, Totals
from sdr_app.watch.true_states import TrueStates
from sdr_app.watch.why import explain, outcome_of
from sensing.spectrogram import Spectrogram

View = dict[str, Any]
_SILENT_S = 10  # A run that writes nothing for this long is treated as killed or stalled.
_MOST_POINTS = 200
_ENDINGS = {
    "completed": "Completed",
    "interrupted": "The run was interrupted",
    "failed": "The run failed",
    "unfinished": "The run was killed, or has stalled",
}


class WatchedRun:
    """A folder that contains a run, or in which a run is about to start."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._name = storable(path.absolute().name)
        self._opened: _OpenRun | None = None

    def view(self, slot: int | None, count: int) -> View:
        """Return the data that the page shows for `count` slots, ending at the slot `slot`.

        If `slot` is None, the data ends at the run's latest slot.
        """
        waiting = {"name": self._name, "slots": 0, "is_running": True}
        try:
            if not self._opened and any((self.path / name).is_file() for name in (HEADER, SLOTS)):
                self._opened = _OpenRun(RunFolder.open(self.path))
            if not self._opened:
                return waiting | {"stage": "Opening the radio", "is_live": True}
            return waiting | self._opened.view(slot, count)
        except (ValueError, OSError) as error:
            return waiting | {"stage": storable(str(error)), "is_running": False}


class _OpenRun:
    def __init__(self, folder: RunFolder) -> None:
        self._folder, self._judge = folder, Judge(folder)
        self._scenario, self._header = folder.read_scenario(), folder.read_header()
        self._header_written_s = 0.0
        self._plan = plan_of_run(self._scenario, self._header)
        self._index = LogIndex(folder.path / SLOTS, self._plan.channels.count)
        self._true_states = TrueStates.of(self._scenario)

    def view(self, slot: int | None, count: int) -> View:
        now, index = read_now(self._folder.path), self._index
        header = self._latest_header(now)
        is_running = header.ending == "unfinished" and self._is_alive()
        index.refresh()
        if not index.is_behind:
            self._judge.consider(header, index.slots, has_ended=not is_running)
        slots = index.slots
        if header.has_access_point and header.ending == "completed" and not index.is_behind:
            slots = self._plan.slots  # All secondary users may have left before the end.
        last = slots - 1 if slot is None else min(slot, slots - 1)
        first = max(0, last - count + 1)
        rows, totals = index.stretch(first, last)
        totals.slots = last + 1  # The log has no row for a slot with no secondary user.
        judged = self._judge.latest
        final = judged if judged and judged.is_final and not is_running else None
        early_warnings = [
            worded(found, header.in_flowgraph) for found in warnings_of_one_radio(header)
        ]
        is_latest = is_running and slot is None
        return {
            "title": experiment_in_words(self._plan),
            "radio": header.radio,
            "stage": self._stage(header, now, is_running),
            "is_running": is_running or index.is_behind,
            "is_live": is_running,
            "sends": header.transmits,
            "has_truth": header.has_truth,
            "slots": slots,
            "slot": last,
            "slot_ms": self._plan.slot.slot_ms,
            "users": len(self._plan.stays),
            "has_steady_users": set(self._plan.stays) == {range(self._plan.slots)},
            "has_jammer": self._plan.jammer is not None,
            "most_throughput": self._plan.sensed * len(self._plan.stays),
            "channels": self._channels(header),
            "rows": [_row(record) for record in rows],
            "truth": self._truth(header, first, last, rows),
            "spectrum": self._live_spectrum(now) if is_latest else self._stored_spectrum(rows),
            "figures": self._figures(header, totals),
            "curve": self._curve(last, totals),
            "prediction": _prediction(judged.prediction if judged else None),
            "why": explain(self._plan, rows, last),
            "warnings": final.warnings if final else early_warnings,
            "result": final and {"title": final.title, "tone": final.tone, "lines": final.reasons},
            "has_report": (self._folder.path / REPORT).is_file(),
        }

    def _latest_header(self, now: Now | None) -> Header:
        if (written_s := self._written_s(HEADER)) != self._header_written_s:
            self._header, self._header_written_s = self._folder.read_header(), written_s
        if not (now and now.floor_steps and self._header.user_records):
            return self._header
        first, *others = self._header.user_records
        records = [replace(first, floor_steps=now.floor_steps), *others]
        return self._header.model_copy(update={"user_records": records})

    def _written_s(self, name: str) -> float:
        with suppress(OSError):
            return (self._folder.path / name).stat().st_mtime
        return 0.0

    def _is_alive(self) -> bool:
        latest_s = max(map(self._written_s, (NOW, SLOTS, SCENARIO)))
        return datetime.now(UTC).timestamp() - latest_s < _SILENT_S + 2 * self._plan.slot_s

    def _stage(self, header: Header, now: Now | None, is_running: bool) -> str:
        if is_running:
            return now.stage if now else "Running" if self._index.slots else "Calibrating"
        if self._index.is_behind:
            return "Reading the log"
        return _ENDINGS[header.ending]

    def _channels(self, header: Header) -> View:
        fits = header.calibration.channels if header.calibration else ()
        return {
            "count": self._plan.channels.count,
            "frequencies_hz": header.frequencies_hz,
            "width_hz": self._plan.channels.width_hz,
            "floors_db": [round(fit.noise_dbfs, 1) for fit in fits],
            "thresholds_db": [round(fit.threshold_dbfs, 1) for fit in fits],
        }

    def _truth(self, header: Header, first: int, last: int, rows: list[SlotRecord]) -> View | None:
        """Return the ground truth of all channels in slots `first` to `last`, or None if unknown.

        Even with None, the page may have the ground truth of each sensed channel, from the log's
        rows.
        """
        busy = self._true_states.busy(first, last, rows) if self._true_states else None
        if not busy and header.has_truth and header.occupancy:
            swap = str.maketrans("01", "10")
            busy = [states[first : last + 1].translate(swap) for states in header.occupancy]
        return {"first": first, "busy": busy} if busy and busy[0] else None

    def _live_spectrum(self, now: Now | None) -> View | None:
        if not (now and now.spectrum_db):
            return None
        return {"channel": now.channel, "levels_db": now.spectrum_db, "is_live": True}

    @cached_property
    def _spectrogram(self) -> Spectrogram | None:
        with suppress(ValueError):
            return read_spectrogram(self._folder.path)
        return None

    def _stored_spectrum(self, rows: list[SlotRecord]) -> View | None:
        """Return the saved spectrum for the channel and slot of the last log row in `rows`.

        A run saves only the strongest capture from each short span of slots, so the spectrum may
        come from a nearby slot. Returns None if no spectrum was saved for that channel and span.
        """
        has_one = rows and (self._folder.path / SPECTROGRAM).is_file()
        if not (has_one and (picture := self._spectrogram)):
            return None
        bins = len(picture.peak_db) // self._plan.channels.count
        slot, channel, spans = rows[-1].slot, rows[-1].channel, picture.peak_db.shape[1]
        span = min(slot // math.ceil(picture.slots / spans), spans - 1)
        levels = picture.peak_db[channel * bins : (channel + 1) * bins, span]
        if bins < 2 or not np.isfinite(levels).all():
            return None
        return {"channel": channel, "levels_db": levels.astype(float).round(1).tolist()}

    def _figures(self, header: Header, totals: Totals) -> View | None:
        if not totals.slots:
            return None
        channels = range(self._plan.channels.count)
        overlaps = np.array([totals.overlaps.get(channel, 0.0) for channel in channels])
        used = [channel for channel in channels if totals.used >> channel & 1]
        harm = harm_by_channel(header, overlaps / totals.slots, used)
        return {
            "throughput": totals.rewards / totals.slots,
            "is_verified": knows_collisions(header) or header.transmits,
            "collisions": totals.collisions if knows_collisions(header) else None,
            "lost": totals.lost_slots,
            "worst_interference": harm.worst if harm else None,
            "worst_channel": harm.worst_channel if harm else None,
        }

    def _curve(self, last: int, totals: Totals) -> list[tuple[int, float]]:
        points = self._index.curve(last)
        points = points[:: max(1, len(points) // _MOST_POINTS)]
        return [*points, (totals.slots, totals.rewards / totals.slots)] if totals.slots else []


def _row(record: SlotRecord) -> View:
    return {
        "slot": record.slot,
        "channel": record.channel,
        "user": record.user or 0,
        "outcome": outcome_of(record),
        "power_db": record.power_dbfs,
        "is_truly_busy": record.true_idle is False and not record.jammed,
        "is_jammed": record.jammed,
    }


def _prediction(prediction: Prediction | None) -> View | None:
    return prediction._asdict() if prediction else None
