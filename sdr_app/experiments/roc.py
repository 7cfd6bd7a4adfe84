"""Measure a detector's probability of detection against its false-alarm rate and against SNR.

The detector is calibrated as in a run, on blocks of noise, once for each target false-alarm rate.
It then measures new blocks, with and without a signal. So if calibration sets a threshold wrongly,
the results show it.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path

import numpy as np

from emulator import AirConfig
from policy.protocol import Floats
from sdr_app.analysis.roc_result import ROC, Roc, RocCurve
from sdr_app.errors import ScenarioError
from sdr_app.experiments.blocks import (
    Block,
    blocks_of,
    for_one_channel,
    independent_blocks,
    spread_out,
)
from sdr_app.experiments.roc_detectors import Tested, TestedEnergy, calibrated
from sdr_app.experiments.roc_points import Trials
from sdr_app.experiments.sweep.values import values_of
from sdr_app.jobs import Job
from sdr_app.progress import Progress, shown_in_notebooks
from sdr_app.radios.emulated.air import air_for, readings_of
from sdr_app.reports.pages import roc_page
from sdr_app.runlog.files import check_free, save_folder, write_whole
from sdr_app.runlog.run_folder import REPORT, SCENARIO
from sdr_app.scenario import EmulatorSection, Scenario, defaults
from sdr_app.scenario.catalogue import SETTINGS
from sdr_app.scenario.detector import check_fusion, textbook_detector
from sdr_app.scenario.flat import as_text
from sdr_app.scenario.keys import ENERGY
from sdr_app.scenario.unused import notes_on_settings
from sdr_app.text_files import storable
from sensing.interrupts import uninterrupted

TRIALS = 5000
_TARGETS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
_SNR_OFFSETS_DB = (-8, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6)
_CALIBRATION_BLOCKS = 8192
COMPARABLE = ("sensors", "fusion", "snr_db")
_MOST_CURVES = 12
_HOLDS_SIGNALS = (
    "The noise recording has more than one power level, so it may contain signals. Detecting "
    "such a signal is counted as a false alarm. The signals are also counted as part of the "
    "noise power when the SNR is set. Use --noise-range to select a part of the recording that "
    "has no signals."
)
_BLANKS = (
    "The noise contains impulses. The energy detector removes (blanks) the impulses before it "
    "measures the power."
)
_USED = {key for key, setting in SETTINGS.items() if Job.ROC in setting.used_by}
_WAVEFORMS = {"gaussian": "a Gaussian signal", "qpsk": "QPSK", "ofdm": "OFDM"}


@shown_in_notebooks
def run_roc(
    scenario: Scenario,
    out: str | Path | None = None,
    progress: Progress | None = None,
    *,
    trials: int = TRIALS,
    compare: Mapping[str, object] | None = None,
) -> Roc:
    """Measure the detector on the scenario's emulated noise and signal, and save the results.

    If the scenario has no `snr_db`, an SNR is chosen at which the textbook energy detector detects
    about 3 signals in 4. If there are several detectors, all are tested on the same blocks. If
    Ctrl-C or an error ends the measurement, the finished trials are saved before the exception is
    raised.

    Args:
        scenario: Supplies the detector, samples, SNR, sensors, seed and `emulator` section.
        out: A new or empty folder. Default: a new folder under ./runs.
        progress: An object that the job keeps up to date, for another thread to read.
        trials: The number of blocks to test at each SNR, and also the number without a signal.
        compare: Lists of `sensors`, `fusion` or `snr_db`. Each combination gets a curve.
    """
    check_free(out)
    progress, samples = progress or Progress(), scenario.samples or defaults.SAMPLES
    telling_db = round(10 * math.log10(3.2 / math.sqrt(samples)))
    on_settings = notes_on_settings(scenario, Job.ROC)
    scenario = for_one_channel(scenario, Job.ROC).with_defaults(samples=samples, snr_db=telling_db)
    cases = _cases(scenario, compare or {})
    scenario, sensors = cases[0], range(max(case.sensor_count for case in cases))
    air, names = air_for(scenario), scenario.detector.split(",")
    if trials < 1:
        raise ScenarioError(f"The number of trials is {trials}. Give 1 or more.")
    independent = independent_blocks(air, samples, trials)

    def blocks(snr_db: float | None, count: int, series: int, sensor: int) -> Iterator[Block]:
        order = spread_out(count) if series else None  # Series 0 is calibration, in time order.
        for block in blocks_of(air, snr_db, samples, count, series, order=order, sensor=sensor):
            yield block
            progress.done += 1

    # A noise recording always needs the energy detector, which checks the recording for signals.
    needed = dict.fromkeys([*names, *[ENERGY] * bool(air.noise)])
    progress.begin("Calibrating", len(needed) * len(sensors) * _CALIBRATION_BLOCKS)
    tested = {
        name: [calibrated(name, scenario, blocks(None, _CALIBRATION_BLOCKS, 0, n)) for n in sensors]
        for name in needed
    }

    snrs_db = [air.snr_db + offset for offset in _SNR_OFFSETS_DB]
    snrs_db += sorted({case.snr_db or 0 for case in cases} - set(snrs_db))
    conditions = [None, *snrs_db]
    progress.begin("Measuring", len(conditions) * len(sensors) * trials)
    all_series = [
        ([tested[name][sensor] for name in names], blocks(snr_db, trials, series, sensor))
        for series, snr_db in enumerate(conditions, start=1)
        for sensor in sensors
    ]
    measured, cause = _measure(all_series, trials)
    trials = len(measured)
    independent = min(independent, trials)
    measured = measured.reshape(trials, len(conditions), len(sensors), len(names))

    def curve(name: str, case: Scenario) -> RocCurve:
        count, column = case.sensor_count, names.index(name)
        values = {each: measured[:, n, :count, column] for n, each in enumerate(conditions)}
        own = Trials(textbook_detector(case, samples), tested[name][:count], values, independent)
        return RocCurve(
            detector=name,
            points=[own.point(pfa, case.snr_db or 0) for pfa in _TARGETS],
            snr_points=[own.point(defaults.PFA, snr_db) for snr_db in sorted(snrs_db)],
            fusion=case.sensor_fusion,
        )

    first, *others = curves = [curve(name, case) for name in names for case in cases]
    energy = next(iter(tested.get(ENERGY, ())), None)
    of_powers = energy.usual if isinstance(energy, TestedEnergy) else None
    blanks = ENERGY in names and of_powers and of_powers.blanked_channels
    holds_signals = air.noise and of_powers and of_powers.heard_channels
    warnings = [*[_HOLDS_SIGNALS] * bool(holds_signals), *(tested[n][0].warning for n in names)]
    roc = Roc(
        samples=samples,
        snr_db=air.snr_db,
        seed=air.seed,
        trials=trials,
        signal=_WAVEFORMS[air.waveform],
        noise=storable(_noise_in_words(scenario.emulator or EmulatorSection())),
        detector=first.detector,
        points=first.points,
        snr_points=first.snr_points,
        other_curves=others,
        fusion=first.fusion,
        propagation=scenario.replace(sensors=len(sensors)).propagation,
        readings=list(readings_of(scenario, None)),
        notes=[
            *[f"The measurement ended early, after {trials:,} trials."] * bool(cause),
            *on_settings,
            *[_BLANKS] * bool(blanks),
            *_on_recording(air, independent, trials),
        ],
        warning=next(filter(None, [*warnings, *_missed_targets(curves)]), None),
    )
    files = {
        SCENARIO: scenario.replace(seed=air.seed).to_yaml(),
        ROC: roc.model_dump_json(indent=1),
    }
    with uninterrupted():
        roc.folder = save_folder(out, files)
        write_whole(roc.folder / REPORT, roc_page(roc))
    if cause:
        cause.add_note(f"The results of the first {trials:,} trials are saved in {roc.folder}.")
        raise cause
    return roc


def _cases(scenario: Scenario, compare: Mapping[str, object]) -> list[Scenario]:
    """Make a scenario for each ROC curve, that is, for each combination of the listed values.

    With a single sensor the fusion rule has no effect, so only one curve is made for all rules.
    """
    if unknown := set(compare) - set(COMPARABLE):
        raise ScenarioError(
            f"A ROC cannot compare several values of {unknown.pop()}. It can compare only these "
            f"settings: {', '.join(COMPARABLE)}."
        )
    lists = {key: values_of(key, given) for key, given in compare.items()}
    if math.prod(map(len, lists.values())) > _MOST_CURVES:
        raise ScenarioError(
            f"One figure can show at most {_MOST_CURVES} curves, and each combination of the "
            "listed values is a curve. Give shorter lists."
        )
    cases: dict[object, Scenario] = {}
    for values in product(*lists.values()):
        case = scenario.replace(**dict(zip(lists, values, strict=True)))
        case = case.replace(fusion=None) if case.sensor_count == 1 else case
        check_fusion(case)
        cases.setdefault((case.sensor_fusion, case.snr_db), case)
    return list(cases.values())


def _measure(
    all_series: list[tuple[list[Tested], Iterator[Block]]], trials: int
) -> tuple[Floats, BaseException | None]:
    """Measure one block of every series with every detector, and repeat this `trials` times.

    Returns the measured values, indexed by trial, series and detector, for the complete trials
    only. Also returns the exception that ended the trials early, or None if all trials finished.
    """
    values, done = np.empty((trials, len(all_series), len(all_series[0][0]))), 0
    try:
        while done < trials:
            for row, (detectors, blocks) in zip(values[done], all_series, strict=True):
                samples, _ = next(blocks)
                row[:] = [each.measure(samples) for each in detectors]
            done += 1
    except BaseException as error:
        if not done:
            raise
        return values[:done], error
    return values, None


def _noise_in_words(section: EmulatorSection) -> str:
    source = f"the noise of {Path(section.noise).name}" if section.noise else "white noise"
    used = {name for name, _ in section if f"emulator.{name}" in _USED}
    told_elsewhere = {"waveform", "noise", "noise_format", "fading", "shadowing_db"}
    changed = section.model_dump(exclude_defaults=True, include=used - told_elsewhere)
    listed = ", ".join(f"{key} {as_text(value)}" for key, value in changed.items())
    return f"{source} ({listed})" if listed else source


def _missed_targets(curves: list[RocCurve]) -> Iterator[str]:
    """Yield a warning for each measured false-alarm rate that is far from its target.

    Far means that its whole confidence interval is below half the target, or above twice the
    target.
    """
    for curve in curves:
        cause = (
            f"The detector {curve.detector} may be returning the same value for many blocks, "
            "instead of a continuous score"
        )
        if curve.detector == ENERGY:
            cause = "Calibration sets the threshold wrongly for this noise"
        for point in reversed(curve.points):
            low, high = point.pfa_interval
            if not low / 2 <= point.target_pfa <= 2 * high:
                yield (
                    f"{cause}: a threshold set for a false-alarm rate of {point.target_pfa:g} "
                    f"gives a measured false-alarm rate of {point.pfa:.4f}. Rely on the measured "
                    "rate, and not on the target."
                )


def _on_recording(air: AirConfig, independent: int, trials: int) -> list[str]:
    if not air.noise:
        return []
    few = f" That part contains only {independent:,} independent blocks." * (independent < trials)
    return [
        f"Calibration and the trials use the same part of the noise recording.{few} Noise "
        "recorded at another time may give more false alarms."
    ]
