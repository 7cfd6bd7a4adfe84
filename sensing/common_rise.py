"""Find the moments at which the whole band is a little stronger, as when a receiver's gain changes.

Each channel then shows two levels, and calibration mistakes the upper one for a primary user.
Independent primary users do not switch together on every channel. One wideband signal does,
however, so the result is given as a range.
"""

from dataclasses import replace

import numpy as np

from sensing.blanking import Powers
from sensing.calibration import ChannelCalibration
from sensing.calibration.ranges import ranged
from sensing.calibration.result import WIDE_RANGE, is_wide

_FEWEST_CHANNELS = 3
# This share of the channels may stay idle in a rise, if their thresholds are above it.
_LOW_QUANTILE = 0.2
_MOST_RISE_DB = 12.0  # A larger rise on every channel is treated as a wideband signal.
_RISE_SPREAD_DB = 0.5


def with_common_rise(
    fits: tuple[ChannelCalibration, ...], powers_dbfs: Powers
) -> tuple[ChannelCalibration, ...]:
    """Check whether the power rises on most channels at once, and warn if it does.

    The rise may be a wide signal, or a change of gain. So each affected channel's idle share is
    later reported as a range that covers both cases.

    `powers_dbfs` has a row for each moment and a column for each channel.
    """
    usable = [channel for channel, fit in enumerate(fits) if "always_busy" not in fit.doubts]
    if len(usable) < _FEWEST_CHANNELS:
        return fits
    thresholds_dbfs = np.array([fits[channel].threshold_dbfs for channel in usable])
    is_busy = powers_dbfs[:, usable] >= thresholds_dbfs
    is_risen = is_busy.mean(axis=1) >= 1 - _LOW_QUANTILE
    # Shuffle each channel in time, to find how often most channels are busy together by chance.
    shuffled = np.random.default_rng(0).permuted(is_busy, axis=0)
    by_chance = np.mean(shuffled.mean(axis=1) >= 1 - _LOW_QUANTILE)
    if is_risen.mean() < WIDE_RANGE + 2 * by_chance:
        return fits
    excess_db = powers_dbfs[is_risen][:, usable] - [fits[channel].noise_dbfs for channel in usable]
    rise_db = float(np.median(np.quantile(excess_db, _LOW_QUANTILE, axis=1)))
    if rise_db > _MOST_RISE_DB:
        return fits
    return tuple(
        _allowing(fit, rise_db, powers_dbfs[:, channel]) if channel in usable else fit
        for channel, fit in enumerate(fits)
    )


def _allowing(fit: ChannelCalibration, rise_db: float, levels_db: Powers) -> ChannelCalibration:
    before = fit.threshold_range
    lenient_dbfs = fit.threshold_dbfs + max(rise_db + _RISE_SPREAD_DB, before.lenient_db)
    wider = ranged(fit, fit.threshold_dbfs - before.strict_db, lenient_dbfs, levels_db)
    if not is_wide((before.maybe_idle, wider.threshold_range.maybe_idle)):
        return fit
    wider = wider.with_trusted_threshold()  # The rise explains any other threshold warning.
    return replace(wider, doubts=(*wider.doubts, "common_rise"))
