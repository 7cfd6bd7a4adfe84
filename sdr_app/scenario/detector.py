"""Work out the detector's settings and error rates from a scenario."""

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
    """Return the settings of the detector for a run on a radio.

    If there are several sensors, the settings are for one sensor, and not for the fused decision.
    """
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
    """Return the false-alarm and missed-detection rates that theory and simulation assume.

    They are the scenario's `pfa` and `pmd`. If one is not given and the scenario has an SNR, it is
    computed for an ideal energy detector. If the scenario has fading, shadowing or a sensor loss
    but no SNR, the emulator's default SNR is used. Otherwise a missing error rate is 0.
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
    """Refuse `--fusion sum` with a detector other than energy, or with a fixed threshold."""
    if not scenario.sensor_fusion.is_soft:
        return
    if set(scenario.detector.split(",")) != {ENERGY}:
        raise ScenarioError(
            "--fusion sum adds the sensors' powers, so it needs the energy detector. With another "
            "detector, set --fusion to `or`, `and`, `majority`, or the number of sensors that "
            "must report busy."
        )
    if scenario.threshold_dbfs is not None:
        raise ScenarioError(
            "--threshold-dbfs cannot be used with --fusion sum. That rule compares the sum of "
            "the sensors' powers with a threshold that is relative to their noise floors, and "
            "not in dBFS. Give --pfa instead of --threshold-dbfs."
        )


def with_operating_point(scenario: Scenario, pfa: float = defaults.PFA) -> Scenario:
    """Return the scenario with a default rule for the detector's threshold, if it has no rule.

    The default rule keeps the false-alarm rate at or below `pfa`, with a safety margin. A detector
    other than the energy detector gets the usual false-alarm rate of a run, with no margin.
    """
    # Other detectors use a measured quantile as the threshold. It has no margin, and measuring it
    # for a very low false-alarm rate would take too long.
    if not scenario.senses_energy:
        scenario = scenario.replace(keep_margin=None)
        return scenario.with_defaults(pfa=defaults.PFA)
    if scenario.known_noise and scenario.pmd is not None and scenario.pfa is None:
        scenario = _as_in_the_textbook(scenario)
    is_for_misses = scenario.pmd is not None and scenario.weakest_snr_db is not None
    if is_for_misses or scenario.pfa is not None or scenario.threshold_dbfs is not None:
        return scenario
    return scenario.replace(pfa=pfa, keep_margin=scenario.keep_margin is not False)


def _as_in_the_textbook(scenario: Scenario) -> Scenario:
    """Return a scenario whose threshold gives the missed-detection rate `pmd` at `snr_db`.

    The error rate then applies to the emulated primary users' signals as they arrive at the
    sensors, after any fading, shadowing or loss.
    """
    is_fixed = (scenario.weakest_snr_db, scenario.threshold_dbfs) != (None, None)
    if scenario.propagation.is_ideal or is_fixed or scenario.snr_db is None:
        return scenario.with_defaults(weakest_snr_db=scenario.snr_db)
    return scenario.replace(pfa=error_rates_of(scenario, scenario.samples or defaults.SAMPLES).pfa)


def check_operating_point(scenario: Scenario) -> None:
    """Raise an error if no threshold can be set for the scenario's target error rates.

    The fusion rule is checked too. If `detector_threshold` fixes the threshold, the error rates are
    not checked.
    """
    check_fusion(scenario)
    if scenario.senses_energy or scenario.detector_threshold is None:
        operating_point_of(scenario)


def operating_point_of(scenario: Scenario) -> OperatingPoint:
    """Return the rule for setting the threshold: target error rates, or a fixed power level.

    Raises `ScenarioError` if the false-alarm rate `pfa` is outside the range 1e-12 to 0.5.
    """
    scenario = with_operating_point(scenario)
    if scenario.pfa is not None and not 1e-12 <= scenario.pfa <= 0.5:
        raise ScenarioError(
            f"pfa is {scenario.pfa}, but a detector can only be calibrated for a false-alarm rate "
            "from 1e-12 to 0.5. Give a value in that range."
        )
    return OperatingPoint(
        scenario.pfa,
        keep_margin=bool(scenario.keep_margin),
        pmd=None if scenario.weakest_snr_db is None else scenario.pmd,
        weakest_snr_db=scenario.weakest_snr_db,
        threshold_dbfs=scenario.threshold_dbfs,
    )
