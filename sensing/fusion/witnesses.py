"""Calibrate cooperative sensing from slots in which all the sensors measured the same channel.

One sensor cannot distinguish a deep fade from an idle channel. But when ground truth or another
sensor shows that the channel is surely busy, this sensor's block is known to contain a signal,
however weak. Such a block is *witnessed*. Since the sensors fade independently, the witnessed
blocks are a fair sample of all the busy ones. They give each sensor's missed-detection rate, and
they show which of its weak blocks to leave out of its noise floor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc, ndtri

from sensing.calibration import Calibration, ChannelCalibration, OperatingPoint
from sensing.calibration.mixture import Bell
from sensing.calibration.result import ThresholdRange
from sensing.energy import decibels, spread_db, threshold_factor
from sensing.fusion.calibration import FusedCalibration, SensorCalibration
from sensing.fusion.rule import Fusion, summed_shape, summed_threshold

_Floats = NDArray[np.float64]
_Flags = NDArray[np.bool_]
_WITNESS_PFA = 1e-4  # A witness is wrong this seldom.
_FEWEST_WITNESSED = 20
_FEWEST_TO_REFIT = 100
_OF_WEAK_SIGNALS = {"low_snr", "two_readings", "unsteady"}
_SIGMAS = 5
_ITERATIONS = 60
_BIN_SIGMAS = np.arange(-4, 8.1, 0.5)  # Edges, about a sensor's noise, for the law of its signals.
_DRAWS = 50_000


@dataclass(frozen=True)
class JointBlocks:
    """What the sensors measured together. Each array has a row for each slot."""

    channels: NDArray[np.intp]
    powers: _Floats
    """The measured powers, with a column for each sensor. Full scale is 1."""
    busy: _Flags
    """Whether each sensor said busy, with a column for each sensor."""
    true_busy: _Flags | None = None
    """Whether the channel was really busy in each slot. None if ground truth is not used."""


def has_weak_signals(sensors: Sequence[SensorCalibration]) -> bool:
    """Check whether some sensor, by itself, could not separate the signals from its noise."""
    return any(map(_needs_witnesses, zip(*(own.channels for own in sensors), strict=True)))


def _needs_witnesses(fits: Sequence[ChannelCalibration]) -> bool:
    """Check whether weak signals may have raised some sensor's noise floor on this channel.

    They may also have done so at a sensor that found no signal, if another sensor found one. That
    small rise matters only to a threshold that has no margin.
    """
    is_ever_busy = any(fit.snr_db is not None for fit in fits)
    return any(
        _is_unclear(fit) or (is_ever_busy and fit.snr_db is None and not fit.margin_db)
        for fit in fits
    )


def _is_unclear(fit: ChannelCalibration) -> bool:
    """Check a channel for signs of weak signals, which can look like a wandering noise floor."""
    return bool(_OF_WEAK_SIGNALS & set(fit.doubts)) or fit.has_suspect_wander


def fuse_calibrations(
    fusion: Fusion,
    point: OperatingPoint,
    sensors: Sequence[SensorCalibration],
    blocks: JointBlocks,
) -> FusedCalibration:
    """Combine the sensors' calibrations, and estimate the fused decision's error rates.

    If weak signals raised one sensor's noise floor, the other sensors' blocks help to correct it.
    """
    witnessed = _witnessed(sensors, blocks)
    energy = [own for own in sensors if isinstance(own, Calibration)]
    if energy and blocks.true_busy is None and point.rule in ("pfa", "margin"):
        sensor_pfa = fusion.sensor_chance(point.pfa or 0)
        sensors = energy = _with_joint_floors(energy, blocks, witnessed, sensor_pfa)
        blocks = replace(blocks, busy=blocks.powers >= _of_each_block(energy, blocks, "threshold"))

    counts = witnessed.sum(axis=0)
    missed = (witnessed & ~blocks.busy).sum(axis=0)
    is_witnessed = counts >= _FEWEST_WITNESSED
    pmds = [
        float(missed[n] / counts[n]) if is_witnessed[n] else own.pmd
        for n, own in enumerate(sensors)
    ]
    pfa: float | None
    pmd: float | None
    if fusion.is_soft:
        pfa, pfa_error, pmd = _summed_rates(energy, point, blocks, witnessed)
    else:
        pfa, pfa_error, pmd = _voted_rates(fusion, sensors, pmds)
    fewest = counts[is_witnessed].min(initial=len(witnessed)) or 1
    pmd_error = math.sqrt(pmd * (1 - pmd) / fewest) if pmd else 0.0
    return FusedCalibration(fusion, tuple(sensors), tuple(pmds), pfa, pmd, pfa_error, pmd_error)


def _of_each_block(sensors: Sequence[Calibration], blocks: JointBlocks, level: str) -> _Floats:
    """Return each sensor's noise floor or threshold for every slot, as a linear power.

    `level` is "noise" or "threshold". The value is that of the channel sensed in the slot.
    """
    table = [[getattr(fit, f"{level}_dbfs") for fit in own.channels] for own in sensors]
    return np.asarray(10 ** (np.array(table).T[blocks.channels] / 10))


def _witnessed(sensors: Sequence[SensorCalibration], blocks: JointBlocks) -> _Flags:
    """Mark, for each sensor, the blocks that ground truth or another sensor shows to be busy."""
    if blocks.true_busy is not None:
        return np.repeat(blocks.true_busy[:, None], len(sensors), axis=1)
    energy = [own for own in sensors if isinstance(own, Calibration)]
    if not energy:
        return np.zeros_like(blocks.busy)
    factors = [[threshold_factor(f.shape, _WITNESS_PFA) for f in own.channels] for own in energy]
    clear = np.array(factors).T[blocks.channels] * _of_each_block(energy, blocks, "noise")
    # A sensor that is never idle on a channel may only be measuring its own spur there.
    is_ever_idle = np.array([[fit.idle_share > 0 for fit in own.channels] for own in energy]).T
    is_sure = blocks.busy & (blocks.powers > clear) & is_ever_idle[blocks.channels]
    return np.asarray(is_sure.sum(axis=1, keepdims=True) - is_sure > 0)


def _with_joint_floors(
    sensors: list[Calibration], blocks: JointBlocks, witnessed: _Flags, pfa: float
) -> list[Calibration]:
    """Fit the noise floors again with all sensors together, on channels with weak signals.

    One sensor alone cannot separate such signals from its noise.
    """
    fits = [list(own.channels) for own in sensors]
    for channel in range(len(fits[0])):
        here, old = blocks.channels == channel, [own[channel] for own in fits]
        powers, own_witnessed = blocks.powers[here], witnessed[here]
        counts = own_witnessed.sum(axis=0)
        has_witnesses = np.minimum(counts, len(powers) - counts) >= _FEWEST_TO_REFIT
        if not _needs_witnesses(old) or not any(
            _rises_when_witnessed(powers[:, n], own_witnessed[:, n])
            for n in np.flatnonzero(has_witnesses)
        ):
            continue
        # A sensor that has no witnesses keeps its noise floor, and goes by its own decisions.
        signals = np.where(has_witnesses, own_witnessed, blocks.busy[here])
        bells, idle_chances = _joint_noise(np.cbrt(powers), signals, old)
        for n in np.flatnonzero(has_witnesses):
            if _is_unclear(old[n]) or not old[n].margin_db:
                fits[n][channel] = _refitted(old[n], bells[n], powers[:, n], idle_chances, pfa)
    return [replace(own, channels=tuple(new)) for own, new in zip(sensors, fits, strict=True)]


def _rises_when_witnessed(powers: _Floats, is_witnessed: _Flags) -> bool:
    """Test whether a sensor measures higher powers in its witnessed blocks than in its others.

    If no sensor does, the channel may never be idle, and witnesses show nothing about its noise.
    """
    is_high = powers > np.median(powers)
    excess = is_high[is_witnessed].mean() - is_high[~is_witnessed].mean()
    error = math.sqrt(0.25 / is_witnessed.sum() + 0.25 / (~is_witnessed).sum())
    return bool(excess > _SIGMAS * error)


def _joint_noise(
    roots: _Floats, witnessed: _Flags, fits: list[ChannelCalibration]
) -> tuple[list[Bell], _Floats]:
    """Fit every sensor's noise by expectation-maximisation, on the cube roots of the powers.

    The law of each sensor's signals is the histogram of its witnessed blocks, and stays fixed.
    Also returns the probability that each slot was idle.
    """
    bells = [Bell.of_gamma(10 ** (fit.noise_dbfs / 10), fit.shape) for fit in fits]
    if_busy = np.ones(len(roots))
    for own, is_known, bell in zip(roots.T, witnessed.T, bells, strict=True):
        bins = np.digitize((own - bell.mean) / bell.sigma, _BIN_SIGMAS)
        counts = np.bincount(bins[is_known], minlength=len(_BIN_SIGMAS) + 1) + 1e-3
        if_busy *= counts[bins] / counts.sum() / np.diff(_BIN_SIGMAS)[0]
    units, idle_chances = [bell.sigma for bell in bells], np.full(len(roots), 0.5)
    for _ in range(_ITERATIONS):
        densities = [b.density(own) * u for b, own, u in zip(bells, roots.T, units, strict=True)]
        if_idle, idle_share = np.prod(densities, axis=0), idle_chances.mean()
        idle_chances = idle_share * if_idle / (idle_share * if_idle + (1 - idle_share) * if_busy)
        bells = [Bell.of(own, idle_chances) for own in roots.T]
    return bells, idle_chances


def _refitted(
    fit: ChannelCalibration, noise: Bell, powers: _Floats, idle_chances: _Floats, pfa: float
) -> ChannelCalibration:
    """Return a channel's calibration with the newly fitted noise, and a threshold for `pfa`.

    No safety margin is added, because the signals are too weak.
    """
    threshold = noise.power * threshold_factor(noise.shape, pfa)
    is_under, busy_chances = powers < threshold, 1 - idle_chances
    z = float(ndtri(pfa))
    # The standard error of a z-sigma point. Blocks of uncertain state count for half.
    z_error = math.sqrt((2 + z * z) / max(idle_chances.sum(), 1))
    narrowing = spread_db(fit.shape) ** 2 - spread_db(noise.shape) ** 2
    wander_db = math.sqrt(max(fit.wander_db**2 - narrowing, 0)) if fit.wander_db else 0.0
    return replace(
        fit,
        wander_db=wander_db,
        floor="two_levels" if fit.snr_db is not None else fit.floor,
        noise_dbfs=decibels(noise.power),
        shape=noise.shape,
        threshold_dbfs=decibels(threshold),
        idle_median_dbfs=decibels(
            float(np.median(powers[is_under])) if is_under.any() else noise.power
        ),
        idle_share=float(idle_chances.mean()),
        pfa=pfa,
        pfa_error=z_error * math.exp(-z * z / 2) / math.sqrt(math.tau),
        pmd=float(busy_chances[is_under].sum() / busy_chances.sum()),
        margin_db=0.0,
        doubts=tuple(doubt for doubt in fit.doubts if doubt not in _OF_WEAK_SIGNALS),
        other_threshold_dbfs=None,
        threshold_range=ThresholdRange(),
    )


def _voted_rates(
    fusion: Fusion, sensors: Sequence[SensorCalibration], pmds: list[float | None]
) -> tuple[float | None, float, float | None]:
    """Estimate the error rates of fusion by voting.

    Returns the false-alarm rate, its standard error, and the missed-detection rate.
    """
    pfas = [own.pfa or 0.0 for own in sensors]
    pfa = fusion.fused_chance(pfas)
    shifts = [
        fusion.fused_chance([*pfas[:n], min(pfas[n] + own.pfa_error, 1), *pfas[n + 1 :]]) - pfa
        for n, own in enumerate(sensors)
    ]
    detections = [1 - pmd for pmd in pmds if pmd is not None]
    pmd = 1 - fusion.fused_chance(detections) if len(detections) == len(pmds) else None
    return None if sensors[0].pfa is None else pfa, math.hypot(*shifts), pmd


def summed_threshold_of(fits: Sequence[ChannelCalibration], point: OperatingPoint) -> float:
    """Return one channel's threshold for the sensors' average power (soft fusion).

    It includes the smallest of the sensors' safety margins.
    """
    margin_db = min(fit.margin_db or 0 for fit in fits)
    return summed_threshold([fit.shape for fit in fits], point, margin_db)


def _summed_rates(
    sensors: list[Calibration], point: OperatingPoint, blocks: JointBlocks, witnessed: _Flags
) -> tuple[float, float, float]:
    """Estimate the error rates of soft fusion, which averages the sensors' powers.

    Returns the false-alarm rate, its standard error, and the missed-detection rate.
    """
    by_channel = list(zip(*(own.channels for own in sensors), strict=True))
    thresholds = np.array([summed_threshold_of(fits, point) for fits in by_channel])
    shapes = np.array([summed_shape([fit.shape for fit in fits]) for fits in by_channel])
    pfa = float(gammaincc(shapes, shapes * thresholds).mean())
    pfa_error = fmean(own.pfa_error for own in sensors)

    of_threshold = blocks.powers / _of_each_block(sensors, blocks, "noise")
    of_threshold /= thresholds[blocks.channels, None]
    rng, total = np.random.default_rng(0), np.zeros(_DRAWS)
    for own, is_known, is_busy in zip(of_threshold.T, witnessed.T, blocks.busy.T, strict=True):
        signals = own[is_known if is_known.sum() >= _FEWEST_WITNESSED else is_busy]
        if len(signals) < _FEWEST_WITNESSED:
            return pfa, pfa_error, 0.0
        total += rng.choice(signals, _DRAWS)
    return pfa, pfa_error, float(np.mean(total < len(sensors)))
