"""Find the lowest and the highest threshold that are reasonable for a channel.

The lowest is called strict, because it calls more blocks busy. The highest is called lenient. Each
result can be computed with both thresholds. If the two results hardly differ, the exact position of
the threshold does not matter, and no warning is needed.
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

_NOISE_TAIL = OperatingPoint(0.001)  # The strict threshold calls every block above this tail busy.
_FADE_SPANS = 3
# If signals overlap the noise, blocks up to this far above that tail may be noise.
_LENIENT_DB = 1.5


def with_range(
    fit: ChannelCalibration, found: ChannelNoise, point: OperatingPoint
) -> ChannelCalibration:
    """Return the channel's calibration with its lowest and highest reasonable threshold added."""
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
    """Estimate the share of the seemingly idle blocks that contain a deeply faded signal.

    These blocks lie below `tail_dbfs`, a power that noise rarely exceeds. Fading spreads signals
    evenly over the lowest powers. So the span of power from the noise floor to `tail_dbfs` contains
    as many signals as each equal span above it. The emptiest of three such spans is used, since a
    steady signal fills only one or two of them.
    """
    floor, tail = found.model.noise.power, 10 ** (tail_dbfs / 10)
    edges = tail + max(tail - floor, 0) * np.arange(_FADE_SPANS + 1)
    counted = np.searchsorted(10 ** (found.levels_db / 10), edges)
    return min(float(np.diff(counted).min() / max(counted[0], 1)), 1.0)


def with_doubts_that_matter(
    fit: ChannelCalibration, found: ChannelNoise, point: OperatingPoint
) -> ChannelCalibration:
    """Remove the warnings about a channel's threshold if its exact position hardly matters.

    That is so if the lowest and the highest reasonable threshold disagree on few blocks. Call this
    after the channel has been compared with its neighbours.
    """
    if point.rule == "fixed":
        return fit
    # Its thresholds come from its neighbours, so its own blocks have not been counted yet.
    if fit.is_plainly_busy:
        lenient_dbfs = fit.threshold_dbfs + fit.threshold_range.lenient_db
        return ranged(fit, fit.threshold_dbfs, lenient_dbfs, found.levels_db)
    # Only samples show how many signals are hidden in the noise. And even a rare missed detection
    # harms the primary user, so a radio that transmits keeps every warning.
    is_unmeasured = "low_snr" in fit.doubts and not found.block_length
    other = replace(found, model=found.other_reading or found.model)
    if found.has_two_levels and not other.has_two_levels:  # The noise floor is uncertain too.
        return fit
    if is_unmeasured or point.is_for_sending or not _is_surely_narrow(fit, len(found.roots)):
        return fit
    return fit.with_trusted_threshold()


def ranged(
    fit: ChannelCalibration, strict_dbfs: float, lenient_dbfs: float, levels_db: Levels
) -> ChannelCalibration:
    """Store a channel's lowest (strict) and highest (lenient) reasonable threshold.

    The share of the blocks whose idle/busy decision would change is stored for each.
    """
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
    """Check that few blocks lie between the lowest and the highest reasonable threshold.

    Their share must stay below `WIDE_RANGE` even with two standard errors added.
    """
    between = fit.threshold_range.width * blocks
    return between + 2 * math.sqrt(between + 1) < WIDE_RANGE * blocks


class Recount:
    """Counts, over a whole recording, the blocks whose decision depends on the threshold.

    They lie between a channel's lowest and highest reasonable threshold.
    """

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
        """Add a table of linear powers, with a column for each channel."""
        self._blocks += np.count_nonzero((powers > 0) & np.isfinite(powers), axis=0)
        self._under += np.count_nonzero(powers[:, None, :] < self._thresholds, axis=0)

    def calibration(self) -> Calibration:
        """Return the calibration, with `maybe_busy` and `maybe_idle` from the added blocks."""
        shares = (np.diff(self._under, axis=0) / np.maximum(self._blocks, 1)).T.tolist()
        fits = (
            replace(
                fit, threshold_range=replace(fit.threshold_range, maybe_busy=busy, maybe_idle=idle)
            )
            for fit, (busy, idle) in zip(self._calibration.channels, shares, strict=True)
        )
        return replace(self._calibration, channels=tuple(fits))
