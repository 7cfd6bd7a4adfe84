"""From a table or a spectrum log to each channel's state in each slot."""

import csv
import shlex
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from policy.protocol import Flags
from sdr_app.errors import ScenarioError
from sdr_app.scenario.fields import MAX_CHANNELS
from sdr_app.scenario.tables.cells import split
from sdr_app.scenario.tables.occupancy import read_table
from sdr_app.scenario.tables.power_sweep import is_sweep_row, read_sweeps
from sdr_app.scenario.tables.table import AmbiguousTable, Table, TableOptions
from sdr_app.scenario.text_files import open_text, storable
from sensing.files.containers import container_of
from sensing.files.reading import Fact, Reading, in_millions

_MARGIN_DB = 6.0
_DOUBTFUL_SPREAD_DB = 20.0


@dataclass(frozen=True)
class Trace:
    """Each channel's state in each slot, as a file gave it."""

    idle: Flags
    """A row for each slot. Where a state is not `known`, it is the last that was."""
    known: Flags
    frequencies_hz: list[float] | None = None
    labels: list[str] | None = None
    floors_db: list[float] | None = None
    notes: tuple[str, ...] = ()
    """What was assumed."""
    reading: Reading | None = None
    """None if it came from no file."""
    warning: str | None = None
    """The one of the notes that may turn every result round, if any."""
    times_s: NDArray[np.float64] | None = None
    """When each row was measured, if the file says."""

    @property
    def readings(self) -> tuple[Reading, ...]:
        """The reading, if there is one."""
        return (self.reading,) if self.reading else ()


def read_trace(
    path: str | Path,
    ones_are_idle: bool | None = None,
    threshold_db: float | None = None,
    channels: int | None = None,
    options: TableOptions | None = None,
) -> Trace:
    """Read a table or a spectrum log. Levels up to `threshold_db` are idle.

    With `channels`, a sweep's bins are merged into that many; of a table, that many are kept.
    """
    path = Path(path).expanduser()
    ones = {None: None, True: "idle", False: "busy"}[ones_are_idle]
    try:
        table = _merged(_read(path, ones, options or TableOptions()), channels)
        count = channels or table.values.shape[1]
        if count > min(table.values.shape[1], MAX_CHANNELS):
            most = min(table.values.shape[1], MAX_CHANNELS)
            raise ValueError(f"it gives at most {most} channels, not {count}. Set --channels.")
        if np.isnan(values := table.values[:, :count]).all():
            raise ValueError("it holds no values. Check the file.")
    except OSError as error:
        raise ScenarioError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except AmbiguousTable as error:
        commands = (shlex.join(["sdr-app", "survey", str(path), *flags]) for flags in error.choices)
        raise ScenarioError(
            f"Cannot use {path}: {error}. Say which you mean, in this or any other command: "
            f"`{'` or `'.join(commands)}`."
        ) from None
    except (ValueError, csv.Error) as error:
        raise ScenarioError(f"Cannot use {path}: {error}") from None

    known, notes, floors_db = ~np.isnan(values), list(table.notes), None
    if table.are_levels:
        floors_db = _floors_db(values)
        if threshold_db is None and not table.has_bins:
            table = replace(table, warning=table.warning or _doubt_about(floors_db))
        limit_db = floors_db + _MARGIN_DB if threshold_db is None else np.float32(threshold_db)
        idle = values <= limit_db
        if threshold_db is None:
            notes.append(
                f"Up to {_MARGIN_DB:g} dB over a channel's floor is taken as idle (typically "
                f"{np.median(floors_db) + _MARGIN_DB:.1f} dB). --threshold-db sets another level."
            )
    else:
        idle = values == 1
    if not known.all():
        notes.append(
            f"{np.count_nonzero(~known):,} cells are missing. A replay holds the state before."
        )
    if count < table.values.shape[1]:
        notes.append(f"The first {count} of its {table.values.shape[1]} channels are used.")
    facts, frequencies_hz = list(table.facts), table.frequencies_hz and table.frequencies_hz[:count]
    if frequencies_hz:
        ends = dict.fromkeys(in_millions(pick(frequencies_hz)) for pick in (min, max))
        facts.append(Fact("at", " to ".join(ends), "its rows" if table.has_bins else "its labels"))
    name = storable(path.name)
    warning = table.warning and f"{name}: {table.warning}"
    return Trace(
        hold_through_gaps(idle, known),
        known,
        frequencies_hz,
        table.labels and table.labels[:count],
        None if floors_db is None else floors_db.tolist(),
        (*filter(None, [warning]), *(f"{name}: {note}" for note in notes)),
        Reading(name, table.kind, tuple(facts)),
        warning,
        table.times_s,
    )


def _read(path: Path, ones: str | None, options: TableOptions) -> Table:
    if path.is_file() and container_of(path):
        raise ValueError(
            "it is not text. Save a table as CSV and uncompressed; give IQ samples to --radio."
        )
    with open_text(path) as file:
        rows = split(file)
        if 2 * sum(is_sweep_row(cells) for _, cells in rows.preview) < len(rows.preview):
            return read_table(rows, ones, options)
        if options != TableOptions():
            raise ValueError(
                "it is a log of power sweeps. Drop --columns, --layout, --units and --no-reading."
            )
        return read_sweeps(rows.every)


def hold_through_gaps(idle: Flags, known: Flags) -> Flags:
    """Give each cell that is not `known` the last state that was, in its column."""
    if known.all():
        return idle
    latest = np.maximum.accumulate(known * np.arange(len(known))[:, None], axis=0)
    return np.take_along_axis(idle, latest, axis=0)


def _floors_db(levels: np.ndarray) -> np.ndarray:
    """Take each channel's lowest tenth as its floor.

    A channel that never comes down near the others is always busy, and gets their typical floor.
    """
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # All-NaN channels.
        own = np.nanquantile(levels, 0.1, axis=0)
    typical = np.nanquantile(own, 0.5, method="lower")
    return np.asarray(np.where(own <= typical + _MARGIN_DB, own, typical))


def _doubt_about(floors_db: np.ndarray) -> str | None:
    """If most channels are always busy, the typical floor is a signal and not the noise."""
    if (spread_db := floors_db.max() - floors_db.min()) < _DOUBTFUL_SPREAD_DB:
        return None
    return (
        f"Its channels' floors differ by {spread_db:.0f} dB. Those near {floors_db.max():.0f} dB "
        "may be always busy, and are counted as idle. If so, give a --threshold-db under that."
    )


def _merged(sweep: Table, channels: int | None) -> Table:
    bins = sweep.values.shape[1]
    count = channels or min(bins, MAX_CHANNELS)
    if count >= bins or sweep.frequencies_hz is None or not sweep.are_levels:
        return sweep
    if not (sweep.has_bins or bins > MAX_CHANNELS):
        return sweep
    starts = np.arange(count) * bins // count
    powers = 10 ** (sweep.values.clip(-300, 300) / 10)
    with np.errstate(invalid="ignore"):
        means = np.add.reduceat(np.nan_to_num(powers), starts, 1) / np.add.reduceat(
            powers > 0, starts, 1, dtype=np.int32
        )
    centres_hz = np.add.reduceat(sweep.frequencies_hz, starts) / np.diff([*starts, bins])
    notes = (*sweep.notes, f"Its {bins:,} bins are merged into {count} channels.")
    return replace(
        sweep,
        values=10 * np.log10(means),
        frequencies_hz=centres_hz.tolist(),
        labels=None,
        notes=notes,
    )
