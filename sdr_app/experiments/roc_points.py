"""Compute one point of a ROC: the measured probabilities of false alarm and of detection.

Each probability is the share of the blocks that are declared busy after the sensors are fused, and
has a 99% confidence interval.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from policy.protocol import Floats
from sdr_app.analysis.roc_result import RocPoint
from sdr_app.experiments.roc_detectors import Tested, TestedEnergy, rates_about
from sensing import OperatingPoint, TextbookDetector
from sensing.fusion.rule import summed_threshold


@dataclass(frozen=True)
class Trials:
    """The test statistics that the sensors measured in every trial of a ROC.

    `textbook` is the theoretical detector to compare with. It also supplies the fusion rule.
    """

    textbook: TextbookDetector
    sensors: Sequence[Tested]
    values: Mapping[float | None, Floats]
    """A table for each SNR in dB, with a row for each trial and a column for each sensor.

    The table for noise without a signal has the key None.
    """
    independent: int
    """The number of trials with independent noise. A short noise recording limits this number."""

    def point(self, target_pfa: float, snr_db: float) -> RocPoint:
        """Measure the probabilities of false alarm and of detection at one SNR.

        The thresholds are set so that the fused decision should have the false-alarm rate
        `target_pfa`.
        """
        count = self._count_sums if self.textbook.fusion.is_soft else self._count_votes
        (pfa, *_), pfa_spread = count(target_pfa, None)
        (pd, at_lower, at_higher), _ = count(target_pfa, snr_db)
        return RocPoint(
            snr_db=snr_db,
            target_pfa=target_pfa,
            pfa=round(pfa, 12),
            pfa_interval=_interval(pfa, self.independent, pfa_spread, pfa_spread),
            pd=round(pd, 12),
            pd_interval=_interval(pd, self.independent, pd - at_higher, at_lower - pd),
            textbook_pd=1 - self.textbook.pmd(target_pfa, snr_db),
        )

    def _count_votes(self, pfa: float, snr_db: float | None) -> tuple[list[float], float]:
        """Return the share of the blocks that the sensors' vote declares busy, and its uncertainty.

        The first result lists three such shares: with the calibrated thresholds, and with the
        thresholds at the lower and the upper end of their 99% confidence interval. The second
        result is half the width of that confidence interval, as a false-alarm rate.

        The errors of the sensors' thresholds are independent, so their combined effect is smaller
        than if all moved in the same direction. A block on which no decision is possible has the
        value NaN, and counts as busy.
        """
        fusion = self.textbook.fusion
        own_pfa, apart = fusion.sensor_chance(pfa), math.sqrt(fusion.sensors)
        *thresholds, spreads = np.array([each.threshold(own_pfa) for each in self.sensors]).T
        votes = [np.sum(~(self.values[snr_db] <= each), axis=1) for each in thresholds]
        share, *ends = (float(np.mean(each >= fusion.votes)) for each in votes)
        highest_pfa = fusion.fused_chance(np.minimum(own_pfa + spreads, 1).tolist())
        return [share, *(share + (end - share) / apart for end in ends)], (
            highest_pfa - pfa
        ) / apart

    def _count_sums(self, pfa: float, snr_db: float | None) -> tuple[list[float], float]:
        """Return the share of the blocks that soft fusion declares busy, and its uncertainty.

        Soft fusion compares the mean of the sensors' powers with one threshold. That threshold is
        about as uncertain as the threshold of a single sensor. The two results have the same form
        as the results of `_count_votes`.
        """
        fits = [each.usual.channels[0] for each in self.sensors if isinstance(each, TestedEnergy)]
        rises = 10 ** ((self.values[snr_db] - [fit.noise_dbfs for fit in fits]) / 10)
        shapes, spread = [fit.shape for fit in fits], self.sensors[0].threshold(pfa).pfa_spread
        points = map(OperatingPoint, (pfa, *rates_about(pfa, spread)))
        are_idle = (rises.mean(axis=1) <= summed_threshold(shapes, point) for point in points)
        return [float(1 - each.mean()) for each in are_idle], spread


def _interval(share: float, trials: int, fewer: float, more: float) -> tuple[float, float]:
    """Return the 99% confidence interval of a probability that was measured in `trials` trials.

    This is the Clopper-Pearson interval, widened because the threshold is uncertain too. An error
    in the threshold may lower the probability by `fewer`, or raise it by `more`.
    """
    hits, others = share * trials, (1 - share) * trials
    low = betaincinv(hits, others + 1, 0.005) if hits else 0
    high = betaincinv(hits + 1, others, 0.995) if others else 1
    below, above = math.hypot(share - low, fewer), math.hypot(high - share, more)
    return max(share - below, 0), min(share + above, 1)
