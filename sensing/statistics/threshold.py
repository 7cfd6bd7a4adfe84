"""A statistic's threshold from its values on noise, and the errors to expect there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.special import bdtrc

from sensing.calibration import ChannelCalibration
from sensing.errors import CalibrationError
from sensing.findings import Finding

_ENOUGH_FALSE_ALARMS = 20  # Among the blocks of noise. That sets their rate to within a quarter.
_FEWEST_FALSE_ALARMS = 2
_BY_CHANCE = 1e-4
MEMORY = Finding(
    "detector_has_memory",
    "The detector {detector} gives one block different values. If it remembers earlier blocks, its "
    "figures are wrong, since those are of other channels or of the same label.",
    "Keep no state in it.",
)
_TIED = Finding(
    "tied_statistic",
    "The statistic of {detector} is at its highest value on {tied_share:.1%} of the noise, so a "
    "threshold for fewer false alarms finds nothing.",
    "Have it give a score and not a decision, or state `detector_threshold`.",
    "detector_threshold",
)
_BLIND = Finding(
    "blind_detector",
    "The detector {detector} cannot tell busy from idle here.",
    "Check that its statistic is higher on a busy channel, and that it suits this signal.",
    "detector",
)
_NOISY_CHANNELS = Finding(
    "uneven_noise",
    "One threshold does not suit all channels: most false alarms fall on {where}, whose noise is "
    "unlike the others'.",
    "Use a statistic that does not depend on the noise's level.",
    "detector",
)

Values = Sequence[Sequence[float]]
"""A statistic's values on each channel."""


def noise_blocks_for(pfa: float) -> int:
    """Count the blocks of noise that place a threshold well."""
    return math.ceil(_ENOUGH_FALSE_ALARMS / pfa)


def threshold_for(noise: Sequence[float], pfa: float) -> float:
    """Find the value that new noise exceeds with probability `pfa`, whatever its law.

    Of n values, the k-th highest is exceeded with a mean probability of k / (n + 1).

    >>> threshold_for(range(1, 100), 0.05)
    95.0
    """
    rank = min(max(round(pfa * (len(noise) + 1)), 1), len(noise))
    return float(np.sort(noise)[-rank])


def share_error(hits: float, trials: int) -> float:
    """Give a share's standard error, which is not 0 even if there were no hits."""
    share = (hits + 0.5) / (trials + 1)
    return math.sqrt(share * (1 - share) / (trials + 1))


@dataclass(frozen=True)
class StatisticCalibration:
    """One threshold for all channels. An error rate is None if no blocks showed it."""

    detector: str
    threshold: float
    rule: Literal["pfa", "fixed"]
    idle_blocks: int
    busy_blocks: int
    pfa: float | None
    pmd: float | None
    pfa_error: float
    pmd_error: float
    """The standard errors of those rates."""
    noisy_channels: tuple[int, ...] = ()
    """Those whose noise alone passes the threshold far more often than `pfa`."""
    tied_share: float = 0.0
    """Of the noise, at the statistic's highest value, if the threshold had to be put there."""
    has_memory: bool = False
    """It gave one block two values."""
    fallback_thresholds: tuple[float, ...] = ()
    """For one of several sensors: the threshold to use when only 1, 2, ... of them answer."""

    @classmethod
    def of(
        cls, detector: str, idle: Values, busy: Values, pfa: float, threshold: float | None = None
    ) -> Self:
        """Place the threshold for `pfa` on the idle blocks, unless it is given."""
        noise, signals = np.concatenate([[], *idle]), np.concatenate([[], *busy])
        is_fixed = threshold is not None
        if threshold is None:
            if pfa * len(noise) < _FEWEST_FALSE_ALARMS:
                raise CalibrationError(
                    f"A threshold for {pfa:g} false alarms needs at least "
                    f"{math.ceil(_FEWEST_FALSE_ALARMS / pfa):,} blocks of noise alone, and there "
                    f"are {len(noise):,}. Raise `pfa`, or take more with `calibration_slots`."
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
        """Whether it calls busy blocks busy no more surely than idle ones."""
        if self.pfa is None or self.pmd is None:
            return False
        return 1 - self.pmd - self.pfa < 3 * math.hypot(self.pfa_error, self.pmd_error)

    @property
    def channels(self) -> tuple[ChannelCalibration, ...]:
        """Empty: unlike the energy detector, it knows nothing of each channel's power."""
        return ()

    def usable_channels(self, count: int) -> set[int]:
        """Find those of the `count` channels that may be sent on: all, unless it is blind."""
        return set() if self.is_blind else set(range(count))

    def first_finding(self) -> Finding | None:
        """Give what must be read before any figure."""
        return next(iter(self.findings()), None)

    def findings(self) -> list[Finding]:
        """List each doubt."""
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
