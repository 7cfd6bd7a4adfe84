"""The settings of the detector that a job uses.

The detector is the energy detector, or a detector with another test statistic. In theory and
simulation it is described only by its false-alarm and missed-detection rates.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from policy import SensingErrors
from sdr_app.errors import ScenarioError, in_words
from sdr_app.own_code.classes import load_class
from sensing import Calibration, Detector, EnergyDetector, OperatingPoint
from sensing.fusion.calibration import FusedCalibration, SensorCalibration
from sensing.statistics import STATISTICS, Statistic, StatisticCalibration, StatisticDetector

AnyCalibration = Calibration | StatisticCalibration | FusedCalibration
"""The result of calibrating a detector of any kind.

Each of these types has the error rates `pfa` and `pmd`, and the attributes `channels`,
`usable_channels` and `findings`.
"""


@dataclass(frozen=True)
class CalibrationLength:
    """How long to calibrate for."""

    most_blocks: int
    """The most blocks that one sensor's own calibration takes from a channel, on average."""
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
    """A fixed threshold for the test statistic, or None if calibration sets the threshold.

    With a fixed threshold, the false-alarm rate `pfa` only decides how long calibration takes.
    """
    length: CalibrationLength
    fallback_pfas: tuple[float, ...] = ()
    """The false-alarm rate that each sensor should use if some of the sensors do not respond.

    The first value applies when only one sensor responds, the second when two respond, and so on.
    The tuple is empty if there is only one sensor.
    """


DetectorPlan = EnergyPlan | StatisticPlan | SensingErrors


def make_detector(
    calibration: SensorCalibration,
    follow_floor: bool,
    statistic: Statistic | None = None,
    may_calibrate_anew: bool = False,
) -> Detector:
    """Build a detector from the result of its calibration.

    `statistic` computes the test statistic. It is required for every detector except the energy
    detector.
    """
    if isinstance(calibration, Calibration):
        return EnergyDetector(calibration, follow_floor, may_calibrate_anew)
    assert statistic is not None
    return StatisticDetector(statistic, calibration.threshold)


def errors_of(calibration: AnyCalibration) -> SensingErrors:
    """Return the false-alarm and missed-detection rates that a calibration predicts.

    An error rate that the calibration does not know is returned as 0.
    """
    return SensingErrors(calibration.pfa or 0.0, calibration.pmd or 0.0)


def statistic_named(name: str, arguments: Mapping[str, object] | None) -> Statistic:
    """Create the object that computes the named detector's test statistic.

    `name` is a built-in detector, or `module:Class` for a custom detector, which is then imported.
    """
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
