"""A table with a row for each slot and a column for each channel, of states or of levels."""

import math
import re
from array import array
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice, pairwise

import numpy as np

from sdr_app.scenario.tables.cells import Row, Table, number, tidy

_NOT_A_CHANNEL = re.compile(r"t|#|no\.?|id|n|(index|slot|time|date|sample|row|step|unnamed|seq).*")
_SUMMARY = re.compile(r"\s*(grand )?(total|sum|mean|average|avg|median|min|max)s?:?\s*", re.I)
_STATES = {"idle": 1.0, "free": 1.0, "busy": 0.0, "occupied": 0.0}
_BITS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}

_Reader = Callable[[str], float | None]


def read_table(preview: list[Row], rows: Iterator[Row], ones_are_idle: bool) -> Table:
    """Tell from the preview which columns are channels and where the data begins, and read it."""

    def state(cell: str) -> float | None:
        if (text := tidy(cell)) in _STATES:
            return _STATES[text]
        if (bit := _BITS.get(text, number(text))) in (0, 1):
            return float((bit == 1) == ones_are_idle)
        return bit if bit is not None and math.isnan(bit) else None

    body = [cells for _, cells in preview[len(preview) // 2 :]]
    widths = [len(cells) for cells in body]
    width = max(set(widths), key=widths.count)
    by_column = list(zip(*(cells for cells in body if len(cells) == width), strict=True))

    read: _Reader = state
    columns = [c for c, cells in enumerate(by_column) if _mostly(state, cells)]
    if not columns:
        read = number
        numeric = [c for c, cells in enumerate(by_column) if _mostly(number, cells)]
        columns = [c for c in numeric if not _counts_up(by_column[c])]
    if not columns:
        raise ValueError(
            "no column holds 0/1, true/false, idle/busy or dBm. Give a table that does."
        )

    data_rows = (i for i, (_, cells) in enumerate(preview) if not _is_heading(cells, columns, read))
    first = next(data_rows, 0)
    header = next((cells for _, cells in preview[:first] if len(cells) == width), None)
    if header:
        columns = [c for c in columns if not _NOT_A_CHANNEL.fullmatch(tidy(header[c]))] or columns
    notes = []
    full = [cells for _, cells in preview if len(cells) == width]
    if others := [c for c in range(width) if c not in columns and any(r[c].strip() for r in full)]:
        listed = ", ".join(str(column + 1) for column in others[:10])
        notes.append(f"Column {listed} is not taken for a channel.")
    values = _values(islice(rows, first, None), columns, width, lru_cache(2**16)(read))
    if read is state:
        meaning, other = ("idle", "busy") if ones_are_idle else ("busy", "idle")
        notes.append(f"1 is taken as {meaning}. If it is {other}, give --traffic-ones {other}.")
    labels = [header[column].strip() for column in columns] if header else None
    return Table(values, read is number, labels=labels, notes=tuple(notes))


def _mostly(read: _Reader, cells: tuple[str, ...]) -> bool:
    found = [value for value in map(read, cells) if value is None or not math.isnan(value)]
    return 2 * sum(value is not None for value in found) > len(found)


def _counts_up(cells: tuple[str, ...]) -> bool:
    """Tell whether a column only rises, as an index or a time does and no level."""
    values = [value for value in map(number, cells) if value is not None and not math.isnan(value)]
    return 0 <= values[0] < values[-1] and all(a <= b for a, b in pairwise(values))


def _is_heading(cells: list[str], columns: list[int], read: _Reader) -> bool:
    """Tell a title or a header from data. A damaged row is data: it is refused, not skipped."""
    named = [cells[c].strip() for c in columns if c < len(cells) and cells[c].strip()]
    index = tidy(cells[0]) if columns[0] > 0 else None
    over_an_index = bool(index and _NOT_A_CHANNEL.fullmatch(index))
    for start in (0, 1):
        if named and named == [str(n) for n in range(start, start + len(named))]:
            return over_an_index or index == "" or named[-1] not in ("0", "1")
    if all(cell == "-" for cell in named):  # Nothing, or a row of units that has none.
        return len(cells) <= columns[0] or index == "-" or number(cells[0]) is None
    # Frequencies and channel numbers are higher than any level.
    return all((value := read(cell)) is None or value > 100 for cell in named) or over_an_index


def _values(rows: Iterator[Row], columns: list[int], width: int, read: _Reader) -> np.ndarray:
    found = array("f")
    for line, cells in rows:
        if columns[0] > 0 and _SUMMARY.fullmatch(cells[0]):
            continue
        if len(cells) <= columns[-1] or "".join(cells[width:]).strip():
            raise ValueError(f"line {line} has {len(cells)} columns, not {width}. Correct it.")
        for column in columns:
            if (value := read(cells[column])) is None:
                raise ValueError(
                    f"line {line}, column {column + 1} is {cells[column][:40]!r}, unlike the rest "
                    "of its column. Correct it, or leave it empty."
                )
            found.append(value)
    return np.frombuffer(found, dtype=np.float32).reshape(-1, len(columns))
