"""The calibration of several sensors, and the error rates of their combined (fused) decision."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal

from sensing.calibration import Calibration, ChannelCalibration
from sensing.findings import Finding
from sensing.fusion.rule import Fusion
from sensing.statistics import StatisticCalibration

SensorCalibration = Calibration | StatisticCalibration
DEAF_SHARE = 0.25  # Of the signals: a sensor that detects fewer than this adds little.
_OF_AN_UNPROVEN_FLOOR = {"unproven_floor", "one_level"}
BLIND = Finding(
    "blind_fusion",
    "The fused decision misses {pmd:.0%} of the signals that some sensor detects. A busy "
    "decision needs {votes} votes, and too few sensors detect these signals. So a channel "
    "that is called idle may be busy.",
    "Use OR fusion, which is the default of `fusion`, or move the sensors that detect nothing.",
    "fusion",
)


def is_deaf(pfa: float, pmd: float) -> bool:
    """Check whether a detector says busy hardly more often on signals than on noise alone."""
    return 1 - pmd - pfa < DEAF_SHARE * (1 - pfa)


@dataclass(frozen=True)
class FusedCalibration:
    """The calibrations of several sensors, and the error rates to expect of their fusion.

    The fused error rates assume that the sensors make their errors independently.
    """

    fusion: Fusion
    """The number of sensors, and the rule that combines them."""
    sensors: tuple[SensorCalibration, ...]
    """Each sensor's own calibration."""
    sensor_pmds: tuple[float | None, ...]
    """Each sensor's probability of missed detection, or None if it could not be measured."""
    pfa: float | None
    """The fused decision's probability of false alarm, or None if it could not be measured."""
    pmd: float | None
    """The fused decision's probability of missed detection, or None if it could not be measured."""
    pfa_error: float
    """The standard error of `pfa`."""
    pmd_error: float
    """The standard error of `pmd`."""
    rule: Literal["fused"] = "fused"
    """Always `fused`. Each sensor's calibration names the rule that placed its own threshold."""

    @property
    def channels(self) -> tuple[ChannelCalibration, ...]:
        """An empty tuple, because each sensor has its own calibration of a channel."""
        return ()

    @property
    def deaf_sensors(self) -> list[int]:
        """The sensors that detect few or none of the signals that the others detect."""
        rates = enumerate(zip(self.sensors, self.sensor_pmds, strict=True))
        deaf = [n for n, (own, pmd) in rates if pmd is not None and is_deaf(own.pfa or 0, pmd)]
        return deaf if len(deaf) < len(self.sensors) else []

    @property
    def is_blind(self) -> bool:
        """Whether fewer sensors can detect the primary users than a busy decision needs."""
        return len(self.sensors) - len(self.deaf_sensors) < self.fusion.votes

    def expects_little_of(self, sensor: int) -> bool:
        """Check whether a sensor missed most signals in calibration."""
        return (self.sensor_pmds[sensor] or 0) > (1 - (self.sensors[sensor].pfa or 0)) / 2

    def usable_channels(self, count: int) -> set[int]:
        """Return the channels that are safe to transmit on.

        On these, as many sensors confirmed their noise floor as a busy decision needs.
        """
        of_each = [own.usable_channels(count) for own in self.sensors]
        proofs = {channel: sum(channel in own for own in of_each) for channel in range(count)}
        usable = {channel for channel, sensors in proofs.items() if sensors >= self.fusion.votes}
        return set() if self.is_blind else usable

    def first_finding(self) -> Finding | None:
        """Return the warning to show before any result, if a channel called idle may be busy."""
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
        """Merge the sensors' warnings, so that each kind appears once and names its sensors.

        A sensor that detects nothing cannot confirm its noise floor. The warning about that is left
        out in two cases: enough other sensors have confirmed their noise floors, or the warning
        `BLIND` already says that too few sensors detect the signals.
        """
        count = len(self.sensors[0].channels)
        is_explained = self.is_blind or len(self.usable_channels(count)) == count
        harmless = _OF_AN_UNPROVEN_FLOOR if is_explained else set()
        by_code: defaultdict[str, dict[int, Finding]] = defaultdict(dict)
        for sensor, own in enumerate(of_each):
            for finding in filter(None, own):
                if finding.code not in harmless:
                    by_code[finding.code][sensor] = finding
        blind = [BLIND.of(pmd=self.pmd or 0, votes=self.fusion.votes)] * self.is_blind
        return [*blind, *(of_sensors(next(iter(e.values())), *e) for e in by_code.values())]


def of_sensors(finding: Finding, first: int, *others: int) -> Finding:
    """Put the sensor's number before a warning, and name other sensors with the same warning."""
    also = f" (and likewise {', '.join(map(str, others))})" if others else ""
    named = replace(finding, problem=f"Sensor {first}{also}: {finding.problem}")
    return named.of(sensors=[first, *others])
