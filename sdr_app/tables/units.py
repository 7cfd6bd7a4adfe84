"""Convert a table's numbers to dB, and find the numbers that mark missing measurements."""

from dataclasses import dataclass, field

import numpy as np

from sdr_app.tables.grid import Array
from sdr_app.tables.names import words_in
from sdr_app.tables.table import TableOptions
from sensing.files.reading import Fact

_MARKERS = (-32768, -9999, -999, -255, -200, -128, -127, 127, 255, 999, 9999, 32767, 65535)
_APART_DB = 15
_LOWEST_LEVEL_DBM = -140
_LOOKED_AT = 2**20
_UNITS = {
    "db": "dB",
    "minus-db": "dB without their minus sign",
    "linear": "linear power, put in dB",
}


@dataclass
class Levels:
    """A table's power levels in dB, and the assumptions that were made to convert them to dB."""

    values: Array
    facts: list[Fact] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warning: str | None = None


def in_decibels(values: Array, headings: str, options: TableOptions) -> Levels:
    """Convert levels to dB, and warn if their unit is uncertain. `values` is modified in place."""
    levels = Levels(values)
    if options.no_reading is None:
        for _ in range(3):  # A logger may have one marker for each kind of failure.
            _drop_marker(levels)
    known = known_values(values)
    units, origin = options.units, "--units"
    if not units:
        units, origin = _units_of(known, words_in(headings))
    if not units:
        units, origin = "db", "our default"
        levels.warning = levels.warning or (
            "All levels in the file are positive. They are read as dB, so a larger number means "
            "a stronger signal. If they are RSSI values without the minus sign (90 for -90 dBm), "
            "this swaps busy and idle: give --units minus-db. Otherwise give --units db to "
            "confirm dB, or --units linear for linear power."
        )
    if units == "minus-db":
        levels.values = -np.abs(values)
    elif units == "linear":
        if np.any(values < 0):
            raise ValueError(
                "it has negative values, which cannot be linear power. Remove --units linear."
            )
        # A zero is a power that was too small to record.
        least = np.min(values, where=values > 0, initial=np.inf)
        levels.values = 10 * np.log10(np.maximum(values, min(least, 1.0) / 2))
    levels.facts.insert(0, Fact("levels in", _UNITS[units], origin))
    return levels


def _units_of(known: Array, words: set[str]) -> tuple[str | None, str]:
    if not len(known) or known.min() < 0:
        return "db", "its values"
    low, high = np.quantile(known, [0.1, 0.99])
    if words & {"mw", "w", "watt", "watts", "milliwatts", "linear"}:
        return "linear", "its header"
    if "dbuv" in words:
        return "db", "its header"
    if low >= 20 and 70 <= high <= 140 and words & {"dbm", "rssi"}:  # +70 dBm would be 10 kW.
        return "minus-db", "its header and values"
    if (low < 0.01 and high < 1) or high > 1000:
        return "linear", "its values"
    return None, ""


def _drop_marker(levels: Levels) -> None:
    """Find one number that marks missing measurements, such as -999, and replace it with NaN.

    A number is a marker only if it is the table's lowest or highest value, and is far from every
    real measurement.
    """
    values = levels.values
    if len(distinct := np.unique(known_values(values))) < 2:
        return
    for marker, nearest, is_high in (
        (distinct[0], distinct[1], 0),
        (distinct[-1], distinct[-2], 1),
    ):
        is_apart = abs(marker - nearest) >= _APART_DB or (marker == -1 and 0 <= nearest < 0.01)
        is_usual = marker in _MARKERS or (marker in (0, -1) and (nearest < 0 or not is_high))
        # A clamped noise floor or a strong burst is also far from the other values, but is a real
        # level.
        is_impossible = marker > 0 > nearest if is_high else marker < _LOWEST_LEVEL_DBM
        if not (is_apart and (is_usual or (is_impossible and len(distinct) > 8))):
            continue
        is_marked = values == marker
        low, high = np.quantile(known_values(values[~is_marked]), [0.02, 0.98])
        count = np.count_nonzero(is_marked)
        has_floor = high - low > _APART_DB and (low < -75 or high > 75)
        if not is_high and not has_floor and count > 0.2 * values.size:
            levels.warning = (
                f"The value {marker:g} is treated as a real level, and therefore as idle, because "
                "no other level in the file looks like a noise floor. If it marks a missing "
                f"measurement, give --no-reading {marker:g}. If it is a real level, give "
                "--no-reading none."
            )
            continue
        values[is_marked] = np.nan
        levels.facts.append(Fact("no reading", f"{marker:g}", "its values"))
        levels.notes.append(
            f"The value {marker:g}, in {count:,} cells, is treated as a missing measurement. If "
            "it is a real level, or means that no signal was detected, give --no-reading none."
        )
        return


def known_values(values: Array) -> Array:
    """Return the values that are not NaN or infinite.

    For a large table, only an evenly spaced subset is returned, with the minimum and the maximum.
    """
    flat = values.ravel(order="K")
    some = flat[:: max(1, len(flat) // _LOOKED_AT) | 1]
    some = np.r_[some, np.fmin.reduce(flat, initial=np.inf), np.fmax.reduce(flat, initial=-np.inf)]
    return np.asarray(some[np.isfinite(some)])
