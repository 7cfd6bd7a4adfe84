"""The fusion centre: one decision from the sensors that delivered a block in this slot.

When some sensors are missing, the rule is applied to the rest. Their thresholds are then moved, so
that the fused decision keeps its false-alarm rate.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from statistics import fmean
from typing import NamedTuple

from sensing.calibration import Calibration, OperatingPoint
from sensing.detector import Decision
from sensing.energy import decibels, threshold_factor
from sensing.fusion.calibration import FusedCalibration
from sensing.fusion.witnesses import summed_threshold_of
from sensing.radio import Samples
from sensing.statistics import Statistic, statistic_of

_RATES = (1e-12, 0.999)  # A threshold can be placed for any rate between these.


class SensorReport(NamedTuple):
    """One sensor's decision on a channel, and the block that it decided on."""

    decision: Decision
    samples: Samples


class FusionCentre:
    """Combines the sensors' reports into one idle/busy decision.

    `point` gives the target error rates of the combined decision.
    """

    def __init__(
        self,
        calibration: FusedCalibration,
        point: OperatingPoint,
        statistics: Sequence[Statistic | None],
    ) -> None:
        self._fusion, self._sensors = calibration.fusion, calibration.sensors
        self._point, self._statistics = point, statistics
        pfa = calibration.pfa if point.rule == "pmd" else point.pfa
        self._pfa = min(max(pfa or 0, _RATES[0]), _RATES[1])
        self._summed_threshold = cache(self._place_summed_threshold)
        self._shift_db = cache(self._threshold_shift_db)

    def is_idle(self, reports: Mapping[int, SensorReport], channel: int) -> bool:
        """Return whether the sensors together call a channel idle.

        `reports` maps sensor numbers to their reports, and must not be empty.
        """
        if self._fusion.is_soft:
            rises = [self._rise(n, channel, each.decision) for n, each in reports.items()]
            return fmean(rises) < self._summed_threshold(tuple(reports), channel)
        present = len(reports)
        if present == self._fusion.sensors:
            return sum(not each.decision.idle for each in reports.values()) < self._fusion.votes
        votes = sum(self._votes_busy(n, channel, each, present) for n, each in reports.items())
        return votes < self._fusion.among(present).votes

    def _rise(self, sensor: int, channel: int, decision: Decision) -> float:
        """Return a sensor's measured power as a multiple of its current noise floor.

        The noise floor is assumed to have moved as far as the threshold has since calibration.
        """
        fit = self._sensors[sensor].channels[channel]
        assert decision.power_dbfs is not None
        assert decision.threshold_dbfs is not None
        floor_dbfs = fit.noise_dbfs + decision.threshold_dbfs - fit.threshold_dbfs
        return 10 ** ((decision.power_dbfs - floor_dbfs) / 10)

    def _place_summed_threshold(self, sensors: tuple[int, ...], channel: int) -> float:
        point = self._point
        if point.rule == "pmd" and len(sensors) < self._fusion.sensors:
            point = OperatingPoint(self._pfa)
        return summed_threshold_of([self._sensors[n].channels[channel] for n in sensors], point)

    def _votes_busy(self, sensor: int, channel: int, report: SensorReport, present: int) -> bool:
        """Return whether one sensor votes busy, when only `present` sensors have reported.

        The sensor's threshold is moved so that the fused decision keeps its false-alarm rate. A
        fixed threshold is not moved.
        """
        own, decision = self._sensors[sensor], report.decision
        if own.rule == "fixed":
            return not decision.idle
        if isinstance(own, Calibration):
            assert decision.power_dbfs is not None
            assert decision.threshold_dbfs is not None
            shift_db = self._shift_db(own.channels[channel].shape, present)
            return decision.power_dbfs >= decision.threshold_dbfs + shift_db
        statistic = self._statistics[sensor]
        assert statistic is not None
        return (statistic_of(statistic, report.samples) or 0) > own.fallback_thresholds[present - 1]

    def _threshold_shift_db(self, shape: float, present: int) -> float:
        usual, wanted = (
            threshold_factor(shape, fusion.sensor_chance(self._pfa))
            for fusion in (self._fusion, self._fusion.among(present))
        )
        return decibels(wanted / usual)
