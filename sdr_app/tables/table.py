"""What a user may say about a table, and what a reader makes of one."""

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
    """The scenario's keys of the same names. What is None is worked out from the file."""

    columns: tuple[str, ...] | None = None
    layout: str | None = None
    units: str | None = None
    no_reading: float | str | None = None
    variable: str | None = None
    band_hz: tuple[float, float] | None = None
    spacing_hz: float | None = None
    """Counts only with a band."""

    @property
    def says_how_to_read(self) -> bool:
        """Whether it says anything of a table's columns or cells."""
        return bool(self.columns or self.layout or self.units or self.no_reading is not None)


@dataclass(frozen=True)
class Table:
    """The values that were read from a file, before any threshold."""

    kind: str
    values: NDArray[np.floating[Any]]
    """A row for each slot and a column for each channel; NaN where nothing is known."""
    are_levels: bool
    """In dB. Otherwise 1 is idle and 0 is busy."""
    frequencies_hz: list[float] | None = None
    labels: list[str] | None = None
    notes: tuple[str, ...] = ()
    facts: tuple[Fact, ...] = ()
    warning: str | None = None
    """A doubt that may turn every result round."""
    has_bins: bool = False
    """Its channels are the bins of a spectrum, and so may be merged."""
    times_s: NDArray[np.float64] | None = None
    """When each row was measured, if the file says."""
    time_problem: str | None = None
    """Why its column of times cannot be read, if it has one that cannot."""


class UnreadableTable(ValueError):
    """A table's cells make no sense to us. `first_rows` shows what we made of them."""

    first_rows: Sequence[str] = ()


class AmbiguousTable(UnreadableTable):
    """A table can be read in several ways. Each of `choices` is the flags that give one."""

    def __init__(self, problem: str, *choices: list[str]) -> None:
        super().__init__(problem)
        self.choices = choices
