"""Confirm that a channel's lowest power level is noise.

Energy alone cannot distinguish noise from a noise-like signal that is always on. So a noise floor
needs one of these kinds of evidence: signals that come and go above it, gaps between packets, a
noise reference, the same noise floor on nearby channels, or a traffic model in which the channel is
nearly always idle. Without evidence, the channel's noise floor is unknown.
"""

from bisect import bisect
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median_low

import numpy as np

from sensing.calibration.histogram import Levels
from sensing.calibration.noise import ChannelNoise
from sensing.calibration.operating_point import least_rise_db
from sensing.calibration.result import ChannelCalibration, FloorProof, ThresholdRange
from sensing.energy import decibels, threshold_factor
from sensing.errors import CalibrationError

_Fits = dict[int, ChannelCalibration]

_SAME_FLOOR_DB = 2.0  # A signal at 0 dB SNR raises the power by more than this.
_ALWAYS_BUSY_DB = 4.0  # More than a receiver's floor varies across one band.
_PLAINLY_BUSY_DB = 6.0
_ANTENNA_NOISE_DB = 6.0  # What an antenna may add to the noise of a terminated port.
# Enough to outvote a wrong neighbour, and few enough to follow a slope across a sweep.
_NEIGHBOURS = 9
_NEVER_A_FLOOR_DB = 15.0  # A level this far above the band's confirmed noise floors is never noise.
_CARRIER_HEARD = 0.99


def same_floor_db(*snrs_db: float | None) -> float:
    """Return the largest difference, in dB, at which two noise floors count as the same.

    It is at most 2 dB, and less if a signal at one of these SNRs would raise the power by less.
    """
    rises_db = [least_rise_db(snr_db) for snr_db in snrs_db if snr_db is not None]
    return min([_SAME_FLOOR_DB, *rises_db])


def own_proof(
    found: ChannelNoise, reference_dbfs: float | None, weakest_snr_db: float | None
) -> tuple[ChannelNoise, FloorProof]:
    """Confirm a noise floor from the channel's own blocks and its noise reference, if it has one.

    Returns the noise and what confirmed it. If the lowest level is too far above the reference, the
    reference becomes the noise floor.
    """
    proof: FloorProof = "two_levels" if found.has_two_levels else "unknown"
    proof = "gaps" if found.is_from_gaps else proof
    if reference_dbfs is None:
        return found, proof
    excess_db = decibels(found.model.noise.power) - reference_dbfs
    if excess_db < -_ALWAYS_BUSY_DB:
        raise CalibrationError(
            f"The measured noise is {-excess_db:.0f} dB below the noise reference, so the "
            "reference was not made with this receiver at this gain. Save a new noise reference, "
            "with the antenna port terminated."
        )
    tolerance_db = same_floor_db(weakest_snr_db)
    if excess_db <= tolerance_db:
        return found, "reference"
    if proof != "unknown" and excess_db <= _ANTENNA_NOISE_DB:
        return found, proof
    floor = 10 ** (reference_dbfs / 10)
    return found.with_floor(floor, floor * 10 ** (tolerance_db / 10)), "reference"


def with_neighbours(
    fits: Sequence[ChannelCalibration | None],
    nearly_always_idle: Collection[int],
    weakest_snr_db: float | None,
    roll_off_db: Sequence[float],
) -> tuple[ChannelCalibration, ...]:
    """Use nearby channels to decide whether an unconfirmed noise floor is noise or a signal.

    In `fits`, None stands for a channel that has too few usable blocks.
    """
    fitted = {c: fit for c, fit in enumerate(fits) if fit}
    self_proven = [c for c, fit in fitted.items() if fit.floor != "unknown"]
    proven = self_proven or _quiet_beside_busy(fitted)
    witnesses = proven or list(fitted)

    def judged(channel: int, fit: ChannelCalibration | None) -> ChannelCalibration:
        if fit and fit.floor != "unknown":
            return fit
        centred = bisect(witnesses, channel) - _NEIGHBOURS // 2
        first = max(0, min(centred, len(witnesses) - _NEIGHBOURS))
        nearest = [
            _as_at(fitted[c], fit, roll_off_db[c] - roll_off_db[channel] if roll_off_db else 0)
            for c in witnesses[first : first + _NEIGHBOURS]
        ]
        typical = sorted(nearest, key=lambda each: each.noise_dbfs)[(len(nearest) - 1) // 2]
        floor: FloorProof = "neighbours" if proven else "unknown"
        borrowed = replace(typical, idle_share=0.0, floor=floor, other_threshold_dbfs=None)
        borrowed = replace(borrowed, threshold_range=ThresholdRange())
        if fit is None:
            return replace(borrowed, snr_db=None, doubts=("zeros",))
        excess_db = fit.noise_dbfs - typical.noise_dbfs
        is_sure = not {"low_snr", "two_readings", "few"} & set(typical.doubts)
        if excess_db > _ALWAYS_BUSY_DB and is_sure and (proven or _has_no_floor(fit)):
            return _always_busy(fit, borrowed)
        if {"always_busy", "unsteady"} & set(fit.doubts):
            return fit
        # A level much less steady than the neighbours' may be a mix of noise and a weak signal.
        is_alike = excess_db <= same_floor_db(weakest_snr_db, typical.snr_db)
        if proven and is_alike and fit.shape > typical.shape / 4:
            return replace(fit, floor="neighbours")
        return replace(fit, floor="model") if channel in nearly_always_idle else fit

    return tuple(judged(channel, fitted.get(channel)) for channel in range(len(fits)))


def _as_at(
    witness: ChannelCalibration, fit: ChannelCalibration | None, roll_off_db: float
) -> ChannelCalibration:
    """Adjust a neighbouring channel's calibration for the roll-off of the receiver's filter.

    The noise floor and threshold of `witness`, the neighbour, move towards those of `fit` by at
    most `roll_off_db`. That is only an upper limit, since signals can make the roll-off seem larger
    than it is.
    """
    apart_db = fit.noise_dbfs - witness.noise_dbfs if fit else 0
    db = min(max(apart_db, min(roll_off_db, 0)), max(roll_off_db, 0))
    if not db:
        return witness
    return replace(
        witness,
        noise_dbfs=witness.noise_dbfs + db,
        threshold_dbfs=witness.threshold_dbfs + db,
        idle_median_dbfs=witness.idle_median_dbfs + db,
    )


def without_raised_floors(
    fits: Sequence[ChannelCalibration | None], offsets_hz: Sequence[float]
) -> list[ChannelCalibration | None]:
    """Mark a noise floor as unknown if it lies well above those of the nearby channels.

    Signals only add power, and a receiver's noise floor is smooth across the band. So such a level
    is a carrier, and the level that comes and goes above it is a second signal. Within one capture,
    the filter may lower the noise floor towards the edges. A channel is then compared only with
    channels that are no further from the LO.
    """
    floors_dbfs = np.array([fit.noise_dbfs if fit else np.nan for fit in fits])
    has_two_levels = np.array([bool(fit and fit.floor == "two_levels") for fit in fits])
    distances_hz = np.abs(offsets_hz or np.zeros(len(fits))).round()
    highest_dbfs = _usual(floors_dbfs[has_two_levels]) + _NEVER_A_FLOOR_DB
    judged = list(fits)
    for channel, fit in enumerate(fits):
        if not (fit and has_two_levels[channel]):
            continue
        is_near = np.abs(np.arange(len(fits)) - channel) <= 2 * _NEIGHBOURS
        is_comparable = is_near & (distances_hz <= distances_hz[channel]) & ~np.isnan(floors_dbfs)
        if fit.noise_dbfs > min(
            highest_dbfs, _usual(floors_dbfs[is_comparable]) + _ANTENNA_NOISE_DB
        ):
            judged[channel] = replace(fit, floor="unknown")
    return judged


def with_lowest_floors_proven(
    fits: tuple[ChannelCalibration, ...],
) -> tuple[ChannelCalibration, ...]:
    """Confirm the noise floor of the channels that stay at the band's lowest steady power.

    This is for one case. A channel had signals above what seemed to be its noise floor. Other
    channels were much quieter, so that floor was really a carrier. No channel was then left with a
    confirmed noise floor. The quiet channels are accepted as noise here, and channels with more
    power stay unknown.
    """
    usual_dbfs = _usual(np.array([fit.noise_dbfs for fit in fits]))
    return tuple(
        replace(fit, floor="neighbours")
        if fit.doubts == ("one_level",) and abs(fit.noise_dbfs - usual_dbfs) <= _SAME_FLOOR_DB
        else fit
        for fit in fits
    )


def with_slopes_in_doubt(fits: tuple[ChannelCalibration, ...]) -> tuple[ChannelCalibration, ...]:
    """Widen the threshold range of always-busy channels that may only have a higher noise floor.

    This applies if the adjacent channel has about the same power, and that power may be noise. A
    noise floor that slopes across the band can rise by any amount in such small steps.
    """
    judged = list(fits)
    upwards = list(pairwise(range(len(fits))))
    for near, far in [*upwards, *((high, low) for low, high in reversed(upwards))]:
        beside, fit = judged[near], judged[far]
        is_beside_doubt = beside.is_unknown or _may_be_a_floor(beside)
        is_alike = abs(_level_dbfs(fit) - _level_dbfs(beside)) <= _SAME_FLOOR_DB
        if is_beside_doubt and is_alike and fit.is_plainly_busy:
            rise_db = _level_dbfs(fit) - fit.noise_dbfs
            judged[far] = replace(fit, threshold_range=ThresholdRange(lenient_db=rise_db))
    return tuple(judged)


def _may_be_a_floor(fit: ChannelCalibration) -> bool:
    lenient_dbfs = fit.threshold_dbfs + fit.threshold_range.lenient_db
    return "always_busy" in fit.doubts and lenient_dbfs > _level_dbfs(fit)


def _level_dbfs(fit: ChannelCalibration) -> float:
    """Return the lowest power level that was measured on a channel, in dBFS.

    On an always-busy channel, this is the signal's power and not the noise floor.
    """
    return (fit.signal_dbfs if "always_busy" in fit.doubts else None) or fit.noise_dbfs


def _usual(floors_dbfs: Levels) -> float:
    """Return the band's typical noise floor: the lower quartile of the channels' noise floors.

    The quartile is used because most channels may have a carrier, and a few may lie in a notch.
    """
    return float(np.sort(floors_dbfs)[len(floors_dbfs) // 4]) if len(floors_dbfs) else 0.0


def _always_busy(fit: ChannelCalibration, borrowed: ChannelCalibration) -> ChannelCalibration:
    """Calibrate an always-busy channel, using the noise floor of nearby channels.

    The threshold is low enough to detect the channel's signal.
    """
    excess_db = fit.noise_dbfs - borrowed.noise_dbfs
    faded_dbfs = fit.noise_dbfs + decibels(threshold_factor(fit.shape, _CARRIER_HEARD))
    # How deeply a carrier fades can be estimated from its spread only if it is steady.
    is_missed = fit.shape > borrowed.shape / 4 and faded_dbfs < borrowed.threshold_dbfs
    threshold_dbfs = faded_dbfs if is_missed else borrowed.threshold_dbfs
    noise_tail_dbfs = borrowed.threshold_dbfs - (borrowed.margin_db or 0)
    # A spur, a hump at DC and the filter's roll-off can together lift a floor that far.
    lenient_dbfs = fit.threshold_dbfs if excess_db < _PLAINLY_BUSY_DB else noise_tail_dbfs
    return replace(
        borrowed,
        threshold_dbfs=threshold_dbfs,
        threshold_range=ThresholdRange(lenient_db=max(0.0, lenient_dbfs - threshold_dbfs)),
        snr_db=decibels(10 ** (excess_db / 10) - 1),
        doubts=("always_busy",),
    )


def _has_no_floor(fit: ChannelCalibration) -> bool:
    return bool({"one_level", "always_busy", "unsteady"} & set(fit.doubts))


def _quiet_beside_busy(fitted: _Fits) -> list[int]:
    """List the channels that seem to contain only noise, judged by the rest of the band.

    More than half of the channels must share one steady power level, and some other channel must
    lie far above that level. Otherwise the list is empty.
    """
    typical_dbfs = median_low(fit.noise_dbfs for fit in fitted.values())
    steady = [c for c, fit in fitted.items() if fit.doubts == ("one_level",)]
    quiet = [c for c in steady if abs(fitted[c].noise_dbfs - typical_dbfs) <= _SAME_FLOOR_DB]
    has_busy = any(fit.noise_dbfs > typical_dbfs + _ANTENNA_NOISE_DB for fit in fitted.values())
    return quiet if has_busy and len(quiet) > len(fitted) / 2 else []
