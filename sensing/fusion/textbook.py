"""The error rates of ideal energy detectors: a Gaussian signal, in white noise of known power.

After its DC offset is removed, a block of N noise samples has a power that is gamma distributed
with shape N - 1. A signal with a power gain of g scales that power by 1 + g SNR. Fading and
shadowing make g random, so each rate is averaged over a grid of gains.
"""

import math
from dataclasses import dataclass, field
from functools import cache, reduce

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaincinv

from sensing.energy import threshold_factor
from sensing.fusion.rule import Fusion

_Floats = NDArray[np.float64]
_GAIN_STEP_DB = 0.5
_RAYLEIGH_DB = (-90, 15)  # Outside this range lies a probability of 1e-9.
_SHADOWING_SIGMAS = 6
_BINS_A_SIGMA = 8  # Of the noise's power. Such bins add 0.1% to its variance.
_NEVER = 1e-12
_LOWEST_PFA = 1e-30
_BISECTIONS = 48


@dataclass(frozen=True)
class Propagation:
    """What happens to a primary user's signal on its way to each sensor."""

    fading: bool = False
    """Whether there is Rayleigh fading, which is independent for each sensor and slot."""
    shadowing_db: float = 0.0
    """The standard deviation of log-normal shadowing, in dB.

    The shadowing is independent for each sensor and slot.
    """
    losses_db: tuple[float, ...] = ()
    """The fixed path loss of each sensor in dB, in order. Sensors beyond the list have no loss."""

    @property
    def is_ideal(self) -> bool:
        """Whether there is no fading, shadowing or loss, so every sensor gets the given SNR."""
        return not (self.fading or self.shadowing_db or any(self.losses_db))

    def loss_db(self, sensor: int) -> float:
        """Return one sensor's fixed path loss, in dB."""
        return self.losses_db[sensor] if sensor < len(self.losses_db) else 0.0


@dataclass(frozen=True)
class TextbookDetector:
    """One or more ideal energy detectors, and the fusion of their decisions.

    Examples:
        >>> three = TextbookDetector(64, Fusion(3, "or"), Propagation(fading=True))
        >>> round(three.pmd(pfa=0.05, snr_db=-3), 4)
        0.0791
    """

    samples: int
    """How many samples each sensor takes for a decision."""
    fusion: Fusion = field(default_factory=Fusion)
    """The number of sensors, and the rule that combines them."""
    propagation: Propagation = field(default_factory=Propagation)
    """The fading, shadowing and losses on the way to the sensors."""

    def pmd(self, pfa: float, snr_db: float) -> float:
        """Compute the fused decision's missed-detection rate, at this false-alarm rate and SNR."""
        if not 0 < pfa < 1:
            return 1 - pfa
        fusion, shape = self.fusion, self.samples - 1
        snrs_db = [snr_db - self.propagation.loss_db(sensor) for sensor in range(fusion.sensors)]
        if fusion.is_soft:
            return self._summed_pmd(pfa, snrs_db)
        threshold = threshold_factor(shape, fusion.sensor_chance(pfa))
        misses = [float(self._chances_under(np.array([threshold]), each)[0]) for each in snrs_db]
        # Too few busy votes are enough idle votes. Counting those keeps a small rate exact.
        return Fusion(fusion.sensors, fusion.sensors - fusion.votes + 1).fused_chance(misses)

    def pfa(self, pmd: float, snr_db: float) -> float:
        """Compute the false-alarm rate of the threshold that gives this missed-detection rate."""
        if not 0 < pmd < 1:
            return 1 - pmd
        low, high = math.log(_LOWEST_PFA), 0.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if self.pmd(math.exp(middle), snr_db) > pmd:
                low = middle
            else:
                high = middle
        return math.exp(high)

    def _chances_under(self, powers: _Floats, snr_db: float) -> _Floats:
        """Return the probability that a busy block's power is below each of `powers`.

        The powers are multiples of the noise power.
        """
        shape, propagation = self.samples - 1, self.propagation
        gains, weights = _gains(propagation.fading, propagation.shadowing_db)
        rises = 1 + gains * 10 ** (snr_db / 10)
        return np.asarray(gammainc(shape, shape * powers[:, None] / rises) @ weights)

    def _summed_pmd(self, pfa: float, snrs_db: list[float]) -> float:
        """Compute the missed-detection rate of soft fusion, which adds the sensors' powers.

        The distribution of the sum is the convolution of the sensors' distributions of power. It is
        computed only up to the threshold.
        """
        shape, count = self.samples - 1, len(snrs_db)
        lowest = float(gammaincinv(shape, _NEVER)) / shape
        room = count * (threshold_factor(count * shape, pfa) - lowest)
        step = 1 / (_BINS_A_SIGMA * math.sqrt(shape))
        bins = math.ceil(room / step) + 1
        edges = lowest + step * np.arange(bins + 1, dtype=np.float64)
        laws = {each: np.diff(self._chances_under(edges, each)) for each in set(snrs_db)}
        summed = reduce(lambda a, b: np.convolve(a, b)[:bins], (laws[each] for each in snrs_db))
        upper_edges = step * (np.arange(bins) + (count + 1) / 2)
        return float(np.interp(room, upper_edges, np.cumsum(summed)))


@cache
def _gains(fading: bool, shadowing_db: float) -> tuple[_Floats, _Floats]:
    """Return the power gains that fading and shadowing can cause, and the probability of each.

    The gains lie on a grid in dB, where the two effects add.
    """
    step_db = max(min(_GAIN_STEP_DB, shadowing_db or math.inf), _GAIN_STEP_DB / 10)
    lowest_db, weights = 0.0, np.ones(1)
    if fading:
        lowest_db = _RAYLEIGH_DB[0]
        gains = 10 ** (np.arange(*_RAYLEIGH_DB, step_db) / 10)
        weights = gains * np.exp(-gains)
    if shadowing_db:
        reach = math.ceil(_SHADOWING_SIGMAS * shadowing_db / step_db)
        bell = np.exp(-0.5 * (step_db * np.arange(-reach, reach + 1) / shadowing_db) ** 2)
        lowest_db, weights = lowest_db - reach * step_db, np.convolve(weights, bell)
    gains_db = lowest_db + step_db * np.arange(len(weights))
    return 10 ** (gains_db / 10), weights / weights.sum()
