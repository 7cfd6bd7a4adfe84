"""Place one channel's threshold, and work out the error rates to expect there."""

import math
from bisect import bisect
from dataclasses import replace

import numpy as np
from scipy.special import gammaincc, ndtr, ndtri

from sensing.calibration.mixture import FEWEST_BLOCKS, Mixture, Roots, Split
from sensing.calibration.noise import FEWEST_SIGNALS, ChannelNoise
from sensing.calibration.operating_point import MOST_MARGIN_DB, OperatingPoint
from sensing.calibration.result import ChannelCalibration, Doubt
from sensing.energy import decibels, threshold_factor

_USUAL_RATE = 0.01  # For a rate that the operating point leaves open.
# Warnings use this point, so that they do not depend on the requested rate.
USUAL_POINT = OperatingPoint(_USUAL_RATE)
# The share of busy blocks that may be missed. Some blocks always contain only the very end of a
# packet.
_EXCUSED_MISSES = 0.005
# The share of all blocks that may be missed because a burst fills them only in part. With short
# bursts, more blocks than this contain only the end of one.
_EXCUSED_IN_PART = 0.015
_RESAMPLES = 24  # This many resamples give a standard error that is accurate to 15%.
# The share of the signals that may lie under the noise's tail. With more, the fit is biased.
_MOST_OVERLAP = 0.3
_MOST_HIDDEN = 0.03  # A share of the signals, counted on each side of the threshold.
# Just past the 1% point, so that Gaussian noise leaves no blocks between the two points.
_BELL_SIGMAS = 2.5
_FEW_IDLE_BLOCKS = 40  # With fewer, the false-alarm rate can be several times off.


def pfa_threshold(found: ChannelNoise, point: OperatingPoint) -> float:
    """Return the power that this noise exceeds at the operating point's false-alarm rate.

    The fit is uncertain: a threshold z standard deviations above the mean, fitted to m blocks, has
    an error variance of (1 + z^2 / 2) / m. A threshold that is too low adds more false alarms than
    one that is too high removes. The threshold is therefore set a little higher.
    """
    model, z = found.model, ndtri(point.pfa or _USUAL_RATE)
    blocks = max(found.noise_blocks, FEWEST_BLOCKS)
    aimed_pfa = float(ndtr(z * math.sqrt(1 + (2 + z * z / 2) / blocks)))
    tail = model.tail
    return tail.power * threshold_factor(tail.shape, aimed_pfa)


def room_db(found: ChannelNoise, point: OperatingPoint) -> float | None:
    """Measure how far the weakest signals lie above the threshold for `point.pfa`, in dB.

    This limits the margin that can be added to the threshold. The result is rounded down to 0.1 dB.
    It is None if there are too few signals.
    """
    busy_blocks = found.busy_chances.sum()
    if busy_blocks < FEWEST_SIGNALS:
        return None
    rises_db = 30 * np.log10(found.roots) - decibels(pfa_threshold(found, point))
    order = np.argsort(rises_db, kind="stable")
    missed = np.cumsum((found.busy_chances * found.is_whole * (rises_db > 0))[order])
    too_far_db = rises_db[order][missed > max(0.5, _EXCUSED_MISSES * busy_blocks)]
    room = float(too_far_db.min(initial=2 * MOST_MARGIN_DB))
    weakest_db = np.sort(rises_db[(found.roots > found.model.high) & found.is_whole])[:5]
    if len(weakest_db) and busy_blocks < 1 / _EXCUSED_MISSES:
        # Few signals were measured, so weaker ones will come later: fading spreads them widely.
        room = min(room, max(0.0, float(weakest_db[0] - np.ptp(weakest_db))))
    return math.floor(10 * room) / 10


def _room_for_short_bursts_db(found: ChannelNoise, for_pfa: float) -> float:
    """Measure how far the threshold can rise, in dB, before it misses short bursts.

    `for_pfa` is the threshold that gives the requested false-alarm rate. The result is the distance
    from there to the weakest blocks that a burst fills only in part, ignoring a few.
    """
    rises_db = 30 * np.log10(found.roots) - decibels(for_pfa)
    in_part_db = np.sort(
        rises_db[(found.busy_chances > 0.5) & (rises_db > 0) & ~np.array(found.is_whole)]
    )
    excused = max(FEWEST_SIGNALS, round(_EXCUSED_IN_PART * len(rises_db)))
    return float(in_part_db[excused]) if len(in_part_db) > excused else math.inf


def calibrate_channel(
    found: ChannelNoise, point: OperatingPoint, room_db: float
) -> ChannelCalibration:
    """Set one channel's threshold, and estimate its error rates.

    `room_db` is how far the weakest signals lie above the threshold that gives the requested
    false-alarm rate.
    """
    noise, powers = found.model.noise, found.roots**3
    lowest_threshold = pfa_threshold(found, point)
    threshold = _threshold(found, point, lowest_threshold, room_db)
    margin_db = decibels(threshold / lowest_threshold)
    pfa, pmd = error_rates(found.model, found.roots, found.overloaded, threshold)
    pfa_error, pmd_error = _bootstrap(found, threshold) if found.block_length else (0.0, 0.0)

    quiet, loud = powers[powers <= threshold], powers[powers > lowest_threshold]
    busy_blocks = found.busy_chances.sum() + found.overloaded
    signal = float(np.median(loud)) - noise.power if len(loud) else 0
    is_heard = busy_blocks >= FEWEST_SIGNALS and signal > 0
    # Noise is never this steady, so the level is a signal with a constant envelope.
    is_carrier = not is_heard and noise.shape > 3 * (found.block_length or math.inf)
    if is_carrier and point.rule != "fixed":
        threshold = noise.power / 2
    other_dbfs = _other_threshold_dbfs(found, point)
    fewest_idle = _FEW_IDLE_BLOCKS if margin_db < 1 else FEWEST_BLOCKS
    doubts: dict[Doubt, bool] = {
        "always_busy": is_carrier,
        "one_level": not is_heard and not is_carrier,
        "low_snr": is_heard and _overlaps(found, signal),
        "two_readings": other_dbfs is not None,
        "unsteady": found.is_unsteady,
        "few": not is_carrier and 0 < found.noise_blocks < fewest_idle,
    }
    return ChannelCalibration(
        noise_dbfs=decibels(noise.power),
        threshold_dbfs=decibels(threshold),
        idle_median_dbfs=decibels(float(np.median(quiet)) if len(quiet) else noise.power),
        shape=noise.shape,
        idle_share=0.0 if is_carrier else found.noise_blocks / (len(powers) + found.overloaded),
        snr_db=decibels(signal / noise.power) if is_heard else None,
        pmd=pmd,
        pfa_error=pfa_error,
        pmd_error=pmd_error,
        doubts=tuple(doubt for doubt, is_present in doubts.items() if is_present),
        blanks_impulses=found.idle_plain_powers is not None,
        impulse_excess_db=_impulse_excess_db(found, point, lowest_threshold),
        wander_db=found.wander_db,
        pfa=pfa,
        margin_db=margin_db,
        weakest_snr_db=_weakest_snr_db(found, threshold, point.pmd or _USUAL_RATE),
        room_db=room_db,
        other_threshold_dbfs=other_dbfs,
    )


def _overlaps(found: ChannelNoise, signal: float) -> bool:
    """Check whether many signals are so weak that their powers overlap those of the noise."""
    noise, tail = found.model.noise, pfa_threshold(found, USUAL_POINT)
    if error_rates(found.model, found.roots, found.overloaded, tail)[1] > _MOST_OVERLAP:
        return True
    # Without samples, assume that a signal's level spreads as widely as the noise's.
    weakest = (signal + noise.power) * threshold_factor(noise.shape, 1 - _USUAL_RATE)
    if not found.block_length and weakest < tail:
        return True
    rises_db = 30 * np.log10(found.roots) - decibels(tail)
    is_past_the_bell = found.roots > noise.mean + _BELL_SIGMAS * noise.sigma
    under = np.count_nonzero(found.is_whole & is_past_the_bell & (rises_db < 0))
    over_db = rises_db[found.is_whole & (rises_db > 0)]
    just_over = np.count_nonzero(over_db < MOST_MARGIN_DB)
    return bool(min(under, just_over) > max(FEWEST_SIGNALS, _MOST_HIDDEN * len(over_db)))


def _other_threshold_dbfs(found: ChannelNoise, point: OperatingPoint) -> float | None:
    if not found.other_reading:
        return None
    other = replace(found, model=found.other_reading)
    room = room_db(other, point) or 0
    return decibels(_threshold(other, point, pfa_threshold(other, point), room))


def _bootstrap(found: ChannelNoise, threshold: float) -> list[float]:
    """Estimate the standard errors of the false-alarm and missed-detection rates.

    The blocks are resampled several times (a bootstrap), and the threshold stays the same.
    """
    resamples = np.random.default_rng(0).choice(found.roots, (_RESAMPLES, len(found.roots)))
    rates = [
        error_rates(found.model.refit(each), each, found.overloaded, threshold)
        for each in resamples
    ]
    return list(map(float, np.std(rates, axis=0, ddof=1)))


def _impulse_excess_db(found: ChannelNoise, point: OperatingPoint, for_pfa: float) -> float:
    if found.idle_plain_powers is None or not len(found.idle_plain_powers):
        return 0.0
    plain_threshold = np.quantile(found.idle_plain_powers, 1 - (point.pfa or _USUAL_RATE))
    return max(0.0, decibels(plain_threshold / for_pfa))


def _threshold(found: ChannelNoise, point: OperatingPoint, for_pfa: float, room_db: float) -> float:
    if point.threshold_dbfs is not None:
        return math.pow(10, point.threshold_dbfs / 10)
    if point.pmd is not None and point.weakest_snr_db is not None:
        for_pmd = _pmd_threshold(found, point.weakest_snr_db, point.pmd)
        return min(for_pmd, for_pfa) if point.pfa else for_pmd
    room_db = min(room_db, _room_for_short_bursts_db(found, for_pfa))
    margin_db = min(room_db / 2, MOST_MARGIN_DB) if point.keep_margin else 0
    return for_pfa * math.pow(10, margin_db / 10)


def _pmd_threshold(found: ChannelNoise, snr_db: float, pmd: float) -> float:
    """Find the threshold that misses a Gaussian signal of this SNR with probability `pmd`.

    In units of the noise power, signal plus noise has a mean of m = 1 + SNR. Its variance is the
    noise's own, plus (m^2 - 1) / shape for the signal, which does not wander with the noise.
    """
    noise, mean = found.model.noise, 1 + 10 ** (snr_db / 10)
    signal_shape = min(found.block_length or math.inf, max(found.short_term_shape, noise.shape))
    variance = 1 / noise.shape + (mean**2 - 1) / signal_shape
    return noise.power * mean * threshold_factor(mean**2 / variance, 1 - pmd)


def _weakest_snr_db(found: ChannelNoise, threshold: float, pmd: float) -> float:
    """Return the SNR at which `threshold` misses a signal with probability `pmd`, to 0.01 dB."""
    steps = range(-6000, 10_000)
    index = bisect(steps, threshold, key=lambda step: _pmd_threshold(found, step / 100, pmd))
    return (steps.start + index) / 100


def error_rates(
    model: Mixture | Split, roots: Roots, overloaded: int, threshold: float
) -> tuple[float, float]:
    """Estimate the rates of false alarm and of missed detection at a threshold."""
    tail = model.tail
    false_alarms = gammaincc(tail.shape, tail.shape * threshold / tail.power)
    chances = model.busy_chances(roots)
    missed = chances[roots**3 < threshold].sum()
    return float(false_alarms), float(missed / max(chances.sum() + overloaded, 1))
