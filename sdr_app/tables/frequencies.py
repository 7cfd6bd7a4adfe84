"""Work out whether a column without a name contains frequencies, whatever their order."""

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
    """Check whether numbers could be the frequencies of a sweep, in any common unit.

    In a time column that starts near zero, the last value is many times the first. Sweeps are
    rarely that wide, so such a range is accepted only if the file has a single column of levels
    (`is_one_curve`).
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
    """Check whether numbers are evenly spaced and never repeat, unlike measured levels."""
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
