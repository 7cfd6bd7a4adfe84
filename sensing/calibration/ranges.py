"""The strictest and the most lenient threshold that a channel's blocks reasonably allow.

Each result can be worked out under both. If the two hardly differ, a doubt about where the
threshold belongs does not matter, and nobody need be warned of it.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sensing.calibration.channel import pfa_threshold
from sensing.calibration.histogram import Levels
from sensing.calibration.noise import ChannelNoise
from sensing.calibration.operating_point import OperatingPoint
from sensing.calibration.result import WIDE_RANGE, Calibration, ChannelCalibration, ThresholdRange
from sensing.energy import decibels

_NOISE_TAIL = OperatingPoint(0.001)  # The strict reading counts all that is over this.
_FADE_SPANS = 3
_LENIENT_DB = 1.5  # Over that tail. Where signals run down into the noise, so much may be noise.


def with_range(
    fit: ChannelCalibration, found: ChannelNoise, point: OperatingPoint
) -> ChannelCalibration:
    """Give a channel its range of thresholds."""
    if point.rule == "fixed":
        return fit
    levels_db, tail_dbfs = found.levels_db, decibels(pfa_threshold(found, _NOISE_TAIL))
    thresholds_dbfs = [fit.threshold_dbfs, min(tail_dbfs, fit.threshold_dbfs)]
    if fit.other_threshold_dbfs is not None:
        thresholds_dbfs.append(fit.other_threshold_dbfs)
    if "low_snr" in fit.doubts:  # The fit expects signals even under the tail.
        last_noise = min(round(found.noise_blocks), len(levels_db) - 1)
        thresholds_dbfs += [tail_dbfs + _LENIENT_DB, float(levels_db[last_noise])]
    fit = replace(fit, threshold_range=ThresholdRange(faded=_faded_share(found, tail_dbfs)))
    return ranged(fit, min(thresholds_dbfs), max(thresholds_dbfs), levels_db)


def _faded_share(found: ChannelNoise, tail_dbfs: float) -> float:
    """Estimate the share of the blocks under the noise's tail that hold a signal in a deep fade.

    Fading spreads signals evenly over the lowest powers. So as many lie between the floor and the
    tail as in each equal span above it. A steady signal fills only one or two of those spans.
    """
    floor, tail = found.model.noise.power, 10 ** (tail_dbfs / 10)
    edges = tail + max(tail - floor, 0) * np.arange(_FADE_SPANS + 1)
    counted = np.searchsorted(10 ** (found.levels_db / 10), edges)
    return min(float(np.diff(counted).min() / max(counted[0], 1)), 1.0)


def with_doubts_that_matter(
    fit: ChannelCalibration, found: ChannelNoise, point: OperatingPoint
) -> ChannelCalibration:
    """Drop the doubts that leave a channel's range narrow, once its neighbours have been heard."""
    if point.rule == "fixed":
        return fit
    if fit.is_plainly_busy:  # Its thresholds are borrowed, so its own blocks are yet to be counted.
        lenient_dbfs = fit.threshold_dbfs + fit.threshold_range.lenient_db
        return ranged(fit, fit.threshold_dbfs, lenient_dbfs, found.levels_db)
    # Only samples show how many signals hide in the noise. And a signal that is missed harms its
    # user however rare it is, so a sender keeps every doubt.
    is_unmeasured = "low_snr" in fit.doubts and not found.block_length
    other = replace(found, model=found.other_reading or found.model)
    if found.has_two_levels and not other.has_two_levels:  # The floor's proof is in doubt too.
        return fit
    if is_unmeasured or point.is_for_sending or not _is_surely_narrow(fit, len(found.roots)):
        return fit
    return fit.with_trusted_threshold()


def ranged(
    fit: ChannelCalibration, strict_dbfs: float, lenient_dbfs: float, levels_db: Levels
) -> ChannelCalibration:
    """Set a channel's two thresholds, and count the blocks between each and its usual one."""
    is_idle = levels_db < fit.threshold_dbfs
    readings = ThresholdRange(
        fit.threshold_dbfs - strict_dbfs,
        lenient_dbfs - fit.threshold_dbfs,
        float(np.mean(is_idle & (levels_db >= strict_dbfs))),
        float(np.mean(~is_idle & (levels_db < lenient_dbfs))),
        fit.threshold_range.faded,
    )
    return replace(fit, threshold_range=readings)


def _is_surely_narrow(fit: ChannelCalibration, blocks: int) -> bool:
    """Allow two standard errors, since other blocks would have given another width."""
    between = fit.threshold_range.width * blocks
    return between + 2 * math.sqrt(between + 1) < WIDE_RANGE * blocks


class Recount:
    """Counts the blocks inside each channel's range again, on all of a recording."""

    def __init__(self, calibration: Calibration) -> None:
        self._calibration = calibration
        thresholds_dbfs = [
            fit.threshold_dbfs
            + np.array([-fit.threshold_range.strict_db, 0, fit.threshold_range.lenient_db])
            for fit in calibration.channels
        ]
        self._thresholds = 10 ** (np.transpose(thresholds_dbfs) / 10)
        self._under = np.zeros(self._thresholds.shape, dtype=np.int64)
        self._blocks = np.zeros(len(calibration.channels), dtype=np.int64)

    def add(self, powers: NDArray[np.float32]) -> None:
        """Take a table of linear powers, with a column for each channel."""
        self._blocks += np.count_nonzero((powers > 0) & np.isfinite(powers), axis=0)
        self._under += np.count_nonzero(powers[:, None, :] < self._thresholds, axis=0)

    def calibration(self) -> Calibration:
        """Give the calibration, with the shares of the blocks so far."""
        shares = (np.diff(self._under, axis=0) / np.maximum(self._blocks, 1)).T.tolist()
        fits = (
            replace(
                fit, threshold_range=replace(fit.threshold_range, maybe_busy=busy, maybe_idle=idle)
            )
            for fit, (busy, idle) in zip(self._calibration.channels, shares, strict=True)
        )
        return replace(self._calibration, channels=tuple(fits))
