"""Set a statistic's threshold from its values on noise, and estimate the error rates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.special import bdtrc

from sensing.calibration import ChannelCalibration
from sensing.errors import CalibrationError
from sensing.findings import Finding

_ENOUGH_FALSE_ALARMS = 20  # This many among the noise blocks fix the rate to within about 25%.
_FEWEST_FALSE_ALARMS = 2
_BY_CHANCE = 1e-4
MEMORY = Finding(
    "detector_has_memory",
    "The detector {detector} returned different values for the same block. If it remembers "
    "earlier blocks, its results are wrong, because the earlier blocks may come from other "
    "channels, or may give away whether the next block is idle or busy.",
    "Change the detector so that it keeps no state between blocks.",
)
_TIED = Finding(
    "tied_statistic",
    "The statistic of {detector} already reaches its highest value in {tied_share:.1%} of the "
    "blocks that contain only noise. A threshold for a lower false-alarm rate would be above "
    "that value, and would detect nothing.",
    "Make the detector return a continuous score instead of a yes/no decision, or set "
    "`detector_threshold`.",
    "detector_threshold",
)
_BLIND = Finding(
    "blind_detector",
    "The detector {detector} cannot distinguish busy from idle on these samples.",
    "Check that its statistic is higher on a busy channel, and that it suits this signal.",
    "detector",
)
_NOISY_CHANNELS = Finding(
    "uneven_noise",
    "One threshold does not suit all channels. These channels have far more false alarms than "
    "the rest, because their noise is different: {where}.",
    "Use a statistic that does not depend on the noise's level.",
    "detector",
)

Values = Sequence[Sequence[float]]
"""The values of a detector's statistic, with a separate list for each channel."""


def noise_blocks_for(pfa: float) -> int:
    """Return the number of noise blocks needed to set an accurate threshold for `pfa`."""
    return math.ceil(_ENOUGH_FALSE_ALARMS / pfa)


def threshold_for(noise: Sequence[float], pfa: float) -> float:
    """Find the threshold that future noise exceeds with probability `pfa`.

    This works for any distribution: of n values measured on noise, the k-th highest is exceeded
    with a mean probability of k / (n + 1).

    >>> threshold_for(range(1, 100), 0.05)
    95.0
    """
    rank = min(max(round(pfa * (len(noise) + 1)), 1), len(noise))
    return float(np.sort(noise)[-rank])


def share_error(hits: float, trials: int) -> float:
    """Return the standard error of a measured proportion. It is above 0 even for a count of 0."""
    share = (hits + 0.5) / (trials + 1)
    return math.sqrt(share * (1 - share) / (trials + 1))


@dataclass(frozen=True)
class StatisticCalibration:
    """The calibration of a statistic: one threshold for all channels, and its error rates."""

    detector: str
    """The name of the detector."""
    threshold: float
    """The threshold, in the statistic's own units. A higher value is called busy."""
    rule: Literal["pfa", "fixed"]
    """What set the threshold: `pfa` for a false-alarm rate, or `fixed` if it was given."""
    idle_blocks: int
    """The number of calibration blocks that contained only noise."""
    busy_blocks: int
    """The number of calibration blocks that contained a signal."""
    pfa: float | None
    """The false-alarm rate to expect. None if there were no idle blocks."""
    pmd: float | None
    """The missed-detection rate to expect. None if there were no busy blocks."""
    pfa_error: float
    """The standard error of `pfa`."""
    pmd_error: float
    """The standard error of `pmd`."""
    noisy_channels: tuple[int, ...] = ()
    """The channels whose noise alone exceeds the threshold far more often than `pfa`."""
    tied_share: float = 0.0
    """The share of the noise blocks that tie at the statistic's highest value.

    A yes/no detector causes such ties. The share is 0 unless the threshold had to be set at that
    value.
    """
    has_memory: bool = False
    """Whether the detector returned two different values for the same block."""
    fallback_thresholds: tuple[float, ...] = ()
    """The thresholds to use in cooperative sensing if only 1, 2, ... of the sensors report."""

    @classmethod
    def of(
        cls, detector: str, idle: Values, busy: Values, pfa: float, threshold: float | None = None
    ) -> Self:
        """Set the threshold for `pfa` from the idle blocks, unless `threshold` is given."""
        noise, signals = np.concatenate([[], *idle]), np.concatenate([[], *busy])
        is_fixed = threshold is not None
        if threshold is None:
            if pfa * len(noise) < _FEWEST_FALSE_ALARMS:
                raise CalibrationError(
                    f"A threshold for a false-alarm rate of {pfa:g} needs at least "
                    f"{math.ceil(_FEWEST_FALSE_ALARMS / pfa):,} blocks of noise alone, but there "
                    f"are only {len(noise):,}. Raise `pfa`, or raise `calibration_slots` to "
                    "collect more blocks."
                )
            threshold = threshold_for(noise.tolist(), pfa)
        tied = int(np.count_nonzero(noise == threshold))
        is_tied = not is_fixed and 1 < tied < len(noise) and threshold == max(*noise, *signals)
        false_alarms = int(np.count_nonzero(noise > threshold))
        misses = int(np.count_nonzero(signals <= threshold))
        # The block that set the threshold counts as one more trial that would have passed it.
        expected = (false_alarms + (not is_fixed)) / max(len(noise) + (not is_fixed), 1)
        return cls(
            detector,
            threshold,
            "fixed" if is_fixed else "pfa",
            len(noise),
            len(signals),
            pfa=expected if len(noise) else None,
            pmd=misses / len(signals) if len(signals) else None,
            pfa_error=share_error(false_alarms, len(noise)),
            pmd_error=share_error(misses, len(signals)),
            noisy_channels=_noisy_channels(idle, threshold, expected),
            tied_share=tied / len(noise) if is_tied else 0.0,
        )

    @property
    def is_blind(self) -> bool:
        """Whether the detection rate is not significantly higher than the false-alarm rate."""
        if self.pfa is None or self.pmd is None:
            return False
        return 1 - self.pmd - self.pfa < 3 * math.hypot(self.pfa_error, self.pmd_error)

    @property
    def channels(self) -> tuple[ChannelCalibration, ...]:
        """An empty tuple, because a statistic has no calibration for each channel."""
        return ()

    def usable_channels(self, count: int) -> set[int]:
        """Return the channels that are safe to transmit on.

        These are all `count` channels, or none if the detector cannot distinguish busy from idle.
        """
        return set() if self.is_blind else set(range(count))

    def first_finding(self) -> Finding | None:
        """Return the warning to show before any result, or None if there is no warning."""
        return next(iter(self.findings()), None)

    def findings(self) -> list[Finding]:
        """List the warnings about this calibration."""
        found = [MEMORY] * self.has_memory
        if self.tied_share:
            found.append(_TIED.of(tied_share=self.tied_share))
        elif self.is_blind:
            found.append(_BLIND)
        if self.noisy_channels:
            where = ", ".join(map(str, self.noisy_channels[:8]))
            found.append(_NOISY_CHANNELS.of(channels=self.noisy_channels).phrased(where=where))
        return [finding.of(detector=self.detector) for finding in found]

    def warnings(self) -> list[str]:
        """Write each of the `findings` as a sentence."""
        return [finding.in_words() for finding in self.findings()]


def _noisy_channels(idle: Values, threshold: float, pfa: float) -> tuple[int, ...]:
    def is_noisy(values: Sequence[float]) -> bool:
        false_alarms = sum(value > threshold for value in values)
        chance = bdtrc(false_alarms - 1, len(values), pfa)
        return bool(false_alarms > 1.5 * pfa * len(values) and chance < _BY_CHANCE / len(idle))

    return tuple(channel for channel, values in enumerate(idle) if is_noisy(values))
