"""Give every kind of detector the same interface, so that `roc` can test them all in one way.

Each detector computes a test statistic from a block of samples. It also gives the threshold on that
statistic for any target false-alarm rate.
"""

import math
from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple, Protocol

from sdr_app.experiments.blocks import Block
from sdr_app.own_code.classes import is_own
from sdr_app.plan.detector import make_detector, statistic_named
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.keys import ENERGY
from sensing import Calibration, Calibrator, OperatingPoint, Samples, threshold_factor
from sensing.energy import decibels
from sensing.statistics import statistic_of
from sensing.statistics.detector import has_memory
from sensing.statistics.threshold import MEMORY, share_error, threshold_for

_SIGMAS = 2.576  # For 99%.


class Threshold(NamedTuple):
    """The threshold that calibration sets, and its uncertainty."""

    value: float
    low: float
    """The lower end of the threshold's 99% confidence interval.

    Calibration has a limited number of noise blocks, so it can only estimate the threshold that
    gives exactly the target false-alarm rate.
    """
    high: float
    """The upper end of the threshold's 99% confidence interval."""
    pfa_spread: float
    """How far the real false-alarm rate may be from its target, with 99% confidence.

    The difference arises because the threshold is only an estimate.
    """


class Tested(Protocol):
    """A detector that has been calibrated on noise, and is ready to be tested.

    A block counts as busy if its test statistic is above the threshold.
    """

    warning: str | None

    def threshold(self, pfa: float) -> Threshold:
        """Return the threshold for the false-alarm rate `pfa`."""

    def measure(self, samples: Samples) -> float:
        """Return the test statistic of a block of samples, or NaN if no decision is possible."""


class TestedEnergy:
    """The energy detector, calibrated as in a run."""

    warning: str | None = None

    def __init__(self, noise: Iterable[Block]) -> None:
        calibrator = Calibrator(1)
        for block in noise:
            calibrator.add(0, *block)
        self._calibration = cache(lambda pfa: calibrator.finish(OperatingPoint(pfa), None, [0]))
        self.usual: Calibration = self._calibration(defaults.PFA)
        self._detector = make_detector(self.usual, follow_floor=False)

    def threshold(self, pfa: float) -> Threshold:
        (fit,) = self._calibration(pfa).channels
        spread = _SIGMAS * fit.pfa_error
        usual, *ends = (threshold_factor(fit.shape, p) for p in (pfa, *rates_about(pfa, spread)))
        low, high = (fit.threshold_dbfs + decibels(end / usual) for end in ends)
        return Threshold(fit.threshold_dbfs, low, high, spread)

    def measure(self, samples: Samples) -> float:
        power_dbfs = self._detector.decide(samples, 0).power_dbfs
        return math.nan if power_dbfs is None else power_dbfs


class TestedStatistic:
    """A detector other than the energy detector.

    Its thresholds are set from the test statistics that it computes for blocks of noise.
    """

    def __init__(
        self, name: str, arguments: Mapping[str, object] | None, noise: Iterable[Block]
    ) -> None:
        self._source = statistic_named(name, arguments)
        values = []
        for samples, _ in noise:
            values.append(self.measure(samples))
        self._noise = [value for value in values if not math.isnan(value)] or [math.nan]
        self.warning = (
            MEMORY.of(detector=name).in_words() if has_memory(self._source, samples) else None
        )

    def threshold(self, pfa: float) -> Threshold:
        spread = _SIGMAS * share_error(pfa * len(self._noise), len(self._noise))
        value, low, high = (threshold_for(self._noise, p) for p in (pfa, *rates_about(pfa, spread)))
        return Threshold(value, low, high, spread)

    def measure(self, samples: Samples) -> float:
        value = statistic_of(self._source, samples)
        return math.nan if value is None else value


def calibrated(name: str, scenario: Scenario, noise: Iterable[Block]) -> Tested:
    """Calibrate one of the scenario's detectors on noise.

    If the scenario also lists a custom detector, `detector_args` goes only to the custom detector.
    """
    if name == ENERGY:
        return TestedEnergy(noise)
    has_arguments = is_own(name) or not any(map(is_own, scenario.detector.split(",")))
    return TestedStatistic(name, scenario.detector_args if has_arguments else None, noise)


def rates_about(pfa: float, spread: float) -> tuple[float, float]:
    """Return the false-alarm rates `pfa + spread` and `pfa - spread`, kept between 0 and 1.

    The higher false-alarm rate, which belongs to the lower threshold, comes first.
    """
    return min(pfa + spread, 0.999), max(pfa - spread, pfa / 100)
