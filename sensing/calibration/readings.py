"""Decide whether a channel's second power level is a primary user or more noise.

These are the two interpretations of the channel. The rejected one is kept for a warning. A given
`weakest_snr_db` or `threshold_dbfs` decides between them. Otherwise a radio that transmits assumes
a primary user, and any other radio chooses the more likely interpretation.
"""

from dataclasses import replace
from statistics import median_low

import numpy as np

from sensing.calibration.channel import USUAL_POINT, error_rates, pfa_threshold
from sensing.calibration.histogram import lowest_peak, other_gap_db
from sensing.calibration.mixture import Mixture, Split
from sensing.calibration.noise import MOST_MODES_DB, ChannelNoise, noise_among
from sensing.calibration.operating_point import OperatingPoint, least_rise_db
from sensing.energy import decibels, spread_db

_LIKE_SPREAD, _FAR_WIDER = 1.25, 1.5
_NOISE_SIGMAS = 2.5
_EMPTY_VALLEY = 0.03
_TWO_PEAKS_SIGMAS = 3.5  # Closer bells make one lopsided peak, as much real noise does.


def choose_readings(
    found: dict[int, ChannelNoise], point: OperatingPoint
) -> dict[int, ChannelNoise]:
    """Decide for each channel whether its second power level is a primary user or noise.

    Channels on which noise and signals are clearly separate help to decide the others.
    """
    found = _without_slow_rises(found)
    read = {c: _settled(_user_or_mode(noise, point), point) for c, noise in found.items()}
    sure = [each for each in read.values() if each.has_two_levels and not each.other_reading]
    if point.is_for_sending or not sure:
        return read
    usual_power = median_low(each.model.noise.power for each in sure)
    read = {c: _nearer_to(usual_power, noise) for c, noise in read.items()}
    if point.weakest_snr_db is not None:
        return read
    usual_spread_db = median_low(spread_db(each.model.noise.shape) for each in sure)
    return {c: _as_drift(noise, usual_spread_db) for c, noise in read.items()}


def _without_slow_rises(found: dict[int, ChannelNoise]) -> dict[int, ChannelNoise]:
    """Separate the noise from weak signals that merge with it in the histogram of powers.

    Such signals widen only the upper half of the noise peak. If the lower half is as narrow as the
    noise peaks of the other channels, the noise is taken to be that narrow on both sides.

    This is needed only for a file of power levels. With IQ samples, the variation of the power
    within each block already shows how wide the noise peak should be.
    """
    spreads_db = {c: spread_db(noise.model.noise.shape) for c, noise in found.items()}
    usual_db, cut = median_low(spreads_db.values()), dict(found)
    for channel, noise in found.items():
        has_valley = noise.valley.depth < _EMPTY_VALLEY
        if noise.block_length or has_valley or spreads_db[channel] <= _FAR_WIDER * usual_db:
            continue
        peak_db = lowest_peak(noise.levels_db).level_db
        under_db = peak_db - noise.levels_db[noise.levels_db <= peak_db]
        if np.sqrt(np.mean(under_db**2)) <= _LIKE_SPREAD * usual_db:
            highest_db = peak_db + _NOISE_SIGMAS * usual_db
            cut[channel] = replace(noise, model=Split.at(10 ** (highest_db / 30), noise.roots))
    return cut


def _as_drift(found: ChannelNoise, usual_spread_db: float) -> ChannelNoise:
    """Treat two close power levels as one drifting noise floor, if other channels drift as much."""
    if not any(isinstance(each, Mixture) for each in (found.model, found.other_reading)):
        return found
    as_one = noise_among(found.roots**3).model
    is_explained = spread_db(as_one.noise.shape) <= _LIKE_SPREAD * usual_spread_db
    is_more_than_chance = usual_spread_db > _LIKE_SPREAD * spread_db(found.short_term_shape)
    return (
        replace(found, model=as_one, other_reading=None)
        if is_explained and is_more_than_chance
        else found
    )


def _user_or_mode(found: ChannelNoise, point: OperatingPoint) -> ChannelNoise:
    """Decide whether a second peak of power, just above the noise, is a primary user or noise."""
    split, mixture = found.model, found.other_reading
    if not isinstance(mixture, Mixture):
        return found
    as_noise = replace(found, other_reading=None)
    as_user = replace(as_noise, model=mixture)
    rise_db = decibels(mixture.level.power / mixture.noise.power)
    if point.weakest_snr_db is not None:
        return as_user if rise_db > least_rise_db(point.weakest_snr_db) else as_noise
    sigma = (mixture.noise.sigma + mixture.level.sigma) / 2
    is_one_peak = mixture.level.mean - mixture.noise.mean < _TWO_PEAKS_SIGMAS * sigma
    if is_one_peak and (found.is_coloured or found.has_signals) and not point.is_for_sending:
        return as_noise
    if rise_db > MOST_MODES_DB:
        return as_user
    if found.has_signals and not point.is_for_sending:
        return found
    return replace(as_user, other_reading=split)


def _settled(found: ChannelNoise, point: OperatingPoint) -> ChannelNoise:
    """Check whether an empty part of the histogram suggests another boundary for the noise.

    If so, the channel has two interpretations. If `threshold_dbfs` or `weakest_snr_db` is given, it
    decides between them. Otherwise both are kept, for a warning.
    """
    levels_db, tail_db = found.levels_db, decibels(pfa_threshold(found, USUAL_POINT))
    gap_db = other_gap_db(30 * np.log10(found.roots), tail_db)
    other = found.other_reading
    if not other and gap_db is not None:
        other = Split.at(10 ** (gap_db / 30), found.roots)
    if not other:
        return found
    if point.threshold_dbfs is not None:
        threshold = 10 ** (point.threshold_dbfs / 10)
        errors = [max(error_rates(m, found.roots, 0, threshold)) for m in (found.model, other)]
        is_own = errors[0] <= errors[1]
    elif point.weakest_snr_db is not None:
        between_db = levels_db[(levels_db >= tail_db) & (levels_db <= decibels(other.high**3))]
        rise_db = np.median(between_db) - decibels(found.model.noise.power)
        is_own = float(rise_db) > least_rise_db(point.weakest_snr_db)
    else:
        return replace(found, other_reading=other)
    return replace(found if is_own else _read_as(other, found), other_reading=None)


def _nearer_to(usual_power: float, found: ChannelNoise) -> ChannelNoise:
    own, other = found.model, found.other_reading or found.model
    own_db, other_db = (abs(decibels(m.noise.power / usual_power)) for m in (own, other))
    return _read_as(other, found) if other_db < own_db else found


def _read_as(other: Mixture | Split, found: ChannelNoise) -> ChannelNoise:
    return replace(found, model=other, other_reading=found.model, is_from_gaps=False)
