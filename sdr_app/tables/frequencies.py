"""Work out from its values whether an unnamed column contains frequencies, sorted or not."""

import numpy as np

from sdr_app.tables.grid import Array
from sdr_app.tables.times import counts_from_an_epoch

_MOSTLY = 0.8  # A sweep's steps are equal, except where two of its segments meet.
_FEWEST_ON_AN_AXIS = 20
_IN_HERTZ, _IN_KILOHERTZ, _IN_MEGAHERTZ = (1e7, 1e11), (1e5, 1e7), (24.0, 1e4)
_IN_GIGAHERTZ = ((2.3, 2.5), (5.1, 6.0))
_ANY_IN_GIGAHERTZ = (0.024, 24.0)


def are_surely_frequencies(values: Array) -> bool:
    """Check whether numbers are evenly spaced frequencies in hertz, and cannot be times."""
    distinct = _distinct(values)
    if len(distinct) < 3 or not _lie_in(distinct, _IN_HERTZ):
        return False
    is_fine_step = np.median(np.diff(distinct)) <= 100
    return _are_even(distinct) and not (is_fine_step or counts_from_an_epoch(distinct))


def may_be_frequencies(values: Array, is_one_curve: bool) -> bool:
    """Check whether a column's numbers could be the frequencies of a sweep, in any common unit.

    A column whose largest value is at least twice its smallest is more likely to contain times,
    because sweeps are rarely so wide. Unless the values are large enough to be in Hz, such a column
    is accepted only if `is_one_curve` is true, which means that the file has a single column of
    power levels.
    """
    distinct = _distinct(values)
    if len(distinct) < 3 or counts_from_an_epoch(distinct):
        return False
    if not is_one_curve and len(distinct) < len(values) / 2:
        return False
    if _lie_in(distinct, _IN_HERTZ):
        return is_one_curve or _are_even(distinct)
    is_narrow = distinct[-1] < 2 * distinct[0]
    ranges = [_IN_MEGAHERTZ] if is_one_curve or is_narrow else []
    ranges += [_IN_KILOHERTZ, *_IN_GIGAHERTZ] if is_narrow else []
    ranges += [_ANY_IN_GIGAHERTZ] if is_narrow and is_one_curve and np.any(distinct % 1) else []
    return _are_even(distinct) and any(_lie_in(distinct, each) for each in ranges)


def are_an_axis(values: Array) -> bool:
    """Check whether numbers look like a time or frequency axis: evenly spaced, with no repeats.

    Measured power levels do not look like this.
    """
    distinct = _distinct(values)
    return _FEWEST_ON_AN_AXIS <= len(distinct) == len(values) and _are_even(distinct)


def _distinct(values: Array) -> Array:
    return np.unique(values[~np.isnan(values)])


def _lie_in(distinct: Array, limits: tuple[float, float]) -> bool:
    return bool(limits[0] <= distinct[0] and distinct[-1] < limits[1])


def _are_even(distinct: Array) -> bool:
    steps = np.diff(distinct)
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) <= 0.02 * usual) > _MOSTLY)
