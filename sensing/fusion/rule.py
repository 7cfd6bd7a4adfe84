"""The rules for combining sensors (Ghasemi and Sousa, 2005)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import betaincinv

from sensing.calibration import OperatingPoint
from sensing.energy import threshold_factor
from sensing.errors import SensingError

FusionRule = Literal["or", "and", "majority", "sum"] | int
"""How the sensors are combined: a rule's name, or the number of sensors that must say busy."""


@dataclass(frozen=True)
class Fusion:
    """How several sensors make one decision.

    Hard fusion calls a channel busy if at least `votes` sensors do. Soft fusion, `sum`, divides
    each sensor's power by its own noise floor, and compares the mean with one threshold.

    Examples:
        >>> Fusion(5, "majority").votes
        3
        >>> round(Fusion(3, "or").sensor_chance(0.05), 4)
        0.017
    """

    sensors: int = 1
    """How many sensors there are."""
    rule: FusionRule = "or"
    """`or`, `and`, `majority`, `sum`, or the number of sensors that must say busy."""

    def __post_init__(self) -> None:
        if not 1 <= self.votes <= self.sensors:
            raise SensingError(
                f"`fusion` asks for {self.votes} votes, but the number of sensors is "
                f"{self.sensors}. Give a number from 1 to {self.sensors}, or raise `sensors`."
            )

    @property
    def is_soft(self) -> bool:
        """Whether the powers of several sensors are added, in place of counting their votes."""
        return self.rule == "sum" and self.sensors > 1

    @property
    def votes(self) -> int:
        """How many sensors must detect a signal for a busy decision. It is 1 for `sum`."""
        if isinstance(self.rule, int):
            return self.rule
        return {"and": self.sensors, "majority": self.sensors // 2 + 1}.get(self.rule, 1)

    def among(self, sensors: int) -> "Fusion":
        """Return the same fusion rule for another number of sensors, as when some have failed."""
        return Fusion(sensors, min(self.rule, sensors) if isinstance(self.rule, int) else self.rule)

    def fused_chance(self, chances: Sequence[float]) -> float:
        """Compute the probability that the fused decision is busy.

        `chances` is the probability that each sensor says busy.
        """
        by_count = np.ones(1)
        for chance in chances:
            by_count = np.convolve(by_count, [1 - chance, chance])
        return min(float(by_count[self.votes :].sum()), 1.0)

    def sensor_chance(self, fused_chance: float) -> float:
        """Find how often each sensor must say busy, for the fused decision to be busy this often.

        All sensors are assumed to be alike. With soft fusion, `fused_chance` is returned unchanged.
        """
        if self.is_soft or self.sensors == 1:
            return fused_chance
        return float(betaincinv(self.votes, self.sensors - self.votes + 1, fused_chance))

    def sensor_point(self, fused: OperatingPoint) -> OperatingPoint:
        """Convert the fused decision's target error rates into the targets for each sensor."""
        if self.sensors == 1:
            return fused
        pfa = fused.pfa and self.sensor_chance(fused.pfa)
        pmd = fused.pmd and 1 - self.sensor_chance(1 - fused.pmd)
        return replace(fused, pfa=pfa, pmd=pmd)

    def in_words(self) -> str:
        """Name the sensors and the rule, as in "3 sensors, OR fusion"."""
        if self.sensors == 1:
            return "1 sensor"
        if isinstance(self.rule, int):
            return f"{self.sensors} sensors, {self.rule}-out-of-{self.sensors} fusion"
        name = self.rule.upper() if self.rule in ("or", "and") else self.rule
        return f"{self.sensors} sensors, {name} fusion"


def summed_shape(shapes: Sequence[float]) -> float:
    """Compute the gamma shape (effective number of samples) of the sensors' average power.

    The sensors' powers are independent, and each is scaled to a mean of 1.
    """
    return len(shapes) ** 2 / sum(1 / shape for shape in shapes)


def summed_threshold(shapes: Sequence[float], point: OperatingPoint, margin_db: float = 0) -> float:
    """Return the threshold for the sensors' average power, as a multiple of the noise floor.

    This is the threshold of soft fusion. `margin_db` is added only if the operating point's rule is
    `margin`.
    """
    shape, thresholds = summed_shape(shapes), []
    if point.pfa:
        margin = 10 ** (margin_db / 10) if point.rule == "margin" else 1
        thresholds.append(margin * threshold_factor(shape, point.pfa))
    if point.pmd and point.weakest_snr_db is not None:
        rise = 1 + 10 ** (point.weakest_snr_db / 10)
        thresholds.append(rise * threshold_factor(shape, 1 - point.pmd))
    return float(min(thresholds))
