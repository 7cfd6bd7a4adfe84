"""What runs, surveys and their pages do when the floor is hard to find."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from sdr_app import Scenario, run, run_survey
from sdr_app.analysis.survey_result import Survey
from sdr_app.mac.calibration import calibrate
from sdr_app.progress import Progress
from sdr_app.radios.opening import open_rig
from sdr_app.reports.figures.calibration import calibration_plots
from sdr_app.reports.figures.run import run_plots
from sdr_app.scenario.model import without_displaced
from sdr_app.tables import read_trace
from tests.policy.test_estimation import markov
from tests.sensing.test_finding_the_floor import TWO_MODES, blocks_at, calibrated
from tests.support import public_capture, sdr_app

SELDOM_IDLE = markov([0.006] * 4, [0.87] * 4, 3000, seed=1).astype(bool)


def table(folder, levels_db):
    header = ",".join(f"ch{11 + column}" for column in range(levels_db.shape[1]))
    np.savetxt(folder / "levels.csv", levels_db, "%.1f", ",", header=header, comments="")
    return folder / "levels.csv"


@pytest.mark.parametrize("step_db", [0.1, 1, 2, 3, 4])
def test_a_table_that_is_seldom_idle_is_read_rightly_whatever_its_step(tmp_path, step_db):
    levels_db = np.random.default_rng(1).normal(
        np.where(SELDOM_IDLE, -93, -58), np.where(SELDOM_IDLE, 1, 3)
    )
    trace = read_trace(table(tmp_path, step_db * np.round(levels_db / step_db)))
    assert np.mean(trace.idle != SELDOM_IDLE) < 0.001
    assert trace.warning is None


def test_saturated_wifi_is_seldom_idle():
    trace = read_trace(public_capture("waca_wifi_saturated.csv"))
    assert trace.idle.mean(axis=0) == pytest.approx([0.035, 0.037, 0.047, 0.047], abs=0.004)
    assert trace.warning is None


def test_a_few_sweeps_share_one_floor(tmp_path):
    idle = np.tile(np.arange(20) % 4 != 0, (8, 1))
    trace = read_trace(
        table(tmp_path, np.random.default_rng(1).normal(np.where(idle, -95, -70), 0.5))
    )
    assert np.array_equal(trace.idle, idle)
    assert trace.warning is None
    assert "one noise floor for all channels" in trace.notes[0]


@pytest.mark.parametrize("rows", [8, 20])
def test_a_notch_is_not_silently_the_floor_of_a_short_sweep(tmp_path, rows):
    trace = read_trace(
        table(tmp_path, np.random.default_rng(1).normal([-107] * 2 + [-95] * 30, 0.5, (rows, 32)))
    )
    assert "is unknown" in trace.warning
    assert trace.calibration.channels_to_show()


def test_a_threshold_that_lost_its_sign_gets_a_note(tmp_path):
    path = table(tmp_path, np.where(SELDOM_IDLE, -93.0, -58))
    assert "85 is outside the range" in read_trace(path, threshold_db=85).notes[0]
    assert read_trace(path, threshold_db=-85).notes == ()


def test_raw_fft_bins_of_noise_are_idle_but_unknown_and_the_page_shows_them(tmp_path):
    path = table(
        tmp_path, -65 + 10 * np.log10(np.random.default_rng(1).exponential(size=(230, 20)))
    )
    survey = run_survey(path, out=tmp_path / "out")
    assert min(channel.idle_share for channel in survey.channels) > 0.98
    assert {channel.floor for channel in survey.channels} == {"unknown"}
    assert survey.warning.count("is unknown") == 1
    assert "--threshold-db" in survey.warning
    assert "reference" not in survey.warning
    assert Survey.read(survey.folder).doubted_channels == survey.doubted_channels
    page = (survey.folder / "report.html").read_text()
    assert "calibration measured on channel 15." in page
    assert "Another 4 channels with an uncertain calibration are not drawn" in page

    settled = run_survey(path, Scenario(threshold_db=-50), out=tmp_path / "settled")
    assert (settled.warning, settled.doubted_channels) == (None, {})


def verdict_on_calibration(summary):
    return next(each for each in summary.theory.checks if each.name == "calibration")


def test_a_run_with_two_readings_shows_them_and_the_weakest_snr_settles_it(tmp_path):
    path = tmp_path / "modes_100M_1M.cf32"
    blocks_at(TWO_MODES).astype(np.complex64).tofile(path)
    scenario = Scenario(radio=str(path), channels=1, samples=1024, seed=1)
    doubted = run(scenario, tmp_path / "doubted")
    assert verdict_on_calibration(doubted).status == "fail"
    assert sdr_app("report", tmp_path / "doubted").returncode == 0
    page = (tmp_path / "doubted" / "report.html").read_text()
    assert "calibration is uncertain (two_readings)" in page
    (plot,) = (each for each in run_plots(doubted) if each.name == "calibration-0")
    (fit,) = doubted.calibration.channels
    readings, *marks = plot.series
    lines_db = [fit.noise_dbfs, fit.threshold_dbfs, fit.other_threshold_dbfs]
    assert [each.x[0] for each in marks] == lines_db
    assert readings.x[np.argmax(readings.y)] == pytest.approx(-25, abs=0.3)

    for snr_db, idle_share in ((-6, 0.3), (0, 0.6)):
        settled = run(scenario.replace(weakest_snr_db=snr_db), tmp_path / str(snr_db))
        assert verdict_on_calibration(settled).status == "pass"
        assert settled.calibration.rule == "margin"
        assert settled.throughput == pytest.approx(idle_share, abs=0.01)


def test_ground_truth_makes_two_readings_harmless(tmp_path):
    summary = run(Scenario(snr_db=-5, slots=300, seed=1), tmp_path)
    assert summary.calibration.doubted("two_readings")
    assert verdict_on_calibration(summary).status == "pass"


@pytest.mark.parametrize(("idle_share", "agrees"), [(0.6, True), (0.3, False)])
def test_a_stated_model_tests_the_reading_that_was_taken(tmp_path, idle_share, agrees):
    path = tmp_path / "modes_100M_1M.cf32"
    blocks_at(TWO_MODES).astype(np.complex64).tofile(path)
    model = {"p01": idle_share, "p11": idle_share}
    summary = run(
        Scenario(radio=str(path), channels=1, samples=1024, seed=1, **model), tmp_path / "r"
    )
    assert (summary.theory.verdict == "agrees") == agrees


def test_a_run_that_sensed_nothing_idle_does_not_agree(tmp_path):
    scenario = Scenario(channels=2, p01=0, p11=0, slots=2000, seed=1, threshold_dbfs=-35)
    summary = run(scenario, tmp_path)
    assert summary.throughput == summary.theory.predicted == 0
    assert summary.theory.verdict != "agrees"
    assert "No slot was sensed idle" in summary.theory.checks[-1].evidence


@pytest.mark.parametrize(
    ("given", "kept"),
    [({"weakest_snr_db": 0}, {"pfa", "keep_margin"}), ({"weakest_snr_db": 0, "pmd": 0.1}, set())],
)
def test_the_weakest_snr_alone_leaves_a_stored_margin(given, kept):
    assert set(without_displaced({"pfa": 0.01, "keep_margin": True}, given)) == kept


def test_a_doubt_about_a_tables_units_does_not_hide_one_about_its_floor(tmp_path):
    warning = read_trace(
        table(tmp_path, np.random.default_rng(1).normal(95, 1, (200, 2)).round())
    ).warning
    assert "--units minus-db" in warning
    assert "could not confirm that the lowest power level is noise" in warning


def test_of_too_many_channels_in_doubt_the_unproven_are_drawn():
    (unknown,) = calibrated(blocks_at({-60: 100})).channels
    doubted = dict.fromkeys(range(16), replace(unknown, doubts=("always_busy",))) | {16: unknown}
    assert [plot.name for plot in calibration_plots(doubted, "dB")][-1] == "calibration-16"


@pytest.mark.parametrize(("sender", "idle_share"), [(None, 0.6), (SimpleNamespace(burst_s=0), 0.3)])
def test_a_rig_that_sends_takes_a_close_second_level_for_a_user(tmp_path, sender, idle_share):
    path = tmp_path / "modes_100M_1M.cf32"
    blocks_at(TWO_MODES).astype(np.complex64).tofile(path)
    with open_rig(Scenario(radio=str(path), channels=1, samples=1024)) as rig:
        (fit,) = calibrate(replace(rig, sender=sender), Progress()).channels
    assert fit.idle_share == pytest.approx(idle_share, abs=0.01)
