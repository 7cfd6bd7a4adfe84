"""Read the logs of rtl_power, hackrf_sweep and soapy_power.

A row contains the date, time, low Hz, high Hz, step and count, and then a level for each bin.
Timestamps can change during a sweep, and rows can be out of order. A new sweep is therefore taken
to start when a row's low frequency appears again.
"""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import dropwhile
from pathlib import Path

import numpy as np

from sdr_app.tables.cells import Row, number
from sdr_app.tables.grid import Array
from sdr_app.tables.table import MAX_CELLS, Table
from sensing.files.containers import HACKRF_SWEEP_HEAD, is_hackrf_sweep

# A spreadsheet may write the date in any way at all, and the time as a fraction of a day.
_TIME = re.compile(r"\s*(\d?\d:\d\d.*|0[.,]\d+\s*)")
_EDGES_BYTES = 16


def is_sweep_row(cells: list[str]) -> bool:
    """Check whether a row looks like rtl_power's: a time, two frequencies and a frequency step."""
    if len(cells) < 7 or not _TIME.fullmatch(cells[1]):
        return False
    low_hz, high_hz, step_hz = (number(cell) or 0 for cell in cells[2:5])
    return 0 <= low_hz < high_hz > 1000 and 0 < step_hz <= 1.01 * (high_hz - low_hz)


def read_sweeps(rows: Iterator[Row]) -> Table:
    """Read a sweep log in text form. Only the last row may be incomplete, as after a Ctrl-C."""
    level = lru_cache(2**16)(number)
    sweeps, odd_line = _Sweeps(), None
    for line, cells in dropwhile(lambda row: not is_sweep_row(row[1]), rows):
        if odd_line:
            raise ValueError(
                f"it begins as a log of power sweeps, but line {odd_line} is not a complete row "
                "of such a log. Remove that line."
            )
        if not is_sweep_row(cells):
            odd_line = line
            continue
        low_hz, high_hz, step_hz = (number(cell) or 0 for cell in cells[2:5])
        bins = round((high_hz - low_hz) / step_hz)
        levels = [level(cell) for cell in cells[6 : 6 + bins]]  # rtl_power repeats its last bin.
        if None in levels or len(levels) < max(bins - 1, len(sweeps.centres_hz.get(low_hz, ()))):
            odd_line = line
            continue
        sweeps.add(f"line {line}", low_hz, step_hz, np.array(levels, dtype=np.float32))
    notes = (f"The last row, line {odd_line}, is incomplete and was skipped.",) if odd_line else ()
    return sweeps.table("a log of power sweeps, as rtl_power writes", notes)


def read_binary_sweeps(path: Path) -> Table:
    """Read the output of `hackrf_sweep -B`. Each record is a header followed by 32-bit floats."""
    sweeps, notes = _Sweeps(), []
    with path.open("rb") as file:
        while head := file.read(HACKRF_SWEEP_HEAD.size):
            place = f"byte {file.tell() - len(head):,}"
            is_whole = len(head) == HACKRF_SWEEP_HEAD.size
            if is_whole and not is_hackrf_sweep(head):
                raise ValueError(
                    "it begins as a log of `hackrf_sweep -B`, but there is no valid record at "
                    f"{place}. Keep only the part of the file before that byte."
                )
            length, low_hz, high_hz = HACKRF_SWEEP_HEAD.unpack(head) if is_whole else (0, 0, 0)
            level_bytes = length - _EDGES_BYTES
            if not is_whole or len(data := file.read(level_bytes)) < level_bytes:
                notes.append(f"The last record, at {place}, is incomplete and was skipped.")
                break
            levels = np.frombuffer(data, "<f4")
            step_hz = (high_hz - low_hz) / len(levels)
            sweeps.add(place, low_hz, step_hz, np.where(np.isfinite(levels), levels, np.nan))
    return sweeps.table("a log of power sweeps, as hackrf_sweep -B writes", tuple(notes))


class _Sweeps:
    """Collects the rows of a spectrum log, and groups them into sweeps across the band."""

    def __init__(self) -> None:
        self.centres_hz: dict[float, Array] = {}
        """The centre frequencies of the frequency bins in each segment of a sweep, in Hz.

        Each row of the log is one segment. The key is the segment's lowest frequency.
        """
        self._sweeps: list[dict[float, Array]] = [{}]

    def add(self, place: str, low_hz: float, step_hz: float, levels: Array) -> None:
        if low_hz in self._sweeps[-1]:
            self._sweeps.append({})
        if low_hz not in self.centres_hz:
            self.centres_hz[low_hz] = low_hz + step_hz * (np.arange(len(levels)) + 0.5)
        if len(self.centres_hz[low_hz]) != len(levels):
            raise ValueError(
                f"the number of frequency bins changes at {place}. Split the file there, and read "
                "each part separately."
            )
        self._sweeps[-1][low_hz] = levels

    def table(self, kind: str, notes: tuple[str, ...]) -> Table:
        """Make a table with a row for each sweep and a column for each bin."""
        centres_hz = dict(sorted(self.centres_hz.items()))
        if not 0 < len(self._sweeps) * sum(map(len, centres_hz.values())) <= MAX_CELLS:
            raise ValueError(
                f"a spectrum log must contain 1 to {MAX_CELLS:,} levels. Check that the file has "
                "data, or split it if it is too large."
            )
        gaps = {low: np.full(len(each), math.nan, np.float32) for low, each in centres_hz.items()}
        values = np.array([np.concatenate([*(gaps | sweep).values()]) for sweep in self._sweeps])
        frequencies_hz, columns = np.unique(
            np.concatenate([*centres_hz.values()]), return_index=True
        )
        return Table(
            kind, values[:, columns], True, frequencies_hz.tolist(), notes=notes, has_bins=True
        )
