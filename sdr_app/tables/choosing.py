"""Choose the columns that contain channels, from their names and values or from --columns."""

import re
from collections.abc import Sequence

import numpy as np

from sdr_app.tables.columns import Column, Shape
from sdr_app.tables.names import Meaning
from sdr_app.tables.table import AmbiguousTable

_MOST_LISTED = 8
_DIGITS = re.compile(r"(?:^-)?\d+(?:[.,]\d+)?")


def stated_columns(columns: list[Column], stated: Sequence[str]) -> list[Column]:
    """Return the columns that the user gave by name, by number from 1, or as a range (`2..5`)."""
    by_name: dict[str, list[Column]] = {}
    for column in columns:
        by_name.setdefault(column.name.casefold(), []).append(column)
    stated = [each.strip().casefold() for each in stated]
    are_names = all(each in by_name or not _numbers_in(each) for each in stated)
    chosen = []
    for each in stated:
        numbers = _numbers_in(each)
        if each and each in by_name and (are_names or not numbers):
            chosen += by_name[each]
        elif numbers and numbers[0] >= 1 and numbers[-1] <= len(columns):
            chosen += [columns[number - 1] for number in numbers]
        else:
            names = f", or use these names: {listed(columns, 30)}" if columns[-1].name else ""
            raise ValueError(
                f"it has no column {each!r}. In --columns, use numbers from 1 to "
                f"{len(columns)}{names}."
            )
    return list({column.index: column for column in chosen}.values())


def channel_columns(columns: list[Column]) -> list[Column]:
    """Find the columns that contain the channels' power levels or idle/busy states.

    Raises `AmbiguousTable` if more than one choice of columns is plausible.
    """
    possible = [c for c in columns if c.meaning in (Meaning.CHANNEL, Meaning.UNKNOWN)]
    measured = [column for column in possible if column.is_measured]
    if not measured:
        raise _without_channels(columns, possible)
    named = [column for column in measured if column.meaning is Meaning.CHANNEL]
    chosen = _of_one_kind(_one_series(named, columns) or measured, columns, are_named=bool(named))
    alike = [c for c in measured if named and c.meaning is Meaning.UNKNOWN and _is_like(c, chosen)]
    if alike:
        raise AmbiguousTable(
            f"the header suggests that the channels are in column(s) {listed(chosen)}, but the "
            f"values in {listed(alike)} also look like a channel's power levels or idle/busy "
            "states",
            as_flag(chosen, columns),
            as_flag([*chosen, *alike], columns),
            as_flag(alike, columns),
        )
    # A channel without any measurements keeps its place in the channel plan.
    empty = [c for c in possible if c.shape is Shape.EMPTY and c.meaning is Meaning.CHANNEL]
    is_numbered = any(character.isdigit() for character in chosen[0].name)
    return sorted([*chosen, *(empty if is_numbered else ())], key=lambda column: column.index)


def listed(columns: Sequence[Column], most: int = _MOST_LISTED) -> str:
    """Return the labels of the columns as a comma-separated list, shortened to `most` labels."""
    labels = [column.label[:40] for column in columns]
    if len(labels) > most:
        return f"{', '.join(labels[: most - 1])}, ... {labels[-1]}"
    return ", ".join(labels)


def as_flag(chosen: Sequence[Column], columns: list[Column]) -> list[str]:
    """Return the `--columns` arguments that select exactly these columns, without ambiguity."""
    names = [column.name.casefold() for column in columns]
    is_plain = all(names.count(c.name.casefold()) == 1 and "," not in c.name for c in chosen)
    if is_plain and all(column.name for column in chosen) and len(chosen) <= _MOST_LISTED:
        return ["--columns", ",".join(column.name for column in chosen)]
    numbers = np.array(sorted(column.index + 1 for column in chosen))
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ["--columns", ",".join(f"{run[0]}..{run[-1]}" for run in runs)]


def _without_channels(columns: list[Column], possible: list[Column]) -> ValueError:
    texts = [column for column in possible if column.shape is Shape.TEXT]
    named = [column for column in texts if column.meaning is Meaning.CHANNEL]
    if (others := [column for column in columns if column.is_measured]) and not named:
        choices = dict.fromkeys(tuple(as_flag(some, columns)) for some in (others, others[:1]))
        problem = (
            "no column has a name that suggests a channel. The columns with numbers or idle/busy "
            f"states are: {listed(others)}"
        )
        return AmbiguousTable(problem, *map(list, choices))
    found = "".join(
        f" Column {c.label} contains text such as {c.example[:40]!r}."
        for c in (named or texts)[-1:]
    )
    return ValueError(
        f"no column contains states (0/1, true/false or idle/busy) or power levels.{found} Give a "
        "table with one plain value in each cell."
    )


def _one_series(named: list[Column], columns: list[Column]) -> list[Column]:
    """Keep only the columns that form a numbered series, such as ch11 and ch12, if there is one.

    A column outside the series, such as ref_level, is then not a channel. If a second series has
    the same numbers, such as ch11_max and ch12_max, each channel would be read twice, so
    `AmbiguousTable` is raised.
    """
    series: dict[str, list[Column]] = {}
    for column in named:
        series.setdefault(_DIGITS.sub("#", column.name), []).append(column)
    numbered = [each for form, each in series.items() if "#" in form]
    if not any(len(each) > 1 for each in numbered):
        return named
    numbers = [{tuple(_DIGITS.findall(column.name)) for column in each} for each in numbered]
    if len(numbered) > 1 and len(numbers[0]) > 1 and all(each == numbers[0] for each in numbers):
        choices = (as_flag(each, columns) for each in numbered[:4])
        raise AmbiguousTable(
            "it has several columns for each channel, and only one of them can be read", *choices
        )
    return [column for each in numbered for column in each]


def _numbers_in(text: str) -> range:
    match = re.fullmatch(r"(\d{1,9})(?: *(?:\.\.|-) *(\d{1,9}))?", text, re.ASCII)
    return range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)


def _of_one_kind(found: list[Column], columns: list[Column], are_named: bool) -> list[Column]:
    """Choose between a table's columns of power levels and its columns of idle/busy states.

    Only one kind can be the channels. A column of 0s and 1s beside power levels may be a status
    flag, and a column of numbers beside states may be some other measurement. Raises
    `AmbiguousTable` if the choice is unclear.
    """
    states = [column for column in found if column.shape is Shape.STATES]
    levels = [column for column in found if column.shape is Shape.NUMBERS]
    if levels and not are_named:
        levels = _without_strays(levels, columns, is_alone=not states)
    if not (states and levels):
        return states or levels
    are_dbm = any(column.is_like_dbm and not column.is_constant for column in levels)
    if are_dbm and (all(column.is_constant for column in states) or len(states) == 1 < len(levels)):
        return levels
    if not are_dbm and len(states) > len(levels):
        return states
    raise AmbiguousTable(
        f"it has both columns of power levels ({listed(levels)}) and columns of busy/idle states "
        f"({listed(states)}), and only one kind can be read",
        as_flag(levels, columns),
        as_flag(states, columns),
    )


def _without_strays(levels: list[Column], columns: list[Column], is_alone: bool) -> list[Column]:
    """Remove numeric columns that are not power levels, such as a position or a temperature.

    This is for a table whose column names are not recognised. Such a column is found because its
    values are unlike those of the other columns.
    """
    varying = [column for column in levels if not column.is_constant]
    if any(column.is_like_dbm for column in varying):
        coarsest = min(column.decimals for column in varying if column.is_like_dbm)
        finest = 3 if coarsest <= 2 else 5
        levels = [c for c in levels if c.numbers.min() < 0 and c.decimals <= finest]
    lively = [column for column in levels if np.ptp(column.numbers) > 6] or levels
    span = _span(lively)
    kept = [column for column in levels if _lies_in(column, span)]
    if is_alone and (strays := [column for column in levels if not _lies_in(column, span)]):
        raise AmbiguousTable(
            f"the values in column(s) {listed(strays)} are very different from those in "
            f"{listed(kept)}, so they may not be power levels",
            as_flag(kept, columns),
            as_flag(levels, columns),
        )
    return levels


def _is_like(column: Column, others: list[Column]) -> bool:
    """Check whether a column's values are of the same kind and range as those of `others`."""
    if column.shape is not others[0].shape or column.shape is Shape.STATES:
        return column.shape is others[0].shape
    return _lies_in(column, _span(others))


def _span(levels: list[Column]) -> tuple[float, float]:
    """Return the range of power levels that is plausible for another channel of the same table.

    The range extends far above the power levels in these columns, because a channel that is always
    busy may be much stronger. It extends only 10 dB below them.
    """
    low, high = min(c.numbers.min() for c in levels), max(c.numbers.max() for c in levels)
    return low - 10, max(high + 10, 0)


def _lies_in(column: Column, span: tuple[float, float]) -> bool:
    return bool(span[0] <= np.median(column.numbers) <= span[1])
