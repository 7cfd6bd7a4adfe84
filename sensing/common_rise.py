"""Find the moments at which the whole band is a little stronger, as when a receiver's gain changes.

Each channel alone then shows two levels, and takes the upper one for a user. But users do not come
and go together on every channel. One wide signal does, so the result is a range.
"""

from dataclasses import replace

import numpy as np

from sensing.blanking import Powers
from sensing.calibration import ChannelCalibration
from sensing.calibration.ranges import ranged
from sensing.calibration.result import WIDE_RANGE, is_wide

_FEWEST_CHANNELS = 3
_LOW_QUANTILE = 0.2  # Of the channels. A few may keep their own thresholds over the rise.
_MOST_RISE_DB = 12.0  # A higher level on every channel is taken for a wide signal.
_RISE_SPREAD_DB = 0.5


def with_common_rise(
    fits: tuple[ChannelCalibration, ...], powers_dbfs: Powers
) -> tuple[ChannelCalibration, ...]:
    """Raise the lenient thresholds over such a rise. `powers_dbfs` has a row for each moment."""
    usable = [channel for channel, fit in enumerate(fits) if "always_busy" not in fit.doubts]
    if len(usable) < _FEWEST_CHANNELS:
        return fits
    thresholds_dbfs = np.array([fits[channel].threshold_dbfs for channel in usable])
    is_busy = powers_dbfs[:, usable] >= thresholds_dbfs
    is_risen = is_busy.mean(axis=1) >= 1 - _LOW_QUANTILE
    # Each channel's moments are put in another order, to see how often that happens by chance.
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
    wider = wider.with_trusted_threshold()  # The rise is the cause of any other doubt about that.
    return replace(wider, doubts=(*wider.doubts, "common_rise"))
