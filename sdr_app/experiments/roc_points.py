"""One point of a ROC: the share of blocks that the fused decision calls busy, with its interval."""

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
    """The values that the sensors measured in every trial. `textbook` supplies the fusion rule."""

    textbook: TextbookDetector
    sensors: Sequence[Tested]
    values: Mapping[float | None, Floats]
    """A table for each SNR in dB, with a row for each trial and a column for each sensor.

    The table for noise without a signal has the key None.
    """
    independent: int
    """The number of trials with independent noise. A short noise recording limits this number."""

    def point(self, target_pfa: float, snr_db: float) -> RocPoint:
        """Count the busy decisions, with the thresholds set for one fused false-alarm rate."""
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
        """Return the share of blocks that the vote calls busy, and the thresholds' uncertainty.

        The list has three shares: at the thresholds, and at the two ends of their 99% interval. The
        second result is half the width of that interval, as a false-alarm rate. The errors of the
        sensors' thresholds are independent, so their combined effect is smaller than if all moved
        in the same direction. A block on which no decision is possible has the value NaN, and
        counts as busy.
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
        """Return the busy shares and uncertainty for soft fusion, as `_count_votes` does.

        The threshold of soft fusion is about as uncertain as the threshold of a single sensor.
        """
        fits = [each.usual.channels[0] for each in self.sensors if isinstance(each, TestedEnergy)]
        rises = 10 ** ((self.values[snr_db] - [fit.noise_dbfs for fit in fits]) / 10)
        shapes, spread = [fit.shape for fit in fits], self.sensors[0].threshold(pfa).pfa_spread
        points = map(OperatingPoint, (pfa, *rates_about(pfa, spread)))
        are_idle = (rises.mean(axis=1) <= summed_threshold(shapes, point) for point in points)
        return [float(1 - each.mean()) for each in are_idle], spread


def _interval(share: float, trials: int, fewer: float, more: float) -> tuple[float, float]:
    """Return the Clopper-Pearson 99% interval, widened by the uncertainty of the threshold."""
    hits, others = share * trials, (1 - share) * trials
    low = betaincinv(hits, others + 1, 0.005) if hits else 0
    high = betaincinv(hits + 1, others, 0.995) if others else 1
    below, above = math.hypot(share - low, fewer), math.hypot(high - share, more)
    return max(share - below, 0), min(share + above, 1)
