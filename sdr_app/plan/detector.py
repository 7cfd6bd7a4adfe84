"""What tells busy from idle: energy, another statistic of the samples, or just two error rates."""

from collections.abc import Mapping
from dataclasses import dataclass

from policy import SensingErrors
from sdr_app.errors import ScenarioError, in_words
from sdr_app.own_code.classes import load_class
from sensing import Calibration, Detector, EnergyDetector, OperatingPoint
from sensing.fusion.calibration import FusedCalibration, SensorCalibration
from sensing.statistics import STATISTICS, Statistic, StatisticCalibration, StatisticDetector

AnyCalibration = Calibration | StatisticCalibration | FusedCalibration
"""All give their error rates, `channels`, `usable_channels` and `findings` in the same way."""


@dataclass(frozen=True)
class CalibrationLength:
    """How long to calibrate for."""

    most_blocks: int
    """From each channel."""
    may_end_early: bool


@dataclass(frozen=True)
class EnergyPlan:
    """The energy detector, and how its threshold is placed."""

    point: OperatingPoint
    length: CalibrationLength
    knows_noise: bool = False
    """Ground truth tells calibration which blocks are noise."""


@dataclass(frozen=True)
class StatisticPlan:
    """Any other detector."""

    name: str
    arguments: Mapping[str, object]
    pfa: float
    threshold: float | None
    """If one is stated, `pfa` only sets how long to calibrate for."""
    length: CalibrationLength
    fallback_pfas: tuple[float, ...] = ()
    """For one of several sensors: its false-alarm rate when only 1, 2, ... of them answer."""


DetectorPlan = EnergyPlan | StatisticPlan | SensingErrors


def make_detector(
    calibration: SensorCalibration,
    follow_floor: bool,
    statistic: Statistic | None = None,
    may_calibrate_anew: bool = False,
) -> Detector:
    """Build the detector that a calibration is for. Any but energy needs its `statistic`."""
    if isinstance(calibration, Calibration):
        return EnergyDetector(calibration, follow_floor, may_calibrate_anew)
    assert statistic is not None
    return StatisticDetector(statistic, calibration.threshold)


def errors_of(calibration: AnyCalibration) -> SensingErrors:
    """Give the error rates that a calibration expects, with 0 for any that it never saw."""
    return SensingErrors(calibration.pfa or 0.0, calibration.pmd or 0.0)


def statistic_named(name: str, arguments: Mapping[str, object] | None) -> Statistic:
    """Make one of our statistics, or import and make a user's own."""
    if "," in name:
        raise ScenarioError("Only `roc` and `sweep` compare several detectors. Give one.")
    make = STATISTICS.get(name) or load_class(name, "detector")
    try:
        source: Statistic = make(**(arguments or {}))
    except (Exception, SystemExit) as error:
        raise ScenarioError(
            f"Cannot make the detector {name}: {in_words(error)}. Check --detector-args."
        ) from error
    if not hasattr(source, "statistic"):
        raise ScenarioError(f"The detector {name} needs a method statistic(samples). Add one.")
    return source
