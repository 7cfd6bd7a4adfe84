"""Estimate each channel's noise floor and threshold from a table of power levels.

The method is the same as for calibration on a radio's samples.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sensing import Calibration, OperatingPoint
from sensing.calibration import Histogram, calibrate_levels
from sensing.calibration.mixture import FEWEST_BLOCKS
from sensing.ghosts import with_ghosts

_POINT = OperatingPoint(pfa=0.001, keep_margin=True)
_MOST_LEVELS = 20_000  # More would not change a histogram.
# Limits on the data that is searched for leakage from strong neighbours.
_MOST_CELLS, _STRETCH_ROWS = 400_000, 100
_COARSEST_STEP_DB = 6.1  # The largest step in which any radio reports its RSSI.
WIDEST_DB = 300  # Levels are clipped to this, so that linear powers neither overflow nor underflow.


def calibration_of(levels_db: NDArray[np.floating]) -> Calibration:
    """Estimate each channel's noise floor and threshold from a table of power levels in dB.

    The table has a column for each channel. NaN marks a missing measurement.
    """
    is_known = ~np.isnan(levels_db)
    if not shares_one_floor(levels_db):
        columns = [column[known] for column, known in zip(levels_db.T, is_known.T, strict=True)]
        calibration = calibrate_levels([_unrounded(column) for column in columns], _POINT)
        return with_ghosts(calibration, _whole_rows(levels_db, is_known))
    shared = calibrate_levels([_unrounded(levels_db[is_known])], _POINT)
    (fit,) = shared.channels
    # No signal was seen to turn on and off, so the lowest levels may be a filter's notch or the
    # edge of the band, and not the noise floor.
    if fit.idle_share <= 0.5:
        fit = replace(fit, floor="unknown", histogram=Histogram.of(levels_db[is_known]))
    return replace(shared, channels=(fit,) * levels_db.shape[1])


def _whole_rows(
    levels_db: NDArray[np.floating], is_known: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Return the rows in which no measurement is missing.

    If there are very many, only evenly spaced groups of consecutive rows are returned.
    """
    rows = np.flatnonzero(is_known.all(axis=1))
    thinning = -(-len(rows) // min(_MOST_LEVELS, _MOST_CELLS // levels_db.shape[1]))
    rows = rows[np.arange(len(rows)) // _STRETCH_ROWS % max(thinning, 1) == 0]
    return np.asarray(levels_db[rows].clip(-WIDEST_DB, WIDEST_DB), dtype=np.float64)


def shares_one_floor(levels_db: NDArray[np.floating]) -> bool:
    """Check whether a table is too short to estimate a separate noise floor for each channel."""
    return bool(np.count_nonzero(~np.isnan(levels_db), axis=0).max() < FEWEST_BLOCKS)


def _unrounded(readings_db: NDArray[np.floating]) -> NDArray[np.float64]:
    """Add random dither to rounded power levels. If there are very many, use a random subset.

    Without dither, levels that were rounded to whole decibels would make a separate histogram peak
    at each decibel.
    """
    rng = np.random.default_rng(0)
    if len(readings_db) > _MOST_LEVELS:
        readings_db = readings_db[np.sort(rng.integers(len(readings_db), size=_MOST_LEVELS))]
    steps_db = np.diff(np.unique(readings_db))
    fine_db = steps_db[steps_db <= _COARSEST_STEP_DB]
    step_db = float(np.median(fine_db)) if len(fine_db) else 0.0
    shifts_db = step_db * rng.uniform(-0.5, 0.5, len(readings_db))
    return np.clip(readings_db + shifts_db, -WIDEST_DB, WIDEST_DB)
