"""The calibration of a fused decision: each sensor's own, and the error rates of their fusion."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal

from sensing.calibration import Calibration, ChannelCalibration
from sensing.findings import Finding
from sensing.fusion.rule import Fusion
from sensing.statistics import StatisticCalibration

SensorCalibration = Calibration | StatisticCalibration
DEAF_SHARE = 0.25  # Of the signals: a sensor that hears fewer than this adds next to nothing.
_OF_AN_UNPROVEN_FLOOR = {"unproven_floor", "one_level"}
BLIND = Finding(
    "blind_fusion",
    "The fused decision misses {pmd:.0%} of the signals that some sensor detects, because too few "
    "sensors hear them to reach {votes} votes. So a channel that is called idle may be busy.",
    "Use OR fusion, which is the default of `fusion`, or move the sensors that detect nothing.",
    "fusion",
)


def is_deaf(pfa: float, pmd: float) -> bool:
    """Tell whether a detector says busy hardly more often on signals than on noise."""
    return 1 - pmd - pfa < DEAF_SHARE * (1 - pfa)


@dataclass(frozen=True)
class FusedCalibration:
    """The calibrations of several sensors, and the error rates to expect of their fusion.

    The fused rates take the sensors' errors to be independent of each other.
    """

    fusion: Fusion
    sensors: tuple[SensorCalibration, ...]
    sensor_pmds: tuple[float | None, ...]
    """Each sensor's miss rate, on the signals that ground truth or the other sensors showed."""
    pfa: float | None
    pmd: float | None
    """The fused decision's error rates. One is None if nothing showed it."""
    pfa_error: float
    pmd_error: float
    """The standard errors of those two rates."""
    rule: Literal["fused"] = "fused"

    @property
    def channels(self) -> tuple[ChannelCalibration, ...]:
        """Empty, since a channel's noise floor and threshold differ from sensor to sensor."""
        return ()

    @property
    def deaf_sensors(self) -> list[int]:
        """The sensors that hear few or none of the signals that the others hear."""
        rates = enumerate(zip(self.sensors, self.sensor_pmds, strict=True))
        deaf = [n for n, (own, pmd) in rates if pmd is not None and is_deaf(own.pfa or 0, pmd)]
        return deaf if len(deaf) < len(self.sensors) else []

    @property
    def is_blind(self) -> bool:
        """Whether deaf sensors outvote those that hear the primary users."""
        return len(self.sensors) - len(self.deaf_sensors) < self.fusion.votes

    def expects_little_of(self, sensor: int) -> bool:
        """Tell whether a sensor missed most signals in calibration, which the fused rates count."""
        return (self.sensor_pmds[sensor] or 0) > (1 - (self.sensors[sensor].pfa or 0)) / 2

    def usable_channels(self, count: int) -> set[int]:
        """Find the channels that may be sent on: enough sensors have a proven noise floor there."""
        of_each = [own.usable_channels(count) for own in self.sensors]
        proofs = {channel: sum(channel in own for own in of_each) for channel in range(count)}
        usable = {channel for channel, sensors in proofs.items() if sensors >= self.fusion.votes}
        return set() if self.is_blind else usable

    def first_finding(self) -> Finding | None:
        """Give the warning to read before any figure, if a channel called idle may be busy."""
        return next(
            iter(self._of_the_sensors([[own.first_finding()] for own in self.sensors])), None
        )

    def findings(self) -> list[Finding]:
        """List each kind of warning once, with the sensors that it is about."""
        return self._of_the_sensors([[*own.findings()] for own in self.sensors])

    def warnings(self) -> list[str]:
        """Write each of the `findings` as a sentence."""
        return [finding.in_words() for finding in self.findings()]

    def _of_the_sensors(self, of_each: list[list[Finding | None]]) -> list[Finding]:
        """A sensor that hears nothing cannot prove its floor. That is harmless if others can."""
        count = len(self.sensors[0].channels)
        harmless = _OF_AN_UNPROVEN_FLOOR if len(self.usable_channels(count)) == count else set()
        by_code: defaultdict[str, dict[int, Finding]] = defaultdict(dict)
        for sensor, own in enumerate(of_each):
            for finding in filter(None, own):
                if finding.code not in harmless:
                    by_code[finding.code][sensor] = finding
        blind = [BLIND.of(pmd=self.pmd or 0, votes=self.fusion.votes)] * self.is_blind
        return [*blind, *(of_sensors(next(iter(e.values())), *e) for e in by_code.values())]


def of_sensors(finding: Finding, first: int, *others: int) -> Finding:
    """Begin a finding with the sensor that it is about, and name any that have the same."""
    also = f" (and likewise {', '.join(map(str, others))})" if others else ""
    named = replace(finding, problem=f"Sensor {first}{also}: {finding.problem}")
    return named.of(sensors=[first, *others])
