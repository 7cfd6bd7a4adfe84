"""From a scenario to the detector: its operating point, and the one place where it is built."""

from sdr_app.errors import ScenarioError
from sdr_app.scenario import defaults
from sdr_app.scenario.model import Scenario
from sensing import Calibration, Detector, EnergyDetector, OperatingPoint


def make_detector(calibration: Calibration, follow_floor: bool) -> Detector:
    """Build the detector that a calibration is for."""
    return EnergyDetector(calibration, follow_floor)


def with_operating_point(scenario: Scenario, pfa: float = defaults.PFA) -> Scenario:
    """If nothing places the threshold, keep false alarms under `pfa`, with a margin."""
    is_for_misses = scenario.pmd is not None and scenario.weakest_snr_db is not None
    if is_for_misses or scenario.pfa is not None or scenario.threshold_dbfs is not None:
        return scenario
    return scenario.replace(pfa=pfa, keep_margin=scenario.keep_margin is not False)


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
