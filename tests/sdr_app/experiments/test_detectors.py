"""Detectors other than energy, in every job that takes one, and the blocks to train them on."""

import json
import math

import numpy as np
import pytest

from sdr_app import (
    Scenario,
    ScenarioError,
    load_scenario,
    make_dataset,
    report,
    run,
    run_roc,
    run_survey,
    run_sweep,
)
from sdr_app.envs import SpectrumEnv
from sdr_app.experiments.blocks import blocks_of
from sdr_app.experiments.roc_detectors import calibrated
from sdr_app.own_code.source import source_digest
from sdr_app.radios.emulated.air import air_for
from sdr_app.scenario.noise_reference import NoiseReference, noise_blocks_in
from sensing import CalibrationError, mean_powers
from sensing.statistics import Eigenvalue, StatisticCalibration, StatisticDetector
from tests.policy.test_estimation import markov
from tests.sdr_app.experiments.test_choosing_channels import recording
from tests.support import (
    air_config,
    assert_share,
    failed_checks,
    pluto_with_truth,
    read_log,
    sdr_app,
)

MINE = """
import numpy as np
from pathlib import Path

Path("imported").touch()

class Peak:
    def __init__(self, bins):
        self.bins = bins

    def statistic(self, samples):
        return (np.abs(np.fft.fft(samples.reshape(-1, self.bins))) ** 2).mean(axis=0).max()
"""
QUICK = Scenario(channels=3, samples=64, slots=1500, seed=1)


class Power:
    def __init__(self, sign=1):
        self.sign = sign

    def statistic(self, samples):
        return self.sign * np.var(samples)


class Giving:
    def __init__(self, result):
        self.statistic = result


def noise(*shape, seed=1):
    return np.random.default_rng(seed).normal(0, 1, (*shape, 2)).astype("f4").view("c8")[..., 0]


@pytest.mark.parametrize("blocks", [299, 250])
def test_a_threshold_gives_new_noise_the_false_alarms_that_it_states_whatever_the_law(blocks):
    rng = np.random.default_rng(1)
    found = [StatisticCalibration.of("x", [rng.random(blocks)], [], 0.01) for _ in range(2000)]
    rates = [1 - each.threshold for each in found]
    assert abs(np.mean(rates) - found[0].pfa) < 4 * np.std(rates) / math.sqrt(len(rates))
    assert found[0].pfa == pytest.approx(0.01, abs=0.5 / blocks)
    assert found[0].pfa_error == pytest.approx(np.std(rates), rel=0.25)


def test_too_little_noise_for_a_threshold_is_refused():
    with pytest.raises(CalibrationError, match="at least 200 blocks of noise"):
        StatisticCalibration.of("x", [range(199)], [], 0.01)


def test_a_channel_whose_noise_takes_the_false_alarms_is_named():
    idle = np.random.default_rng(1).normal(0, 1, (4, 1000))
    assert not StatisticCalibration.of("x", idle, [], 0.01).warnings()
    idle[2] += 2
    assert "is different: 2." in StatisticCalibration.of("x", idle, [], 0.01).warnings()[0]


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (lambda _: math.nan, "returned nan"),
        (abs, "one real number"),
        (lambda _: 1 / 0, "ZeroDivision"),
    ],
)
def test_a_statistic_that_gives_no_number_is_an_error(result, words):
    with pytest.raises(CalibrationError, match=words):
        StatisticDetector(Giving(result), 1).decide(noise(16), 0)


def test_a_statistic_gets_no_blank_block_and_cannot_change_the_samples():
    detector, samples = StatisticDetector(Giving(lambda own: own.fill(0) or 1), 1), noise(16)
    assert detector.decide(samples, 0)[:2] == ("ok", True)
    assert detector.decide(samples, 0, clipped_share=0.5).status == "clipped"
    slot = detector.decide_all([samples, 0 * samples], [0, 1])
    assert [decision[:2] for decision in slot] == [("blank", False)] * 2


def test_the_eigenvalue_ratio_is_that_of_the_covariance_whatever_the_level_and_the_dc():
    white = noise(200_001)
    coloured = white[1:] + 1j * white[:-1]  # Its covariance over two samples is 2, and 1 beside.
    assert Eigenvalue(2).statistic(coloured) == pytest.approx(3, rel=0.02)
    assert Eigenvalue(2).statistic(100 + coloured / 10) == pytest.approx(3, rel=0.02)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"detector": "eigenvalues"}, "give energy, eigenvalue"),
        ({"detector": dict}, "method statistic"),
        ({"detector": "eigenvalue", "threshold_dbfs": -30}, "apply only to the energy detector"),
        ({"detector": "eigenvalue", "detector_threshold": 2, "pfa": 0.1}, "combined with pfa"),
        ({"detector": "energy,eigenvalue"}, "Give one"),
        ({"detector": "eigenvalue", "detector_args": "window=1"}, "Check --detector-args"),
        ({"detector": "collections:Counter"}, "needs a method statistic"),
    ],
)
def test_a_detector_that_cannot_be_used_is_refused_before_there_is_a_folder(
    tmp_path, settings, words
):
    with pytest.raises(ScenarioError, match=words):
        run(Scenario(**settings), tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_a_users_detector_goes_through_roc_and_run_and_is_never_imported_unasked(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    named = ["--detector", "mine:Peak", "--detector-args", "bins=4"]
    flags = [*named, "--samples", 128, "--snr-db", -4, "--seed", 1, "--json"]
    roc = json.loads(sdr_app("roc", *flags, "--trials", 2000, cwd=tmp_path).stdout)
    done = sdr_app("run", *flags, "--check", "--record", "--out", "a", cwd=tmp_path)
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["theory"]["verdict"]) == (0, "agrees")
    assert summary["theory"]["predicted"] < summary["theory"]["ideal"] - 0.03
    low, high = roc["points"][3]["pd_interval"]
    assert low - (high - low) < 1 - summary["detector"]["pmd"] < high + (high - low) < 0.9

    (tmp_path / "imported").unlink()
    assert json.loads(sdr_app("report", "a", "--json", cwd=tmp_path).stdout) == summary
    replay = ["run", "--radio", "a/recording.sigmf-meta", "--out", "b"]
    assert "give --detector mine:Peak" in sdr_app(*replay, cwd=tmp_path).stderr
    assert not (tmp_path / "imported").exists()
    done = sdr_app(*replay, *named[:2], "--detector-threshold", 1, cwd=tmp_path)
    assert "were not used: detector_threshold" in done.stderr
    first, again = read_log(tmp_path / "a"), read_log(tmp_path / "b")
    assert [row["sensed_idle"] for row in again] == [row["sensed_idle"] for row in first]
    labels = json.loads((tmp_path / "a/recording.sigmf-meta").read_text())["annotations"]
    truth = [str(int(label["sdr_app:truth"] == "idle")) for label in labels]
    assert truth == [row["true_idle"] for row in first]


@pytest.mark.slow
def test_eigenvalue_passes_the_snr_wall_and_is_blind_to_a_white_signal(tmp_path):
    wall = Scenario(detector="energy,eigenvalue", samples=4096, snr_db=-8, seed=1)
    roc = run_roc(wall.replace(emulator={"waveform": "qpsk", "wander_db": 1}), tmp_path, trials=500)
    energy, eigenvalue = (curve.usual_point(-8) for curve in roc.curves)
    assert (energy.pd < 0.1, eigenvalue.pd > 0.95) == (True, True)
    assert_share(500 * eigenvalue.pfa, 500, 0.01)
    assert "eigenvalue detects" in (tmp_path / "report.html").read_text()

    summary = run(QUICK.replace(detector="eigenvalue"), tmp_path / "white")
    assert summary.theory.verdict == "not_applicable"
    assert "cannot distinguish busy from idle" in summary.theory.reasons[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"users": 2, "policy": "partition", "samples": 256, "slots": 500, "pfa": 0.05},
        {"mean_idle_ms": 40, "mean_busy_ms": 20},
        {"detector_threshold": 1.15e-4, "snr_db": -3},
        {"sensed_channels": 2, "pfa": 0.2},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_other_kinds_of_run_agree_with_theory(tmp_path, settings):
    summary = run(QUICK.replace(detector=Power, **settings), tmp_path)
    assert summary.theory.verdict == "agrees", summary.theory.reasons
    assert len(summary.statistic_calibrations) == settings.get("users", 1)
    stated = settings.get("detector_threshold")
    assert (summary.statistic_calibrations[0].threshold == stated) == bool(stated)


@pytest.mark.slow
def test_noise_that_rises_after_calibration_is_caught(tmp_path):
    air = QUICK.replace(emulator={"floor_step_db": 2, "step_slot": 1000}, slots=3000, pfa=0.1)
    assert "false_alarms" in failed_checks(run(air.replace(detector=Power), tmp_path))


@pytest.mark.slow
def test_a_detector_that_is_upside_down_sends_nothing(tmp_path):
    with pytest.raises(
        CalibrationError, match=r"Nothing was transmitted.*higher on a busy channel"
    ):
        run(QUICK.replace(detector=Power(-1), jammer="sweep", samples=256, pfa=0.1), tmp_path)


class Smoothed:
    level = 0.0

    def statistic(self, samples):
        self.level = 0.8 * self.level + 0.2 * np.var(samples)
        return self.level


@pytest.mark.slow
@pytest.mark.parametrize(
    ("detector", "words"),
    [(Smoothed, "keeps no state"), (Giving(lambda x: np.var(x) > 1.2e-4), " a continuous score")],
)
def test_a_detector_with_a_memory_or_with_no_score_is_warned_of(tmp_path, detector, words):
    scenario = QUICK.replace(detector=detector, slots=200)
    assert words in run_roc(scenario, tmp_path / "roc", trials=200).warning
    assert words in run(scenario, tmp_path / "run").warnings[0]


@pytest.mark.slow
def test_a_detectors_parameter_is_swept(tmp_path):
    grid = {"runs": True, "vary": {"detector.sign": [1, -1]}}
    swept = run_sweep(QUICK.replace(detector=Power, slots=200, pfa=0.1, sweep=grid), tmp_path)
    assert (swept.columns()["detector.sign"], swept.columns()["misses"]) == ([1, -1], [0, 1])


@pytest.mark.slow
def test_on_a_pluto_it_is_calibrated_by_the_truth(tmp_path):
    with pluto_with_truth(air_config(snr_db=-5)) as (_, where):
        summary = run(Scenario(detector=Power, pfa=0.1, slots=600, samples=256, **where), tmp_path)
    assert summary.theory.verdict == "agrees", summary.theory.reasons


@pytest.mark.slow
def test_without_truth_it_needs_noise_samples_and_theory_says_that_it_cannot(tmp_path):
    (tmp_path / "quiet").mkdir()
    idle = markov([0.2] * 4, [0.8] * 4, 600, seed=1).astype(bool)
    quiet = recording(tmp_path / "quiet", np.ones((1000, 4), bool))
    for name in ("noise.npz", "noise.json"):
        flags = ["--channels", 4, "--samples", 64, "--save-noise-reference", tmp_path / name]
        assert sdr_app("doctor", "--radio", quiet, *flags).returncode == 0
    air = Scenario(radio=str(recording(tmp_path, idle)), channels=4, samples=64, detector=Power)
    with pytest.raises(ScenarioError, match="must be set on blocks that contain only noise"):
        run(air, tmp_path / "a")
    with pytest.raises(ScenarioError, match="needs noise samples"):
        run(air.replace(noise_reference=str(tmp_path / "noise.json")), tmp_path / "b")
    air = air.replace(noise_reference=str(tmp_path / "noise.npz"), pfa=0.1)
    with pytest.raises(ScenarioError, match="blocks of 64 samples, not 32"):
        run(air.replace(samples=32), tmp_path / "c")

    summary = run(air.replace(policy="fixed:1", p01=0.2, p11=0.8), tmp_path / "run")
    assert_share(600 * summary.throughput, idle[:, 1].sum(), 0.9)
    assert (summary.theory.verdict, summary.theory.predicted) == ("not_applicable", None)
    assert "can be counted only with ground truth" in summary.theory.reasons[0]
    assert report(tmp_path / "run").theory == summary.theory
    survey = run_survey(air.radio, air, tmp_path / "band")
    assert_share(2400 * (1 - survey.use.busy_share), idle.sum(), 0.9)
    assert run(air.replace(detector="energy"), tmp_path / "energy").calibration


@pytest.mark.slow
def test_a_sweep_a_survey_and_an_environment_use_the_detector(tmp_path):
    blind = QUICK.replace(detector="eigenvalue", slots=300, pfa=0.05)
    grid = {"runs": True, "vary": {"detector": "energy,eigenvalue"}}
    misses = run_sweep(QUICK.replace(slots=300, sweep=grid), tmp_path / "a").columns()["misses"]
    assert (misses[0], misses[1] > 0.9) == (0, True)
    assert "cannot distinguish busy" in run_survey("emulator", blind, tmp_path / "b").warning
    with pytest.warns(UserWarning, match="cannot distinguish busy"):
        SpectrumEnv(blind).close()


def test_a_dataset_is_balanced_at_each_snr_and_its_labels_are_true(tmp_path):
    flags = ["--snr-db", "-10..10 by 10", "--samples", 256, "--blocks", 200, "--seed", 1]
    assert sdr_app("dataset", *flags, "--out", tmp_path / "d.npz", fresh=True).returncode == 0
    with np.load(tmp_path / "d.npz") as file:
        samples, busy, snr_db, settings = (file[name] for name in file.files)
    assert (samples.shape, samples.dtype, busy.dtype) == ((600, 256), np.complex64, bool)
    assert len(np.unique(samples[:, 0])) == 600
    assert 0 < busy[:20].sum() < 20
    for level_db in (-10, 0, 10):
        for is_busy in (False, True):
            powers = mean_powers(samples[(snr_db == level_db) & (busy == is_busy)], False)
            expected = 1e-4 * (1 + is_busy * 10 ** (level_db / 10))
            assert (len(powers), powers.mean()) == (100, pytest.approx(expected, rel=4 / 160))

    (tmp_path / "again.yaml").write_text(str(settings))
    again = make_dataset(load_scenario(tmp_path / "again.yaml"), snr_db=[-10, 0, 10], blocks=200)
    assert np.array_equal(again.samples, samples)
    assert sdr_app("dataset", "--out", tmp_path / "d.npz").returncode == 2


def test_a_dataset_shares_no_block_with_a_roc_of_the_same_seed():
    scenario = Scenario(samples=16, seed=1, channels=1)
    made = make_dataset(scenario, snr_db=-100, blocks=20).samples[:, 0].round(6)
    tested = (blocks_of(air_for(scenario), None, 16, 10, series) for series in range(14))
    assert not {block[0].round(6) for series in tested for block, _ in series} & set(made)


def test_a_run_on_some_of_a_references_channels_gets_the_noise_of_those(tmp_path):
    channels = {"frequencies_hz": [1e9, 2e9, 3e9], "noise_dbfs": [0, 0, 0]}
    reference = NoiseReference(radio="x", sample_rate_hz=1e6, gain_db=None, **channels)
    (path := tmp_path / "noise.npz").write_bytes(reference.with_samples(blocks := noise(3, 5, 16)))
    assert np.array_equal(noise_blocks_in(str(path), [3e9, 2e9], 16), blocks[[2, 1]])


def test_a_roc_tests_on_no_block_that_it_was_calibrated_on(tmp_path):
    seen = []
    detector = Giving(lambda samples: seen.append(samples.tobytes()) or samples[0].real)
    run_roc(Scenario(detector=detector, samples=16, seed=1), tmp_path, trials=8)
    assert len(set(seen)) == len(seen) - 2 > 8192  # One is measured thrice, to look for a memory.


def test_in_a_roc_the_arguments_go_to_eigenvalue_unless_there_is_a_users_class():
    block = noise(64)
    for names, window in (("energy,eigenvalue", 2), ("eigenvalue,mine:Peak", 8)):
        scenario = Scenario(detector=names, detector_args="window=2")
        measured = calibrated("eigenvalue", scenario, [(block, 0.0)]).measure(block)
        assert measured == Eigenvalue(window).statistic(block)


def test_the_hash_of_a_trained_object_follows_its_weights():
    name = Scenario(detector=(model := Power(np.ones(1)))).detector
    before = source_digest(name)
    assert source_digest(name) == before
    model.sign[0] = 2
    assert source_digest(name) != before


@pytest.mark.slow
def test_a_run_makes_its_detector_once(tmp_path):
    made = []

    class Heavy(Power):
        def __init__(self):
            made.append(super().__init__())

    run(QUICK.replace(detector=Heavy, slots=100, pfa=0.1), tmp_path / "run")
    assert len(made) == 1
