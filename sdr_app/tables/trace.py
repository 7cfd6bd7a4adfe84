"""Convert a table or a spectrum log into the state of each channel in each slot."""

import csv
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from policy.protocol import Flags
from sdr_app.errors import ScenarioError, TableRefused
from sdr_app.tables.band import as_channels
from sdr_app.tables.levels import calibration_of, shares_one_floor
from sdr_app.tables.reader import read_table
from sdr_app.tables.table import MAX_CHANNELS, AmbiguousTable, TableOptions, UnreadableTable
from sdr_app.text_files import storable
from sensing import Calibration
from sensing.files.reading import Fact, Reading, in_millions
from sensing.files.text import cannot_read

_T = TypeVar("_T")
_REMEDY = "To set the threshold yourself, give --threshold-db"
_PLAIN_TABLE = (
    "If sdr-app does not recognise the format of your file, convert it to the plain table that is "
    "shown in the manual (docs/files.md, under Tables)."
)


@dataclass(frozen=True)
class Trace:
    """The state of each channel over time, as read from a file or generated from a pattern."""

    idle: Flags
    """Whether each channel is idle, with a row for each slot and a column for each channel.

    Where a measurement is missing, the channel keeps its last known state.
    """
    known: Flags
    frequencies_hz: list[float] | None = None
    labels: list[str] | None = None
    floors_db: list[float] | None = None
    notes: tuple[str, ...] = ()
    """Notes on the assumptions that were made when the file was read."""
    reading: Reading | None = None
    """How the file was interpreted, or None if the trace did not come from a file."""
    warning: str | None = None
    """A warning that the file may have been read in a way that makes all results wrong, or None.

    The same text is also in `notes`.
    """
    times_s: NDArray[np.float64] | None = None
    """The time of each row in seconds, or None if the file gives no times."""
    calibration: Calibration | None = None
    """The calibration that set each channel's threshold from the file's power levels.

    It is None if the file contains idle/busy states, or if a threshold was given.
    """
    time_problem: str | None = None
    """Why the file's time column cannot be read. None if it can, or if there is no such column."""
    levels_db: NDArray[np.float32] | None = None
    """The measured power level of each channel in each slot, in dB.

    It is None if the file contains idle/busy states instead of power levels.
    """
    thresholds_db: list[float] | None = None

    @property
    def readings(self) -> tuple[Reading, ...]:
        """How the file was interpreted, as a tuple of one item. Empty if there was no file."""
        return (self.reading,) if self.reading else ()

    def picked(self, picks: Sequence[int]) -> "Trace":
        """Return a copy of the trace that has only the channels whose numbers are in `picks`.

        The thresholds are not estimated again: each channel keeps the one found from the whole
        file.
        """
        calibration = self.calibration and replace(
            self.calibration, channels=tuple(self.calibration.channels[c] for c in picks)
        )
        return replace(
            self,
            idle=self.idle[:, list(picks)],
            known=self.known[:, list(picks)],
            frequencies_hz=_picked(self.frequencies_hz, picks),
            labels=_picked(self.labels, picks),
            floors_db=_picked(self.floors_db, picks),
            calibration=calibration,
            thresholds_db=_picked(self.thresholds_db, picks),
            levels_db=None if self.levels_db is None else self.levels_db[:, list(picks)],
        )


def read_trace(
    path: str | Path,
    ones_are_idle: bool | None = None,
    threshold_db: float | None = None,
    channels: int | None = None,
    options: TableOptions | None = None,
) -> Trace:
    """Read a table or a spectrum log. Levels at or below `threshold_db` count as idle.

    If `channels` is given, the bins of a spectrum log are merged into that many channels. For any
    other table, the first `channels` channels are kept.
    """
    path, options = Path(path).expanduser(), options or TableOptions()
    ones = {None: None, True: "idle", False: "busy"}[ones_are_idle]
    try:
        table = as_channels(read_table(path, ones, options), channels, options)
        count = channels or table.values.shape[1]
        count = min(count, table.values.shape[1]) if options.band_hz else count
        if count > min(table.values.shape[1], MAX_CHANNELS):
            most = min(table.values.shape[1], MAX_CHANNELS)
            raise ValueError(
                f"it provides at most {most} channels, but {count} are needed. Set --channels to "
                f"{most} or fewer."
            )
        if np.isnan(values := table.values[:, :count]).all():
            raise ValueError("it contains no values. Check the file.")
    except OSError as error:
        raise ScenarioError(cannot_read(path, error)) from None
    except UnreadableTable as error:
        raise _refusal(path, error) from None
    except (ValueError, csv.Error) as error:
        raise ScenarioError(f"Cannot use {path}: {error}") from None

    known, notes, floors_db = ~np.isnan(values), list(table.notes), None
    calibration, thresholds_db, warning = None, None, table.warning
    if not table.are_levels:
        idle = values == 1
    elif threshold_db is not None:
        floors_db = [fit.noise_dbfs for fit in calibration_of(values).channels]
        thresholds_db = [threshold_db] * count
        idle = values <= np.float32(threshold_db)
        lowest_db, highest_db = np.nanmin(values), np.nanmax(values)
        if not lowest_db <= threshold_db <= highest_db:
            notes.append(
                f"--threshold-db {threshold_db:g} is outside the range of the file's levels "
                f"({lowest_db:.1f} to {highest_db:.1f} dB), so every measurement gets the same "
                "state."
            )
    else:
        calibration = calibration_of(values)
        floors_db = [fit.noise_dbfs for fit in calibration.channels]
        thresholds_db = [fit.threshold_dbfs for fit in calibration.channels]
        idle = values <= np.array(thresholds_db, dtype=np.float32)
        doubt = calibration.first_warning(_REMEDY)
        warning = " ".join(filter(None, (warning, doubt))) or None
        notes += [each for each in calibration.warnings(_REMEDY) if each != doubt]
        notes += calibration.notes_of_busy_channels()
        floor = (
            "one noise floor for all channels"
            if shares_one_floor(values)
            else ("each channel's noise floor")
        )
        notes.append(
            f"The threshold was set above {floor}, typically at {np.median(thresholds_db):.1f} "
            "dB. Levels at or below the threshold count as idle. To set another threshold, give "
            "--threshold-db."
        )
    if not known.all():
        notes.append(
            f"{np.count_nonzero(~known):,} cells are missing. In a replay, a channel keeps its "
            "previous state wherever its measurement is missing."
        )
    if count < table.values.shape[1]:
        notes.append(
            f"Only the first {count} of the file's {table.values.shape[1]} channels are used."
        )
    facts, frequencies_hz = list(table.facts), table.frequencies_hz and table.frequencies_hz[:count]
    if frequencies_hz:
        ends = dict.fromkeys(in_millions(pick(frequencies_hz)) for pick in (min, max))
        facts.append(Fact("at", " to ".join(ends), "its rows" if table.has_bins else "its labels"))
    name = storable(path.name)
    warning = warning and f"{name}: {warning}"
    return Trace(
        hold_through_gaps(idle, known),
        known,
        frequencies_hz,
        table.labels and table.labels[:count],
        floors_db,
        (*filter(None, [warning]), *(f"{name}: {note}" for note in notes)),
        Reading(name, table.kind, tuple(facts)),
        warning,
        table.times_s,
        calibration,
        table.time_problem,
        values if table.are_levels else None,
        thresholds_db,
    )


def _refusal(path: Path, error: UnreadableTable) -> TableRefused:
    """Build the error for a refused table, which shows how its first rows were interpreted.

    The file may be valid, but in a format that is not recognised.
    """
    lines = [f"Cannot use {path}: {str(error).rstrip('.')}."]
    if error.first_rows:
        lines += ["The first rows were interpreted as:", *(f"  {row}" for row in error.first_rows)]
    if isinstance(error, AmbiguousTable):
        lines.append(
            "Choose an interpretation by adding flags, as below. The same flags work in other "
            "commands:"
        )
        commands = (["sdr-app", "survey", str(path), *flags] for flags in error.choices)
        lines += [f"  `{shlex.join(command)}`" for command in commands]
    return TableRefused(*lines, _PLAIN_TABLE)


def _picked(values: list[_T] | None, picks: Sequence[int]) -> list[_T] | None:
    return values and [values[channel] for channel in picks]


def hold_through_gaps(idle: Flags, known: Flags) -> Flags:
    """Fill each cell that is not `known` with the last known state in the same column."""
    if known.all():
        return idle
    latest = np.maximum.accumulate(known * np.arange(len(known))[:, None], axis=0)
    return np.take_along_axis(idle, latest, axis=0)
