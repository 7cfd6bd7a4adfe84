"""Read the time at which each row of a table was measured, if a column gives it."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sdr_app.tables.columns import Column, Shape
from sdr_app.tables.grid import NUMBER, TIME, Array, Grid
from sdr_app.tables.names import TIME_WORDS, Meaning, word_list

_DAY_S = 86400.0
_UNITS_S = {
    1e-9: "ns nsec nanos nanosecond nanoseconds",
    1e-6: "us usec micros microsecond microseconds",
    1e-3: "ms msec millis millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    _DAY_S: "d day days datenum jd mjd",
}
_SECONDS_IN = {word: unit_s for unit_s, words in _UNITS_S.items() for word in words.split()}
_OF_THE = ("of", "the")
_FILLERS = "t in of since from start rel relative offset local stamp rx"
_NO_UNIT = {*TIME_WORDS.split(), *_FILLERS.split()} - {"tick", "ticks", "month", "year"}
_UNIX_TIMES_S = (1e9, 2.2e9)  # From 2001 to 2039.
_FIRST_DAYS = (36_526, 51_544, 730_486, 2_451_544)
"""The day number of 1 January 2000 in four systems of counting days.

The systems are Excel's, the modified Julian day, MATLAB's and the Julian day.
"""
_DAYS_KNOWN = 14_609  # 40 years.
# A day number read as seconds is at least ten hours. No logger writes rows faster than this for so
# long.
_FINEST_STEP_S = 1e-4


@dataclass(frozen=True)
class Times:
    """What a table says about when its rows were measured."""

    seconds: Array | None = None
    problem: str | None = None
    """Why the table's time column cannot be read. None if it can, or if there is no such column."""


class _UnknownUnit(ValueError):
    """A column contains times, but their unit is not recognised."""


def times_of(grid: Grid, columns: list[Column], units: list[str] | None, comment: str) -> Times:
    """Return the time of each row in seconds, from the table's most precise time column.

    Only a column whose unit is known can be used. The unit may be in the column's name, in `units`
    (a row under the header), or in the `comment` above the header.
    """
    in_comment = re.search(r"\btimes?\W+(?:is |are )?(?:in|units?)\W+([a-z]+)", comment, re.I)
    usual_unit = in_comment[1] if in_comment and in_comment[1].lower() in _SECONDS_IN else ""
    clocks, problem = [], None
    if grid.block_lines is not None and grid.block_times_s is not None:
        blocks = np.searchsorted(grid.block_lines, grid.lines, side="right") - 1
        clocks.append(grid.block_times_s[blocks.clip(0)] - grid.block_times_s[0])
    for column in columns:
        if column.meaning in (Meaning.TIME, Meaning.UNKNOWN) and column.shape is Shape.RISING:
            unit = units[column.index].strip() if units else ""
            if not unit and _is_time_with_no_unit(column.name):
                unit = usual_unit
            try:
                seconds = _seconds_in(grid, column, unit)
            except _UnknownUnit as error:
                problem = problem or str(error)
            else:
                clocks += [] if seconds is None else [seconds]
    if not clocks:
        return Times(problem=problem)
    return Times(max(clocks, key=lambda seconds: np.count_nonzero(np.diff(seconds))))


def counts_from_an_epoch(rising: Array) -> bool:
    """Check whether increasing numbers are timestamps that are usually at most an hour apart.

    A timestamp is a Unix time, or a date written as a count of days, as in Excel or MATLAB.
    """
    step = float(np.median(np.diff(rising)))
    unit_s = _unix_unit_s(rising[0]) or (_DAY_S if _is_day_number(rising[0]) else None)
    return unit_s is not None and step * unit_s <= 3600


def _is_time_with_no_unit(name: str) -> bool:
    words = set(word_list(name))
    return "time" in words and words <= _NO_UNIT and words.isdisjoint(_SECONDS_IN)


def _seconds_in(grid: Grid, column: Column, unit: str) -> Array | None:
    kinds, values = grid.kinds[:, column.index], grid.values[:, column.index]
    is_dated = np.count_nonzero(kinds == TIME) > np.count_nonzero(kinds == NUMBER)
    is_read = (kinds == (TIME if is_dated else NUMBER)) & np.isfinite(values)
    rows, read = np.arange(len(values)), values[is_read]
    if unit_s := 1.0 if is_dated else _unit_s(column, unit, read):
        return np.asarray(unit_s * np.interp(rows, rows[is_read], read - read[0]))
    return None


def _unit_s(column: Column, unit: str, times: Array) -> float | None:
    """Return the length of a time column's unit in seconds, such as 0.001 for milliseconds.

    The unit is found from the column's heading or its values. Returns None if the column only
    counts rows.
    """
    heading = f"{column.name} {unit}".replace("\N{MICRO SIGN}", "u")
    words = word_list(heading.replace("\N{GREEK SMALL LETTER MU}", "u"))
    # In "time of day", "day" is not a unit. A heading with two units is ambiguous.
    pairs = pairwise(["", *words])
    named = {_SECONDS_IN[w] for before, w in pairs if w in _SECONDS_IN and before not in _OF_THE}
    is_multiple = re.search(r"(?<![^\W\d_x])[\d.]+ ?(?:[num]?s|min)\b", heading, re.IGNORECASE)
    if len(named) > 1 or (named and is_multiple):  # Such as "time (x10 ms)".
        raise _UnknownUnit(f"the unit of the time column {heading.strip()!r} is not recognised")
    if named:
        return named.pop()
    if column.meaning is not Meaning.TIME:
        return None
    if unit_s := _unix_unit_s(times[0]):
        return unit_s
    if _is_day_number(times[0]) and column.decimals:
        return _days_or_seconds(column, times)

    stated = " ".join([*re.findall(r"[(\[/](.*?)(?:[)\]]|$)", column.name), unit])
    unknown = [word for word in words if word not in _NO_UNIT]
    if re.search(r"[^\W\d]", stated) or (unknown and column.decimals):
        raise _UnknownUnit(f"the unit of the time column {heading.strip()!r} is not recognised")
    return 1.0 if column.decimals else None


def _unix_unit_s(time: float) -> float | None:
    in_seconds_or_less = (unit_s for unit_s in _UNITS_S if unit_s <= 1)
    low_s, high_s = _UNIX_TIMES_S
    return next((unit_s for unit_s in in_seconds_or_less if low_s < time * unit_s < high_s), None)


def _is_day_number(time: float) -> bool:
    return any(0 <= time - first <= _DAYS_KNOWN for first in _FIRST_DAYS)


def _days_or_seconds(column: Column, times: Array) -> float:
    """Decide whether a time column counts days or seconds, and return 86,400 or 1.

    The column's values are in the range of dates written as a count of days, as in Excel. But they
    could also be seconds since midnight, or since a computer was started.
    """
    step = (times[-1] - times[0]) / (len(times) - 1)
    as_days_s = times * _DAY_S
    are_whole_s = column.decimals >= 5 and np.all(np.abs(as_days_s - as_days_s.round()) < 0.05)
    if "date" in word_list(column.name) or step < _FINEST_STEP_S or are_whole_s:
        return _DAY_S
    if step * _DAY_S > 3600:
        return 1.0
    raise _UnknownUnit(
        f"the time column {column.label!r} could be in seconds, or in days as a spreadsheet "
        "counts them"
    )
