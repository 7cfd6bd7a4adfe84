"""Set each channel's threshold from its own samples, and say how far to trust it.

Nobody tells us when a channel is idle, and real noise is less steady than the textbook's. So
calibration takes blocks as they come, and works on their powers:

1. The noise is the lowest cluster of powers (see mixture.py).
2. The threshold lies where that cluster's upper tail holds `pfa` of it.
3. The signals that fall under the threshold give the miss rate, and a bootstrap gives the
   uncertainty of both rates.
4. A channel with one level, far above the others' noise, is always busy and borrows their floor.

Whatever could not be established is recorded as a doubt, which the user is told.
"""

import math
from array import array
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal

import numpy as np
from scipy.special import gammaincc, ndtr, ndtri

from sensing.energy import decibels, mean_power, threshold_factor
from sensing.errors import CalibrationError, SensingError
from sensing.mixture import FEWEST_BLOCKS, Mixture, Roots, fit_mixture
from sensing.radio import Samples

Doubt = Literal["zeros", "clipping", "always_busy", "low_snr", "unsteady", "few", "one_level"]

OVERLOAD_SHARE = 0.01
"""A capture with more of its values clipped than this says nothing about the noise."""

_RESAMPLES = 24
_ALWAYS_BUSY_DB = 4.0  # More than a receiver's floor varies across one band.

_ADVICE: dict[Doubt, str] = {
    "zeros": "the samples are all zeros, or not numbers. Check the source and its format",
    "clipping": "the converter is clipping, which hides the noise. Lower the gain",
    "always_busy": "always busy during calibration, so the threshold is not from its own noise. "
    "Raise calibration_slots if it is ever idle",
    "low_snr": "the SNR is too low to separate signal from noise. Raise --samples",
    "unsteady": "the power has no steady floor, as under AGC or constant traffic. Use manual gain",
    "few": "too few idle blocks to set a threshold well. Raise calibration_slots, or on a "
    "recording lower --samples",
    "one_level": "one power level only, taken as noise. That is right if it was idle throughout, "
    "and wrong if it was always busy or the SNR is too low to separate",
}


@dataclass(frozen=True)
class ChannelCalibration:
    """One channel's noise, its threshold, and the errors to expect there."""

    noise_dbfs: float
    threshold_dbfs: float
    idle_median_dbfs: float
    """Of the blocks under the threshold."""
    shape: float
    """How many independent samples a block of this noise is worth."""
    idle_share: float
    snr_db: float | None
    """Of the median block over the threshold; None where no signal was seen."""
    pmd: float
    """The share of busy blocks that fall under the threshold."""
    pfa_error: float
    """The standard error of the false-alarm rate that this threshold really has."""
    pmd_error: float
    doubts: tuple[Doubt, ...] = ()


@dataclass(frozen=True)
class Calibration:
    """Every channel's threshold, for an `EnergyDetector`."""

    pfa: float
    """The false-alarm rate that the thresholds are set for."""
    remove_dc: bool
    channels: tuple[ChannelCalibration, ...]

    @property
    def pmd(self) -> float:
        """The miss rate to expect, over the channels where a signal was seen."""
        return fmean([c.pmd for c in self.channels if c.snr_db is not None] or [0.0])

    @property
    def pfa_error(self) -> float:
        """The standard error of the false-alarm rate, over channels visited equally."""
        return math.hypot(*(c.pfa_error for c in self.channels)) / len(self.channels)

    @property
    def pmd_error(self) -> float:
        """The standard error of the miss rate, over channels visited equally."""
        return math.hypot(*(c.pmd_error for c in self.channels)) / len(self.channels)

    def doubted(self, doubt: Doubt) -> list[int]:
        """List the channels that have this doubt."""
        return [index for index, c in enumerate(self.channels) if doubt in c.doubts]

    def warnings(self) -> list[str]:
        """Write a sentence for each kind of doubt, with its channels and its remedy."""
        return [
            f"Calibration is not trustworthy on {self._name(channels)}: {advice}."
            if doubt != "one_level"
            else f"Calibration saw, on {self._name(channels)}, {advice}."
            for doubt, advice in _ADVICE.items()
            if (channels := self.doubted(doubt))
        ]

    def _name(self, channels: list[int]) -> str:
        if len(channels) == len(self.channels) > 1:
            return "every channel"
        more = f" and {len(channels) - 8} more" if len(channels) > 8 else ""
        return f"channel{'s' * (len(channels) > 1)} {', '.join(map(str, channels[:8]))}{more}"


class Calibrator:
    """Takes blocks from every channel, idle or busy as they come, and then fits them."""

    def __init__(self, channels: int, remove_dc: bool = True) -> None:
        self._remove_dc = remove_dc
        self._powers = [array("d") for _ in range(channels)]
        self._overloaded = [array("d") for _ in range(channels)]
        self._blank = [0] * channels
        self._block_length = 0

    def add(self, channel: int, samples: Samples, clipped_share: float = 0.0) -> None:
        """Take one block from a channel. `clipped_share` is the radio's, for that capture."""
        power = mean_power(samples, self._remove_dc)
        self._block_length = max(self._block_length, len(samples))
        if 0 < power < math.inf:
            kept = self._overloaded if clipped_share > OVERLOAD_SHARE else self._powers
            kept[channel].append(power)
        else:
            self._blank[channel] += 1

    def finish(self, pfa: float) -> Calibration:
        """Fit every channel's noise, and set its threshold for a false-alarm rate of `pfa`."""
        if not 0 < pfa < 1:
            raise SensingError(f"pfa is {pfa}; give a rate between 0 and 1, such as 0.01.")
        fits = [self._channel(channel, pfa) for channel in range(len(self._powers))]
        fitted = [fit for fit in fits if fit]
        if not fitted:
            cause = _ADVICE["zeros" if sum(self._blank) else "few"]
            raise CalibrationError(f"Calibration failed on every channel: {cause}.")
        # A channel that never shows its own noise borrows that of a typical one which does.
        sure = [fit for fit in fitted if not {"one_level", "always_busy"} & set(fit.doubts)]
        ranked = sorted(sure or fitted, key=lambda fit: fit.noise_dbfs)
        typical = ranked[(len(ranked) - 1) // 2]
        channels = tuple(_checked_against(typical, fit) for fit in fits)
        return Calibration(pfa, self._remove_dc, channels)

    def _channel(self, channel: int, pfa: float) -> ChannelCalibration | None:
        clean, overloaded = self._powers[channel], self._overloaded[channel]
        blocks = len(clean) + len(overloaded)
        if blocks < FEWEST_BLOCKS:
            return None
        if len(clean) < 4 * FEWEST_BLOCKS:
            fit = _fit(np.cbrt(clean + overloaded), 0, pfa, self._block_length)
        else:
            fit = _fit(np.cbrt(clean), len(overloaded), pfa, self._block_length)
        if len(overloaded) > 0.05 * blocks:
            fit = replace(fit, doubts=(*fit.doubts, "clipping"))
        if self._blank[channel] > blocks:
            fit = replace(fit, doubts=(*fit.doubts, "zeros"))
        return fit


def _fit(roots: Roots, overloaded: int, pfa: float, block_length: int) -> ChannelCalibration:
    mixture = fit_mixture(roots, block_length)
    noise, idle_blocks = mixture.noise, mixture.noise_blocks(roots)
    tail = mixture.noise_tail(roots)
    threshold = tail.power * threshold_factor(tail.shape, _allowing_for_error(pfa, idle_blocks))
    busy_blocks = mixture.busy_blocks(roots) + overloaded

    def error_rates(fit: Mixture, sample: Roots) -> tuple[float, float]:
        tail = fit.noise_tail(sample)
        false_alarms = gammaincc(tail.shape, tail.shape * threshold / tail.power)
        missed = fit.busy_blocks(sample, below=threshold ** (1 / 3))
        return float(false_alarms), missed / max(fit.busy_blocks(sample) + overloaded, 1)

    # The bootstrap: how much would the rates at this threshold differ, had other blocks come?
    resamples = np.random.default_rng(0).choice(roots, (_RESAMPLES, len(roots)))
    rates = [error_rates(mixture.refit(sample), sample) for sample in resamples]
    pfa_error, pmd_error = np.std(rates, axis=0, ddof=1).tolist()
    _, pmd = error_rates(mixture, roots)

    powers = roots**3
    quiet, loud = powers[powers <= threshold], powers[powers > threshold]
    snr_db = None
    doubts: list[Doubt] = []
    if busy_blocks >= 3 and len(loud) and np.median(loud) > noise.power:
        snr_db = decibels(float(np.median(loud)) / noise.power - 1)
        if pmd > (0.1 if mixture.shares[2] else 0.3):  # A crowded shelf biases the fit sooner.
            doubts.append("low_snr")
    elif noise.shape > 3 * block_length:  # Steadier than any noise can be: a constant envelope.
        doubts.append("always_busy")
        threshold, idle_blocks, busy_blocks = noise.power / 2, 0, len(roots)
    else:
        doubts.append("one_level")
    if noise.shape < min(4, block_length / 8):
        doubts.append("unsteady")
    if 0 < idle_blocks < 40:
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
    )


def _allowing_for_error(pfa: float, blocks: float) -> float:
    """The rate to aim at so that `pfa` comes out on average.

    A z-sigma point fitted to m blocks is off by a variance of (1 + z^2 / 2) / m, and a threshold
    set too low costs more false alarms than one set too high saves.
    """
    z = ndtri(pfa)
    return float(ndtr(z * math.sqrt(1 + (2 + z * z / 2) / max(blocks, FEWEST_BLOCKS))))


def _checked_against(
    typical: ChannelCalibration, fit: ChannelCalibration | None
) -> ChannelCalibration:
    if fit is None:
        return replace(typical, idle_share=0.0, snr_db=None, doubts=("zeros",))
    excess_db = fit.noise_dbfs - typical.noise_dbfs
    no_floor = bool({"one_level", "always_busy", "unsteady"} & set(fit.doubts))
    if excess_db > _ALWAYS_BUSY_DB and no_floor:
        snr_db = decibels(10 ** (excess_db / 10) - 1)
        return replace(typical, idle_share=0.0, snr_db=snr_db, doubts=("always_busy",))
    return fit
