"""From a scenario to the plan of its detector."""

from dataclasses import replace

from emulator import AirConfig
from policy import SensingErrors
from sdr_app.errors import ScenarioError
from sdr_app.plan.detector import CalibrationLength, EnergyPlan, StatisticPlan
from sdr_app.scenario import defaults
from sdr_app.scenario.keys import ENERGY
from sdr_app.scenario.model import Scenario
from sensing import OperatingPoint, TextbookDetector


def detector_of(
    settled: Scenario, length: CalibrationLength, is_for_sending: bool
) -> EnergyPlan | StatisticPlan:
    """Plan the detector of a radio. With several sensors, it is each sensor's own."""
    fusion = settled.sensor_fusion
    if settled.senses_energy:
        point = fusion.sensor_point(operating_point_of(settled))
        return EnergyPlan(
            replace(point, is_for_sending=is_for_sending), length, bool(settled.known_noise)
        )
    pfa, arguments = settled.pfa or defaults.PFA, settled.detector_args or {}
    fallback_pfas = (fusion.among(fewer).sensor_chance(pfa) for fewer in range(1, fusion.sensors))
    return StatisticPlan(
        settled.detector,
        arguments,
        fusion.sensor_chance(pfa),
        settled.detector_threshold,
        length,
        tuple(fallback_pfas),
    )


def textbook_detector(scenario: Scenario, samples: int) -> TextbookDetector:
    """Make the ideal detector for the scenario's sensors, fading and shadowing."""
    return TextbookDetector(samples, scenario.sensor_fusion, scenario.propagation)


def error_rates_of(stated: Scenario, samples: int) -> SensingErrors:
    """Take the stated error rates. With an SNR, the textbook detector supplies one left out.

    Fading, shadowing or a loss implies the emulator's usual SNR, if none is stated.
    """
    textbook, pfa, pmd = textbook_detector(stated, samples), stated.pfa, stated.pmd
    if stated.snr_db is None and stated.propagation.is_ideal:
        return SensingErrors(pfa or 0.0, pmd or 0.0)
    if pmd is None:
        pfa = defaults.PFA if pfa is None else pfa
        return SensingErrors(pfa, textbook.pmd(pfa, _snr_db(stated)))
    return SensingErrors(textbook.pfa(pmd, _snr_db(stated)) if pfa is None else pfa, pmd)


def _snr_db(scenario: Scenario) -> float:
    return AirConfig.snr_db if scenario.snr_db is None else scenario.snr_db


def check_fusion(scenario: Scenario) -> None:
    """Refuse soft fusion where there are no powers to add, or no threshold to place."""
    if not scenario.sensor_fusion.is_soft:
        return
    if set(scenario.detector.split(",")) != {ENERGY}:
        raise ScenarioError(
            "--fusion sum adds the sensors' powers, so it needs the energy detector. With another "
            "detector, give --fusion or, and, majority, or a number of votes."
        )
    if scenario.threshold_dbfs is not None:
        raise ScenarioError(
            "--fusion sum has one threshold for all the sensors, relative to their noise floors. "
            "Give --pfa in place of --threshold-dbfs."
        )


def with_operating_point(scenario: Scenario, pfa: float = defaults.PFA) -> Scenario:
    """If nothing places the threshold, keep false alarms under `pfa`, with a margin."""
    if not scenario.senses_energy:  # A quantile has no margin, and a rare one takes long to find.
        scenario = scenario.replace(keep_margin=None)
        return scenario.with_defaults(pfa=defaults.PFA)
    if scenario.known_noise and scenario.pmd is not None and scenario.pfa is None:
        scenario = _as_in_the_textbook(scenario)
    is_for_misses = scenario.pmd is not None and scenario.weakest_snr_db is not None
    if is_for_misses or scenario.pfa is not None or scenario.threshold_dbfs is not None:
        return scenario
    return scenario.replace(pfa=pfa, keep_margin=scenario.keep_margin is not False)


def _as_in_the_textbook(scenario: Scenario) -> Scenario:
    """Have `pmd` hold for the emulated primary users, as they arrive at the sensors."""
    is_fixed = (scenario.weakest_snr_db, scenario.threshold_dbfs) != (None, None)
    if scenario.propagation.is_ideal or is_fixed or scenario.snr_db is None:
        return scenario.with_defaults(weakest_snr_db=scenario.snr_db)
    return scenario.replace(pfa=error_rates_of(scenario, scenario.samples or defaults.SAMPLES).pfa)


def check_operating_point(scenario: Scenario) -> None:
    """Refuse rates that no threshold could be placed for. A stated threshold needs none."""
    check_fusion(scenario)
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
