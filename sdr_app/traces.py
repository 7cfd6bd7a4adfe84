"""Read an occupancy trace: a table with a row for each slot and a column for each channel."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from policy.protocol import Flags
from sdr_app.errors import ScenarioError
from sdr_app.text_files import open_text

_PREVIEW_LINES = 200
_NOT_A_CHANNEL = re.compile(r"|t|#|no\.?|id|n|(index|slot|time|date|sample|row|step|unnamed).*")
_ONE_OR_ZERO = re.compile(r"\+?([01])([.,]0*)?(e[-+]?0+)?")

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Trace:
    idle: Flags
    notes: tuple[str, ...]
    """What was assumed."""


def read_trace(path: str | Path, ones_are_idle: bool = True) -> Trace:
    """Cells are 0/1, true/false or idle/busy. Titles, headers and index columns are passed over."""
    path = Path(path).expanduser()
    states = {"idle": True, "free": True, "busy": False, "occupied": False}
    states |= dict.fromkeys(("1", "true", "yes"), ones_are_idle)
    states |= dict.fromkeys(("0", "false", "no"), not ones_are_idle)
    try:
        with open_text(path) as file:
            lines = (
                (number, line)
                for number, line in enumerate(iter(lambda: file.readline(2**20), ""), start=1)
                if line.strip(' \t\n,;|"\xa0\x1a') and not line.startswith(("```", "# "))
            )
            preview = list(islice(lines, _PREVIEW_LINES))
            delimiter = _delimiter([line for _, line in preview])
            first, columns, width, notes = _layout(list(_rows(preview, delimiter)), states)
            rows = _rows(chain(preview[first:], lines), delimiter)
            idle = np.frombuffer(_states(rows, columns, width, states), dtype=np.bool_)
    except OSError as error:
        raise ScenarioError(f"Cannot read {path}: {error.strerror}. Check --traffic.") from None
    except (ValueError, csv.Error) as error:
        raise ScenarioError(f"Cannot use {path} as traffic: {error}") from None
    meaning, other = ("idle", "busy") if ones_are_idle else ("busy", "idle")
    notes.append(
        f"In {path.name}, 1 is taken as {meaning}. If it is {other}, give --traffic-ones {other}."
    )
    return Trace(idle.reshape(-1, len(columns)), tuple(notes))


def _rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[_Row]:
    for number, line in lines:
        if delimiter == " ":
            yield number, line.split()
        elif '"' in line:
            yield number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            yield number, line.rstrip("\n").split(delimiter)


def _state(cell: str, states: dict[str, bool]) -> bool | None:
    text = cell.strip().strip("'").lower()
    return states.get(match[1] if (match := _ONE_OR_ZERO.fullmatch(text)) else text)


def _delimiter(lines: list[str]) -> str:
    """A semicolon, tab or bar in most lines is the delimiter, and any comma then a decimal one."""
    if not lines:
        raise ValueError("it is empty. Give a table of 0 and 1, with a row for each slot.")
    inner = [line.strip() for line in lines]
    return next((d for d in ";\t|," if 2 * sum(d in line for line in inner) > len(inner)), " ")


def _layout(rows: list[_Row], states: dict[str, bool]) -> tuple[int, list[int], int, list[str]]:
    """Which row the data starts on, which columns are channels, how many there are in all."""
    body = [cells for _, cells in rows[len(rows) // 2 :]]
    widths = [len(cells) for cells in body]
    width = max(set(widths), key=widths.count)
    body = [cells for cells in body if len(cells) == width]
    columns = [
        column
        for column in range(width)
        if 2 * sum(_state(cells[column], states) is not None for cells in body) > len(body)
    ]
    if not columns:
        raise ValueError("no column holds 0/1, true/false or idle/busy. Give a table that does.")

    def is_heading(cells: list[str]) -> bool:
        """Unlike a damaged row of data, which is to be refused and not skipped."""
        named = [cells[c].strip() for c in columns if c < len(cells) and cells[c].strip()]
        numbered = len(named) > 1 and named in (_count_from(0, named), _count_from(1, named))
        indexed = len(named) == 2 and columns[0] > 0 and _NOT_A_CHANNEL.fullmatch(cells[0].lower())
        if numbered and (named != ["0", "1"] or indexed):
            return True
        return all(_state(cell, states) is None for cell in named)

    first = next((i for i, (_, cells) in enumerate(rows) if not is_heading(cells)), len(rows))
    full = [[cell.strip() for cell in cells] for _, cells in rows if len(cells) == width]
    others = [
        c for c in range(width) if c not in columns and any(r[c : c + 1] != [""] for r in full)
    ]
    if inside := [column for column in others if columns[0] < column < columns[-1]]:
        raise ValueError(
            f"column {inside[0] + 1} lies among the channels but is not 0/1. Remove it."
        )
    listed = ", ".join(str(column + 1) for column in others)
    notes = [f"Column {listed} of the trace is not 0/1, and is left out."] if others else []
    return first, columns, width, notes


def _count_from(start: int, cells: list[str]) -> list[str]:
    return [str(number) for number in range(start, start + len(cells))]


def _states(
    rows: Iterable[_Row], columns: list[int], width: int, states: dict[str, bool]
) -> bytearray:
    found, known = bytearray(), dict(states)
    for number, cells in rows:
        if "".join(cells[width:]).strip():
            raise ValueError(f"line {number} has {len(cells)} columns, not {width}. Correct it.")
        for column in columns:
            cell = cells[column] if column < len(cells) else ""
            if cell not in known:
                if (state := _state(cell, states)) is None:
                    raise ValueError(
                        f"line {number}, column {column + 1} is {cell[:40]!r}. "
                        "Every channel needs 0 or 1 in every slot."
                    )
                known[cell] = state
            found.append(known[cell])
    return found
