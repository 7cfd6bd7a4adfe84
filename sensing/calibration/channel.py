"""Place one channel's threshold, and work out the error rates to expect there."""

import math

import numpy as np
from scipy.special import gammaincc, ndtr, ndtri

from sensing.calibration.mixture import FEWEST_BLOCKS, Mixture, Roots
from sensing.calibration.noise import ChannelNoise
from sensing.calibration.operating_point import MOST_MARGIN_DB, OperatingPoint
from sensing.calibration.result import ChannelCalibration, Doubt
from sensing.calibration.valley import ValleySplit
from sensing.energy import decibels, threshold_factor

_USUAL_RATE = 0.01  # For a rate that the operating point leaves open.
_EXCUSED_MISSES = 0.005  # Of busy blocks. Some always hold only the very end of a packet.
_RESAMPLES = 24


def pfa_threshold(found: ChannelNoise, point: OperatingPoint) -> float:
    """Find the power that this noise exceeds at the operating point's false-alarm rate.

    A z-sigma point fitted to m blocks is off by a variance of (1 + z^2 / 2) / m, and a threshold
    set too low costs more false alarms than one set too high saves. So it aims a little higher.
    """
    model, z = found.model, ndtri(point.pfa or _USUAL_RATE)
    blocks = max(model.noise_blocks(found.roots), FEWEST_BLOCKS)
    aimed_pfa = float(ndtr(z * math.sqrt(1 + (2 + z * z / 2) / blocks)))
    tail = model.noise_tail(found.roots)
    return tail.power * threshold_factor(tail.shape, aimed_pfa)


def room_db(found: ChannelNoise, point: OperatingPoint) -> float | None:
    """Measure from the `pfa_threshold` up to the weakest signals. None if no signal was seen."""
    model, roots, threshold = found.model, found.roots, pfa_threshold(found, point)
    busy_blocks = model.busy_blocks(roots)
    if busy_blocks < 3:
        return None
    rises_db = np.linspace(0, 2 * MOST_MARGIN_DB, 41)
    missed = np.array(
        [model.busy_blocks(roots, np.cbrt(threshold * 10 ** (r / 10))) for r in rises_db]
    )
    room = rises_db[missed - missed[0] <= max(0.5, _EXCUSED_MISSES * busy_blocks)].max()
    weakest_db = 10 * np.log10(np.sort(roots[roots > model.high])[:5] ** 3 / threshold)
    if len(weakest_db) and busy_blocks < 1 / _EXCUSED_MISSES:
        # Of few signals, the weakest is not the weakest that will come: fading ones lie far apart.
        room = min(room, weakest_db[0] - np.ptp(weakest_db))
    return max(0.0, float(room))


def calibrate_channel(
    found: ChannelNoise, point: OperatingPoint, room_db: float
) -> ChannelCalibration:
    """Place the threshold. `room_db` is how far the weakest signals lie over the noise's tail."""
    model, roots = found.model, found.roots
    noise, idle_blocks = model.noise, model.noise_blocks(roots)
    busy_blocks = model.busy_blocks(roots) + found.overloaded
    lowest_threshold = pfa_threshold(found, point)
    threshold = _threshold(found, point, lowest_threshold, room_db)
    margin_db = decibels(threshold / lowest_threshold)
    pfa, pmd = _error_rates(model, roots, found.overloaded, threshold)

    # The bootstrap: how much would the rates at this threshold differ, had other blocks come?
    resamples = np.random.default_rng(0).choice(roots, (_RESAMPLES, len(roots)))
    rates = [
        _error_rates(model.refit(each), each, found.overloaded, threshold) for each in resamples
    ]
    pfa_error, pmd_error = np.std(rates, axis=0, ddof=1).tolist()

    powers = roots**3
    quiet, loud = powers[powers <= threshold], powers[powers > lowest_threshold]
    snr_db = None
    doubts: list[Doubt] = []
    if busy_blocks >= 3 and len(loud) and np.median(loud) > noise.power:
        snr_db = decibels(float(np.median(loud)) / noise.power - 1)
        has_shelf = isinstance(model, Mixture) and model.shares[2]  # It biases the fit sooner.
        overlap = _error_rates(model, roots, found.overloaded, lowest_threshold)[1]
        if overlap > (0.1 if has_shelf else 0.3):
            doubts.append("low_snr")
    elif noise.shape > 3 * found.block_length:  # Steadier than any noise: a constant envelope.
        doubts.append("always_busy")
        idle_blocks, busy_blocks = 0, len(roots)
        threshold = threshold if point.rule == "fixed" else noise.power / 2
    else:
        doubts.append("one_level")
    if found.is_unsteady:
        doubts.append("unsteady")
    if 0 < idle_blocks < 40 and margin_db < 1:
        doubts.append("few")
    return ChannelCalibration(
        noise_dbfs=decibels(noise.power),
        threshold_dbfs=decibels(threshold),
        idle_median_dbfs=decibels(float(np.median(quiet)) if len(quiet) else noise.power),
        shape=noise.shape,
        idle_share=float(idle_blocks / (idle_blocks + busy_blocks)),
        snr_db=snr_db,
        pmd=pmd,
        pfa_error=pfa_error,
        pmd_error=pmd_error,
        doubts=tuple(doubts),
        blanks_impulses=found.blanks_impulses,
        impulse_excess_db=_impulse_excess_db(found, point, lowest_threshold),
        wander_db=0.0 if isinstance(model, Mixture) else found.wander_db,
        pfa=pfa,
        margin_db=margin_db,
        weakest_snr_db=_weakest_snr_db(found, threshold, point.pmd or _USUAL_RATE),
    )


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
    margin_db = min(room_db / 2, MOST_MARGIN_DB) if point.keep_margin else 0
    return for_pfa * math.pow(10, margin_db / 10)


def _pmd_threshold(found: ChannelNoise, snr_db: float, pmd: float) -> float:
    """Find the power that this noise plus a Gaussian signal stays under with probability `pmd`.

    In units of the noise, the sum has a mean of m = 1 + SNR. Its variance is the noise's own, plus
    (m^2 - 1) / shape for the signal, which does not wander with the noise.
    """
    noise, mean = found.model.noise, 1 + 10 ** (snr_db / 10)
    signal_shape = min(found.block_length, max(found.short_term_shape, noise.shape))
    variance = 1 / noise.shape + (mean**2 - 1) / signal_shape
    return noise.power * mean * threshold_factor(mean**2 / variance, 1 - pmd)


def _weakest_snr_db(found: ChannelNoise, threshold: float, pmd: float) -> float:
    """Invert `_pmd_threshold`, by bisection."""
    low_db, high_db = -60.0, 100.0
    while high_db - low_db > 0.002:
        middle_db = (low_db + high_db) / 2
        if _pmd_threshold(found, middle_db, pmd) < threshold:
            low_db = middle_db
        else:
            high_db = middle_db
    return round(high_db, 2)


def _error_rates(
    model: Mixture | ValleySplit, roots: Roots, overloaded: int, threshold: float
) -> tuple[float, float]:
    """Estimate the false alarms and the misses at a threshold."""
    tail = model.noise_tail(roots)
    false_alarms = gammaincc(tail.shape, tail.shape * threshold / tail.power)
    missed = model.busy_blocks(roots, below=threshold ** (1 / 3))
    return float(false_alarms), missed / max(model.busy_blocks(roots) + overloaded, 1)
