"""The options for reading a table, the `Table` that results, and the errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensing.files.reading import Fact

MAX_CELLS = 2**28
MAX_CHANNELS = 4096


@dataclass(frozen=True)
class TableOptions:
    """The scenario's settings for reading a table. None means that the reader has to guess."""

    columns: tuple[str, ...] | None = None
    layout: str | None = None
    units: str | None = None
    no_reading: float | str | None = None
    variable: str | None = None
    band_hz: tuple[float, float] | None = None
    spacing_hz: float | None = None
    """The channel spacing in Hz. It is used only together with `band_hz`."""

    @property
    def says_how_to_read(self) -> bool:
        """Whether `columns`, `layout`, `units` or `no_reading` is given."""
        return bool(self.columns or self.layout or self.units or self.no_reading is not None)


@dataclass(frozen=True)
class Table:
    """The values that were read from a file, before power levels are classified as idle or busy."""

    kind: str
    values: NDArray[np.floating[Any]]
    """The measurements, with a row for each slot and a column for each channel. NaN is missing."""
    are_levels: bool
    """True if the values are levels in dB. Otherwise they are states: 1 is idle and 0 is busy."""
    frequencies_hz: list[float] | None = None
    labels: list[str] | None = None
    notes: tuple[str, ...] = ()
    facts: tuple[Fact, ...] = ()
    warning: str | None = None
    """A warning about an uncertain guess that could swap busy and idle, or None."""
    has_bins: bool = False
    """Whether the columns are the frequency bins of a spectrum, which may be merged."""
    times_s: NDArray[np.float64] | None = None
    """The time of each row in seconds, or None if the file gives no times."""
    time_problem: str | None = None
    """Why the file's time column cannot be read. None if it can, or if there is no such column."""


class UnreadableTable(ValueError):
    """A table's cells cannot be interpreted. `first_rows` shows how its first rows were read."""

    first_rows: Sequence[str] = ()


class AmbiguousTable(UnreadableTable):
    """A table has several possible interpretations. `choices` lists the flags for each of them."""

    def __init__(self, problem: str, *choices: list[str]) -> None:
        super().__init__(problem)
        self.choices = choices
