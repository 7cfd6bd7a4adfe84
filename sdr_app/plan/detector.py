"""The plan of a detector: energy detection, another test statistic, or only two error rates."""

from collections.abc import Mapping
from dataclasses import dataclass

from policy import SensingErrors
from sdr_app.errors import ScenarioError, in_words
from sdr_app.own_code.classes import load_class
from sensing import Calibration, Detector, EnergyDetector, OperatingPoint
from sensing.fusion.calibration import FusedCalibration, SensorCalibration
from sensing.statistics import STATISTICS, Statistic, StatisticCalibration, StatisticDetector

AnyCalibration = Calibration | StatisticCalibration | FusedCalibration
"""A calibration of any detector.

Each type has the error rates, `channels`, `usable_channels` and `findings`.
"""


@dataclass(frozen=True)
class CalibrationLength:
    """How long to calibrate for."""

    most_blocks: int
    """The largest number of blocks to take from each channel."""
    may_end_early: bool


@dataclass(frozen=True)
class EnergyPlan:
    """The energy detector, and how its threshold is placed."""

    point: OperatingPoint
    length: CalibrationLength
    knows_noise: bool = False
    """Whether calibration uses ground truth to find the blocks that contain only noise."""


@dataclass(frozen=True)
class StatisticPlan:
    """The plan of a detector that uses a test statistic other than energy."""

    name: str
    arguments: Mapping[str, object]
    pfa: float
    threshold: float | None
    """A fixed threshold, or None. With a fixed threshold, `pfa` only sets the calibration's length.
    """
    length: CalibrationLength
    fallback_pfas: tuple[float, ...] = ()
    """With several sensors, each sensor's false-alarm rate when only 1, 2, ... of them respond."""


DetectorPlan = EnergyPlan | StatisticPlan | SensingErrors


def make_detector(
    calibration: SensorCalibration,
    follow_floor: bool,
    statistic: Statistic | None = None,
    may_calibrate_anew: bool = False,
) -> Detector:
    """Build the detector for a calibration. Every detector except energy needs `statistic`."""
    if isinstance(calibration, Calibration):
        return EnergyDetector(calibration, follow_floor, may_calibrate_anew)
    assert statistic is not None
    return StatisticDetector(statistic, calibration.threshold)


def errors_of(calibration: AnyCalibration) -> SensingErrors:
    """Return the error rates that a calibration expects. An unknown rate is returned as 0."""
    return SensingErrors(calibration.pfa or 0.0, calibration.pmd or 0.0)


def statistic_named(name: str, arguments: Mapping[str, object] | None) -> Statistic:
    """Create a built-in test statistic, or import and create a user's own."""
    if "," in name:
        raise ScenarioError(
            f"Several detectors were given ({name}), but only `roc` and `sweep` can compare "
            "detectors. Give one detector."
        )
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
