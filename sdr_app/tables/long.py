"""Long tables, which have one row for each measurement.

One column identifies the channel, and another contains the measurement. The log of rtl_power_fftw
is such a table, with the columns frequency and level.
"""

from dataclasses import dataclass

import numpy as np

from sdr_app.tables.columns import Column, Shape
from sdr_app.tables.grid import NUMBER, TEXT, TIME, Array, Grid
from sdr_app.tables.names import Meaning, words_in
from sdr_app.tables.table import MAX_CELLS

_FREQUENCY_WORDS = {"f", "freq", "frequency", "hz", "khz", "mhz", "ghz"}


@dataclass(frozen=True)
class Arranged:
    """The slot and the channel of each row, in a table that has one row for each measurement."""

    slots: Array
    channels: Array
    first_rows: Array
    """The index of the first row of each channel."""
    how: str
    """What showed which rows belong to the same slot, such as "column time". It is for display."""

    def spread(self, values: Array) -> Array:
        """Arrange the measurements in a matrix with a row per slot and a column per channel.

        A cell is NaN if its channel was not measured in its slot.
        """
        shape = int(self.slots.max()) + 1, len(self.first_rows)
        if shape[0] * shape[1] > MAX_CELLS:
            raise ValueError(
                f"it would give {shape[0]:,} slots of {shape[1]:,} channels, which is more than "
                f"the limit of {MAX_CELLS:,} cells. Split the file."
            )
        table = np.full(shape, np.nan, np.float32)
        table[self.slots, self.channels] = values
        return table

    def earliest(self, times: Array) -> Array:
        """Return the time of the first measurement in each slot."""
        found = np.full(int(self.slots.max()) + 1, np.inf)
        np.minimum.at(found, self.slots, times)
        return found


def is_frequency(column: Column) -> bool:
    """Check whether a column's name says that it contains frequencies."""
    return bool(words_in(column.name) & _FREQUENCY_WORDS)


def arrange(grid: Grid, key: Column, columns: list[Column]) -> Arranged:
    """Assign each row to a channel and a slot.

    The rows are divided into slots by their times if possible, or else by the order of the
    channels.
    """
    kinds, keys = grid.kinds[:, key.index], grid.values[:, key.index]
    is_bad = kinds != (TEXT if key.shape is Shape.TEXT else NUMBER)
    if is_bad.any():
        raise ValueError(
            f"line {grid.lines[is_bad.argmax()]} has no valid value in the channel column "
            f"({key.label}). Correct or remove that line."
        )
    _, first_rows, channels = np.unique(keys, return_index=True, return_inverse=True)
    is_channel_by_channel = (
        np.count_nonzero(np.diff(channels)) == len(first_rows) - 1 < len(keys) - 1
    )
    order = np.arange(len(keys))
    for clock in clocks(grid, key, columns):
        times = grid.values[:, clock.index]
        if is_channel_by_channel or np.all(np.diff(times) <= 0):
            order = np.argsort(times, kind="stable")
        slots = np.cumsum(np.r_[0, np.diff(times[order]) != 0])
        is_shared = slots[-1] < 0.75 * len(slots) or len(first_rows) == 1
        if not (
            is_shared and len(np.unique(slots * len(first_rows) + channels[order])) == len(slots)
        ):
            continue
        # A timestamp that changes in the middle of each scan would split every scan into two slots.
        rounds = _rounds_in_order(channels[order], len(first_rows))
        if rounds is None or slots[-1] <= 1.05 * rounds[-1]:
            return Arranged(_unsorted(slots, order), channels, first_rows, f"column {clock.label}")
    slots = _rounds(channels[order], len(first_rows))
    return Arranged(_unsorted(slots, order), channels, first_rows, "the order of its rows")


def clocks(grid: Grid, key: Column, columns: list[Column]) -> list[Column]:
    def is_clock(column: Column) -> bool:
        is_named = column.meaning is Meaning.TIME
        is_rising = column.shape is Shape.RISING and column.meaning is Meaning.UNKNOWN
        is_whole = np.isin(grid.kinds[:, column.index], (NUMBER, TIME)).all()
        return column is not key and (is_named or is_rising) and bool(is_whole)

    return list(filter(is_clock, columns))


def _rounds_in_order(channels: Array, count: int) -> Array | None:
    """Return the slot number of each row if the channels were scanned in order, or else None.

    Each scan through the channels is one slot. A new scan starts when the channel number jumps
    back, so it is found even if its first row is missing. A short jump back does not start a scan,
    because it is an overlap between two segments of one sweep.
    """
    steps = np.diff(channels)
    for direction in (1, -1):
        if count > 1 and np.count_nonzero((direction * steps) % count == 1) >= 0.8 * len(steps):
            return np.cumsum(np.r_[0, direction * steps <= -(count // 10)])
    return None


def _rounds(channels: Array, count: int) -> Array:
    """Return the slot number of each row, working only from the order of the channels.

    A new slot starts each time that the scan through the channels starts again. But if the radio
    dwells on each channel for several rows, every row is a separate slot.
    """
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
