"""A table with a row for each measurement: one column says which channel, and one what was read.

rtl_power_fftw's log is such a table, of frequency and level.
"""

import re
from dataclasses import dataclass

import numpy as np

from sdr_app.scenario.tables.columns import Column, Shape
from sdr_app.scenario.tables.grid import NUMBER, TEXT, TIME, Array, Grid
from sdr_app.scenario.tables.names import Meaning, words_in
from sdr_app.scenario.tables.table import MAX_CELLS, AmbiguousTable

_FREQUENCY_WORDS = {"f", "freq", "frequency", "hz", "khz", "mhz", "ghz"}
_UNIX_TIMES_S = (1e9, 2.2e9)
_MOST_COLUMNS = 10
_MOST_LIKELY_CHANNELS = 80


@dataclass(frozen=True)
class Arranged:
    """Where each row of a long table goes in a table of slots and channels."""

    slots: Array
    channels: Array
    first_rows: Array
    """A row of each channel."""
    how: str
    """How slots were told apart."""

    def spread(self, values: Array) -> Array:
        """Put each row's value in its place. Any other place is a gap."""
        shape = int(self.slots.max()) + 1, len(self.first_rows)
        if shape[0] * shape[1] > MAX_CELLS:
            raise ValueError(f"it makes {shape[0]:,} slots of {shape[1]:,} channels. Split it.")
        table = np.full(shape, np.nan, np.float32)
        table[self.slots, self.channels] = values
        return table

    def earliest(self, times: Array) -> Array:
        """Give each slot the time of its first measurement."""
        found = np.full(int(self.slots.max()) + 1, np.inf)
        np.minimum.at(found, self.slots, times)
        return found


def key_columns(grid: Grid, columns: list[Column], comment: str) -> list[Column]:
    """Find the columns that say which channel a row is of: by name, or by how they cycle."""
    filled = [column for column in columns if column.shape is not Shape.EMPTY]
    if named := [column for column in filled if column.meaning is Meaning.KEY]:
        return named
    unnamed = [column for column in filled if column.meaning is Meaning.UNKNOWN]
    if len(filled) <= _MOST_COLUMNS and (
        cycling := [c for c in unnamed if _cycles(grid, c, columns)]
    ):
        possible = (c for c in filled if c.meaning in (Meaning.CHANNEL, Meaning.UNKNOWN))
        rest = [c for c in possible if c.is_measured and all(c is not key for key in cycling)]
        # With more readings than this to a row, what cycles is more likely a count of milliseconds.
        if 0 < len([c for c in rest if c.is_like_dbm] or rest) <= 2:
            return cycling
    is_one_curve = [column.shape for column in filled] == [Shape.RISING, Shape.NUMBERS]
    if (
        is_one_curve
        and filled[0].meaning is Meaning.UNKNOWN
        and _are_frequencies(grid, filled[0], comment)
    ):
        return filled[:1]
    return []


def with_few_values(grid: Grid, columns: list[Column]) -> list[Column]:
    """Find the columns with no known name that hold a few numbers or words, over and over."""

    def has_few(column: Column) -> bool:
        values = grid.values[:, column.index]
        is_time = column.shape is Shape.RISING and (column.index == 0 or not len(column.numbers))
        is_date = re.search(r"\d[-/.]\w+[-/.]\d", column.example)
        if is_time or is_date or column.shape is Shape.STATES or not np.all(values >= 0):
            return False
        return 2 <= len(np.unique(values)) <= min(_MOST_LIKELY_CHANNELS, len(values) / 10)

    return [c for c in columns[:_MOST_COLUMNS] if c.meaning is Meaning.UNKNOWN and has_few(c)]


def is_comb(values: Array) -> bool:
    """Tell whether numbers are evenly spaced frequencies in hertz, and cannot be Unix times."""
    if len(values) < 3 or not (step := float(np.median(np.diff(values)))) > 0:
        return False
    could_be_unix = _UNIX_TIMES_S[0] < values[0] < _UNIX_TIMES_S[1]
    is_radio = 1e7 <= values[0] < 1e11 and step > (3600 if could_be_unix else 100)
    return bool(is_radio and np.allclose(np.diff(values), step, rtol=0.02))


def is_frequency(column: Column) -> bool:
    """Tell whether a key column is named as a frequency."""
    return bool(words_in(column.name) & _FREQUENCY_WORDS)


def arrange(grid: Grid, key: Column, columns: list[Column]) -> Arranged:
    """Number the channels, and tell the slots apart by their time, or by the channels' order."""
    kinds, keys = grid.kinds[:, key.index], grid.values[:, key.index]
    is_bad = kinds != (TEXT if key.shape is Shape.TEXT else NUMBER)
    if is_bad.any():
        raise ValueError(
            f"line {grid.lines[is_bad.argmax()]} does not say in column {key.label} which channel "
            "it is of. Correct it."
        )
    _, first_rows, channels = np.unique(keys, return_index=True, return_inverse=True)
    is_channel_by_channel = (
        np.count_nonzero(np.diff(channels)) == len(first_rows) - 1 < len(keys) - 1
    )
    order = np.arange(len(keys))
    for clock in _clocks(grid, key, columns):
        times = grid.values[:, clock.index]
        if is_channel_by_channel or np.all(np.diff(times) <= 0):
            order = np.argsort(times, kind="stable")
        slots = np.cumsum(np.r_[0, np.diff(times[order]) != 0])
        is_shared = slots[-1] < 0.75 * len(slots) or len(first_rows) == 1
        if not (
            is_shared and len(np.unique(slots * len(first_rows) + channels[order])) == len(slots)
        ):
            continue
        # A clock that ticks in the middle of the scans would cut each of them in two.
        rounds = _rounds_in_order(channels[order], len(first_rows))
        if rounds is None or slots[-1] <= 1.05 * rounds[-1]:
            return Arranged(_unsorted(slots, order), channels, first_rows, f"column {clock.label}")
    slots = _rounds(channels[order], len(first_rows))
    return Arranged(_unsorted(slots, order), channels, first_rows, "the order of its rows")


def _clocks(grid: Grid, key: Column, columns: list[Column]) -> list[Column]:
    def is_clock(column: Column) -> bool:
        is_named = column.meaning is Meaning.TIME
        is_rising = column.shape is Shape.RISING and column.meaning is Meaning.UNKNOWN
        is_whole = np.isin(grid.kinds[:, column.index], (NUMBER, TIME)).all()
        return column is not key and (is_named or is_rising) and bool(is_whole)

    return list(filter(is_clock, columns))


def _rounds_in_order(channels: Array, count: int) -> Array | None:
    """If the channels go round in order, a new round shows even where its first row is missing."""
    steps = np.diff(channels)
    for direction in (1, -1):
        if count > 1 and np.count_nonzero((direction * steps) % count == 1) >= 0.8 * len(steps):
            return np.cumsum(np.r_[0, direction * steps <= 0])
    return None


def _rounds(channels: Array, count: int) -> Array:
    """Begin a new slot each time the channels start over, or on each row if the radio dwells."""
    if (in_order := _rounds_in_order(channels, count)) is not None:
        return in_order
    if np.count_nonzero(np.diff(channels) == 0) > len(channels) / 3:
        return np.arange(len(channels))
    slots, last_slots, slot = [], [-1] * count, 0
    for channel in channels.tolist():
        slot += last_slots[channel] == slot
        last_slots[channel] = slot
        slots.append(slot)
    return np.array(slots)


def _unsorted(slots: Array, order: Array) -> Array:
    placed = np.empty_like(slots)
    placed[order] = slots
    return placed


def _cycles(grid: Grid, column: Column, columns: list[Column]) -> bool:
    """Tell whether each value is nearly always followed by the same other one."""
    values = grid.values[:, column.index]
    if column.shape is Shape.STATES:  # A channel may alternate too, but not within one time.
        clocks = (grid.values[:, c.index] for c in _clocks(grid, column, columns))
        if not any(np.count_nonzero(np.diff(times) == 0) > 0.4 * len(times) for times in clocks):
            return False
    if not np.all(values >= 0) or TIME in grid.kinds[:1, column.index]:
        return False
    distinct, codes = np.unique(values, return_inverse=True)
    if not 2 <= len(distinct) <= len(values) / 1.2:
        return False
    successors = np.zeros(len(distinct), int)
    successors[codes[:-1]] = codes[1:]
    repeated = np.bincount(codes)[codes[:-1]] > 1
    follows = (successors[codes[:-1]] == codes[1:]) & (codes[:-1] != codes[1:])
    return bool(np.mean(follows[repeated]) > 0.6 + 0.6 / len(distinct))


def _are_frequencies(grid: Grid, column: Column, comment: str) -> bool:
    """Tell one sweep, of frequency and level, from one channel's log of time and level."""
    values = grid.values[:, column.index]
    if re.match(r"[#\W]*(freq|[kmg]?hz)\w*[^\d]*$", comment, re.IGNORECASE):
        return True
    if len(values) < 3 or not np.all(grid.kinds[:, column.index] == NUMBER):
        return False
    start, step = values[0], float(np.median(np.diff(values)))
    if is_comb(values):
        return True
    is_even = step > 0 and np.allclose(np.diff(values), step, rtol=0.02)
    if is_even and 24 <= start < 1e4 and start > 100 * step and step % 1:
        raise AmbiguousTable(
            "its first column may be the frequencies of one sweep, or the times of one channel",
            ["--layout", "long"],
            ["--layout", "wide"],
        )
    return False
