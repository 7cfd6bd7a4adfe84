"""From a table's levels to each channel's floor and threshold, found as for samples."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sensing import Calibration, OperatingPoint
from sensing.calibration import calibrate_levels

_POINT = OperatingPoint(pfa=0.001, keep_margin=True)
_FEWEST_ROWS = 48  # Fewer show no histogram, so the channels then share one.
_MOST_LEVELS = 20_000  # More would not change a histogram.
_COARSEST_STEP_DB = 3.1  # Of any radio's RSSI.
_WIDEST_DB = 300  # So that a power neither overflows nor vanishes.


def calibration_of(levels_db: NDArray[np.floating]) -> Calibration:
    """Calibrate on a table with a column for each channel, in which NaN is a gap."""
    is_known = ~np.isnan(levels_db)
    if np.median(is_known.sum(axis=0)) >= _FEWEST_ROWS:
        columns = [column[known] for column, known in zip(levels_db.T, is_known.T, strict=True)]
        return calibrate_levels([_unrounded(column) for column in columns], _POINT)
    shared = calibrate_levels([_unrounded(levels_db[is_known])], _POINT)
    return replace(shared, channels=shared.channels * levels_db.shape[1])


def _unrounded(readings_db: NDArray[np.floating]) -> NDArray[np.float64]:
    """Spread equal readings over the step that they were rounded to, and thin out a great many.

    Otherwise each whole decibel of an RSSI would be a peak, with a gap over it.
    """
    levels_db, counts = np.unique(readings_db.clip(-_WIDEST_DB, _WIDEST_DB), return_counts=True)
    steps_db = np.diff(levels_db)
    steps_db = steps_db[steps_db <= _COARSEST_STEP_DB]
    step_db = float(np.median(steps_db)) if len(steps_db) else 0.0
    total = len(readings_db)
    ranks = np.linspace(0, total, min(total, _MOST_LEVELS), endpoint=False) + 0.5
    ends = np.cumsum(counts)
    which = np.searchsorted(ends, ranks)
    share_of_step = 0.5 - (ends[which] - ranks) / counts[which]
    return np.asarray(levels_db[which] + step_db * share_of_step, dtype=np.float64)
