"""Surveys and runs on bands that are hard to read: their ranges, warnings, answers and pictures."""

import json

import numpy as np
import pytest

from benchmarks import bands
from sdr_app import Scenario, load_scenario, report, run, run_survey
from sdr_app.errors import FolderError
from sdr_app.radios.emulated.air import air_for
from sdr_app.reports import verdict_text
from tests.support import air_config, failed_checks, pluto_with_truth, sdr_app

PLAIN_KINDS = [kind for kind in bands.KINDS if kind is not bands.overload]


def recording(kind, folder, channels=6):
    band = bands.Band(1, channels)
    kind(band)
    return band, band.save(folder)


def first_caption(folder):
    return (folder / "report.html").read_text().partition("<figcaption>")[2].partition("<")[0]


@pytest.mark.slow
@pytest.mark.parametrize("kind", PLAIN_KINDS, ids=lambda kind: kind.__name__)
def test_a_band_that_anyone_could_read_is_right_with_no_warning(kind, tmp_path):
    found = bands.outcomes(kind, 1, tmp_path)
    assert [(each.result, each.is_in_range) for each in found] == [("Right", True)] * 2


@pytest.mark.slow
def test_ghosts_get_one_warning_and_a_range_and_are_not_recommended(tmp_path):
    band, path = recording(bands.overload, tmp_path)
    assert bands.surveyed(band, path).is_in_range
    survey = json.loads((tmp_path / "survey/survey.json").read_text())
    (finding,) = survey["findings"]
    assert (finding["code"], finding["values"]) == ("ghost", {"ghost_of": 1, "channels": [0, 2]})
    assert not {0, 2} & set(survey["saved_channels"])


def table(folder, columns_db):
    path = folder / "levels.csv"
    names = ",".join(f"{868 + channel}MHz" for channel in range(len(columns_db)))
    np.savetxt(path, np.transpose(columns_db), "%.1f", ",", header=names, comments="")
    return str(path)


def levels_db(is_busy, floor_db=-100, seed=1):
    return np.random.default_rng(seed).normal(np.where(is_busy, -80, floor_db), 0.4)


def test_doubt_follows_a_table_into_a_run(tmp_path):
    is_busy = np.random.default_rng(1).random(800) < 0.5
    path = table(tmp_path, [levels_db(is_busy), levels_db(np.zeros(800), floor_db=-97)])
    summary = run(Scenario(traffic=path, seed=1), tmp_path / "run")
    assert (summary.measurement, summary.theory.describes_band) == ("in_doubt", None)
    assert summary.theory.verdict != "agrees"
    log = summary.columns()
    sure_share = np.mean((np.array(log["channel"]) == 0) & (np.array(log["reward"]) == 1))
    assert summary.throughput_range[0] == pytest.approx(sure_share)
    assert sure_share < summary.throughput - 0.3
    assert "channel 1 is unknown" in verdict_text.first_warning(summary)
    assert summary.spectrogram.band.floors_db == pytest.approx([-100, -97], abs=0.2)


def test_doubt_follows_a_survey_into_its_scenario_until_the_model_is_replaced(tmp_path):
    path = table(tmp_path, [levels_db(np.zeros(400), seed=seed) for seed in range(2)])
    run_survey(path, out=tmp_path / "band")
    doubt = "the idle share of channels 0, 1 was uncertain."
    assert doubt in load_scenario(tmp_path / "band").model_doubt
    assert doubt in sdr_app("simulate", tmp_path / "band", "--slots", 200).stderr
    stated = sdr_app("simulate", tmp_path / "band", "--slots", 200, "--p01", 0.2, "--p11", 0.8)
    assert doubt not in stated.stderr


def test_a_run_on_picked_channels_draws_their_own_levels(tmp_path):
    is_busy = np.arange(300) % 7 < 3
    path = table(tmp_path, [levels_db(is_busy) + db for db in (0, 2, 4)])
    picture = run(Scenario(traffic=path, picks=[2, 0], seed=1), tmp_path / "run").spectrogram
    assert picture.band.floors_db == pytest.approx([-96, -100], abs=0.2)
    assert np.median(picture.peak_db[:, ~is_busy], axis=1) == pytest.approx([-96, -100], abs=0.2)


def test_a_sound_measurement_of_a_band_that_is_not_markov_reads_as_a_success(tmp_path):
    columns = [levels_db((np.arange(3000) + 5 * seed) % 16 < 8, seed=seed) for seed in range(3)]
    done = sdr_app("run", "--traffic", table(tmp_path, columns), "--out", tmp_path / "r", "--check")
    assert done.returncode != 0
    assert "Can this measurement be trusted? Yes." in done.stdout
    assert "Does theory describe this band? No." in done.stdout
    summary = json.loads((tmp_path / "r/summary.json").read_text())
    assert (summary["measurement"], summary["theory"]["verdict"]) == ("sound", "disagrees")
    assert "{:.4f} to {:.4f} for the long".format(*summary["throughput_interval"]) in done.stdout
    assert (
        '<h1 class="agrees">The measurement is reliable' in (tmp_path / "r/report.html").read_text()
    )


def test_a_measurement_in_doubt_cannot_tell_that_a_band_is_not_markov(tmp_path):
    columns = [levels_db((np.arange(1000) + 5 * seed) % 16 < 8, seed=seed) for seed in range(2)]
    path = table(tmp_path, [*columns, levels_db(np.zeros(1000), floor_db=-97)])
    summary = run(Scenario(traffic=path, seed=1), tmp_path / "run")
    assert "assumptions" in failed_checks(summary)
    assert verdict_text.answers(summary) == [
        "Can this measurement be trusted? Not fully. The warning says why.",
        "Does theory describe this band? This run cannot tell.",
    ]


def test_a_healthy_run_answers_yes_twice_and_emulated_air_has_no_picture(tmp_path):
    summary = run(Scenario(seed=1, slots=1500), tmp_path)
    assert (summary.measurement, summary.theory.describes_band) == ("sound", True)
    assert summary.throughput_range == (summary.throughput, summary.throughput)
    assert summary.spectrogram is None


def test_a_floor_that_rises_for_good_is_calibrated_anew(tmp_path):
    rising = {"floor_step_db": 15, "step_slot": 1000}
    summary = run(Scenario(seed=1, slots=3000, snr_db=25, emulator=rising), tmp_path)
    assert "calibrated_anew" in [finding.code for finding in summary.findings]
    assert summary.throughput > 0.65
    assert summary.collisions == 0


def test_a_radio_that_sends_takes_such_a_rise_for_a_signal(tmp_path):
    rising = {"floor_step_db": 15, "step_slot": 500}
    summary = run(Scenario(seed=1, slots=2000, snr_db=25, emulator=rising), tmp_path, transmit=True)
    assert summary.floor_steps == []
    assert 0 < summary.packets_sent < 500


@pytest.mark.slow
def test_pulses_that_no_other_channel_can_judge_give_a_run_a_range(tmp_path):
    band = bands.Band(1, channels=1)
    band.ordinary_users([0])
    for start in range(700, band.length - 700, 700):
        band.send(0, start, 16, 20, is_tone=True)
    assert bands.ran(band, band.save(tmp_path))[1:] == (True, True)
    assert "blanked_pulses" in [finding.code for finding in report(tmp_path / "run").findings]


@pytest.mark.slow
@pytest.mark.parametrize("job", ["survey", "run"])
def test_a_recordings_page_opens_with_its_spectrogram_which_exports(job, tmp_path):
    band, path = recording(bands.radar, tmp_path)
    {"survey": bands.surveyed, "run": bands.ran}[job](band, path)
    folder = tmp_path / job
    page = (folder / "report.html").read_text()
    assert "power over time" in first_caption(folder)
    assert sdr_app("report", folder, "--figures", "png").returncode == 0
    assert (folder / "report.html").read_text() == page
    assert {"spectrogram.png", "spectrum.png"} <= {each.name for each in folder.glob("figures/*")}
    stored = json.loads((folder / "spectrogram.json").read_text())
    by_channel = np.array(stored["peak_db"]).reshape(6, -1).max(axis=1) + 60
    assert (by_channel > 12).tolist() == [True, False, False, True, True, False]


@pytest.mark.slow
def test_a_pluto_that_hops_draws_the_channels_that_it_visited(tmp_path):
    with pluto_with_truth(air_config()) as (_, where):
        summary = run(Scenario(channels=4, slots=300, pluto={"timeout_s": 20}, **where), tmp_path)
    is_seen = ~np.isnan(summary.spectrogram.peak_db[::64])
    assert is_seen.argmax(axis=0).tolist() == summary.columns()["channel"]
    assert "power over time" in first_caption(tmp_path)


@pytest.mark.parametrize("text", ["", "{}", '{"format_version": 2}'])
def test_a_damaged_picture_is_named_and_the_folder_opens_without_it(text, tmp_path):
    path = table(tmp_path, [levels_db(np.arange(300) % 7 < 3)])
    run(Scenario(traffic=path), tmp_path / "run")
    (tmp_path / "run/spectrogram.json").write_text(text)
    with pytest.raises(FolderError, match=r"spectrogram\.json is damaged.*Delete the file"):
        report(tmp_path / "run")
    (tmp_path / "run/spectrogram.json").unlink()
    assert report(tmp_path / "run").slots == 300


def test_a_table_shows_ghosts_too(tmp_path):
    is_on = np.arange(600) // 15 % 2
    columns = [levels_db(np.zeros(600), seed=c) + db * is_on for c, db in enumerate((45, 8))]
    survey = run_survey(table(tmp_path, columns), out=tmp_path / "band")
    assert [finding.code for finding in survey.findings] == ["ghost"]
    assert survey.channels[1].idle_share_range == pytest.approx((0.5, 1), abs=0.01)


@pytest.mark.slow
def test_a_pulsed_user_on_one_channel_of_a_pluto_that_listens_is_not_blanked(tmp_path):
    radar = Scenario(
        channels=3, period_ms=(0.5, 40, 46), busy_ms=(0.004, 10, 10), snr_db=27, seed=1
    )
    with pluto_with_truth(air_for(radar)) as (_, where):
        settings = {"policy": "fixed:0", "send_ms": 2, "slots": 200, "pluto": {"timeout_s": 20}}
        summary = run(Scenario(radio=where["radio"], channels=3, **settings), tmp_path)
    assert (summary.calibration.blanked_channels, summary.throughput_basis) == ([], "listened")
    assert summary.throughput == 0
