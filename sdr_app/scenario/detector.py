"""From a scenario to the detector: its operating point, and the one place where it is built."""

from collections.abc import Mapping

from policy import SensingErrors
from sdr_app.errors import ScenarioError, in_words
from sdr_app.scenario import defaults
from sdr_app.scenario.model import Scenario
from sdr_app.scenario.own_class import load_class
from sensing import Calibration, Detector, EnergyDetector, OperatingPoint
from sensing.statistics import STATISTICS, Statistic, StatisticCalibration, StatisticDetector

AnyCalibration = Calibration | StatisticCalibration


def make_detector(
    calibration: AnyCalibration, follow_floor: bool, statistic: Statistic | None = None
) -> Detector:
    """Build the detector that a calibration is for. Any but energy needs its `statistic`."""
    if isinstance(calibration, Calibration):
        return EnergyDetector(calibration, follow_floor)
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


def with_operating_point(scenario: Scenario, pfa: float = defaults.PFA) -> Scenario:
    """If nothing places the threshold, keep false alarms under `pfa`, with a margin."""
    if not scenario.senses_energy:  # A quantile has no margin, and a rare one takes long to find.
        scenario = scenario.replace(keep_margin=None)
        is_fixed = scenario.detector_threshold is not None
        return scenario if is_fixed else scenario.with_defaults(pfa=defaults.PFA)
    is_for_misses = scenario.pmd is not None and scenario.weakest_snr_db is not None
    if is_for_misses or scenario.pfa is not None or scenario.threshold_dbfs is not None:
        return scenario
    return scenario.replace(pfa=pfa, keep_margin=scenario.keep_margin is not False)


def check_operating_point(scenario: Scenario) -> None:
    """Refuse rates that no threshold could be placed for. A stated threshold needs none."""
    if scenario.senses_energy or scenario.detector_threshold is None:
        operating_point_of(scenario)


def operating_point_of(scenario: Scenario) -> OperatingPoint:
    """Read how the threshold is to be placed, and refuse a rate that no real detector can hold."""
    scenario = with_operating_point(scenario)
    if scenario.pfa is not None and not 1e-12 <= scenario.pfa <= 0.5:
        raise ScenarioError(f"pfa is {scenario.pfa}: a detector is calibrated for 1e-12 to 0.5.")
    return OperatingPoint(
        scenario.pfa,
        keep_margin=bool(scenario.keep_margin),
        pmd=None if scenario.weakest_snr_db is None else scenario.pmd,
        weakest_snr_db=scenario.weakest_snr_db,
        threshold_dbfs=scenario.threshold_dbfs,
    )
