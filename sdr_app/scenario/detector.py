"""From a scenario to the plan of its detector."""

from dataclasses import replace

from policy import SensingErrors
from sdr_app.errors import ScenarioError
from sdr_app.plan.detector import CalibrationLength, EnergyPlan, StatisticPlan
from sdr_app.scenario import defaults
from sdr_app.scenario.model import Scenario
from sensing import OperatingPoint
from sensing.energy import detection_probability, false_alarm_probability


def detector_of(
    settled: Scenario, length: CalibrationLength, is_for_sending: bool
) -> EnergyPlan | StatisticPlan:
    """Plan the detector of a radio."""
    if settled.senses_energy:
        return EnergyPlan(
            replace(operating_point_of(settled), is_for_sending=is_for_sending),
            length,
            bool(settled.known_noise),
        )
    pfa, arguments = settled.pfa or defaults.PFA, settled.detector_args or {}
    return StatisticPlan(settled.detector, arguments, pfa, settled.detector_threshold, length)


def error_rates_of(stated: Scenario, samples: int) -> SensingErrors:
    """Take the stated error rates. With an SNR, the textbook detector supplies one left out."""
    pfa, pmd = stated.pfa, stated.pmd
    if stated.snr_db is not None and pmd is None:
        pfa = defaults.PFA if pfa is None else pfa
        pmd = 1 - detection_probability(samples, pfa, stated.snr_db)
    elif stated.snr_db is not None and pmd is not None and pfa is None:
        pfa = false_alarm_probability(samples, pmd, stated.snr_db)
    return SensingErrors(pfa or 0.0, pmd or 0.0)


def with_operating_point(scenario: Scenario, pfa: float = defaults.PFA) -> Scenario:
    """If nothing places the threshold, keep false alarms under `pfa`, with a margin."""
    if not scenario.senses_energy:  # A quantile has no margin, and a rare one takes long to find.
        scenario = scenario.replace(keep_margin=None)
        return scenario.with_defaults(pfa=defaults.PFA)
    if scenario.known_noise and scenario.pmd is not None and scenario.pfa is None:
        scenario = scenario.with_defaults(weakest_snr_db=scenario.snr_db)  # As in the textbook.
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
