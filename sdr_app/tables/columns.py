"""Classify a column by its values. `names` classifies a column by its name."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from sdr_app.tables.grid import BUSY, IDLE, NUMBER, TEXT, TIME, Array, Grid
from sdr_app.tables.names import Meaning, meaning_of

_LOOKED_AT = 4096
_HIGHEST_DBM_FLOOR = -35


class Shape(Enum):
    """The kind of a column, judged only by its values."""

    EMPTY = auto()
    TEXT = auto()
    RISING = auto()
    """The column contains times, or numbers that keep increasing, as a row index does."""
    STATES = auto()
    NUMBERS = auto()


@dataclass(frozen=True)
class Column:
    """One column's name, and a summary of its values."""

    index: int
    name: str
    meaning: Meaning
    shape: Shape
    numbers: Array
    """An evenly spaced subset of the column's numbers, in their original order."""
    example: str = ""
    """One cell of the column, if the column contains text."""

    @property
    def label(self) -> str:
        """The column's name, or its number counted from 1 if it has no name."""
        return self.name or str(self.index + 1)

    @property
    def is_measured(self) -> bool:
        """Whether the column's values could be a channel's power levels or idle/busy states."""
        return self.shape in (Shape.STATES, Shape.NUMBERS)

    @property
    def is_constant(self) -> bool:
        """Whether all the numbers in the column are equal."""
        return len(self.numbers) > 0 and bool(self.numbers.min() == self.numbers.max())

    @property
    def is_like_dbm(self) -> bool:
        """Whether the column looks like power levels in dBm: its 10th percentile is below -35."""
        return self.shape is Shape.NUMBERS and np.quantile(self.numbers, 0.1) < _HIGHEST_DBM_FLOOR

    @property
    def decimals(self) -> int:
        """The number of decimal places in the column's numbers, up to 5."""
        scaled = (self.numbers * 10**places for places in range(5))
        return next((n for n, v in enumerate(scaled) if np.allclose(v, v.round(), 0, 1e-6)), 5)


def describe(grid: Grid, names: list[str] | None, no_reading: object = None) -> list[Column]:
    """Return the name and a summary of the values of each column of a table.

    The header and any title rows must already have been removed from `grid`.
    """
    columns = []
    for index in range(grid.kinds.shape[1]):
        kinds, name = grid.kinds[:, index], names[index] if names else ""
        counts = np.bincount(kinds, minlength=TEXT + 1)
        numbers = grid.values[kinds == NUMBER, index]
        numbers = numbers[numbers != no_reading] if isinstance(no_reading, float) else numbers
        shape = _shape(counts, numbers)
        some = numbers[:: max(1, len(numbers) // _LOOKED_AT) | 1].copy()
        example = grid.text(int(np.argmax(kinds == TEXT)), index) if shape is Shape.TEXT else ""
        columns.append(Column(index, name, meaning_of(name), shape, some, example))
    return columns


def _shape(counts: Array, numbers: Array) -> Shape:
    words = counts[IDLE] + counts[BUSY]
    if not (most := max(len(numbers), words, counts[TIME], counts[TEXT])):
        return Shape.EMPTY
    if most == words:
        return Shape.STATES
    if most != len(numbers):
        return Shape.RISING if most == counts[TIME] else Shape.TEXT
    is_bit = (numbers == 0) | (numbers == 1)
    # The values other than 0 and 1 may be corrupted, or one marker for missing measurements.
    if is_bit.mean() > 0.9 or (1 in numbers and len(numbers) > 8 and np.ptp(numbers[~is_bit]) == 0):
        return Shape.STATES
    rises = 0 <= numbers[0] < numbers[-1] and np.all(np.diff(numbers) >= 0)
    # A counter may start again now and then, as at midnight.
    counts_on = len(numbers) > 20 and numbers.min() >= 0 and np.mean(np.diff(numbers) > 0) > 0.95
    return Shape.RISING if rises or counts_on else Shape.NUMBERS
