"""What the commands say of settings that they cannot honour, where a user would look."""

import json
import re

import numpy as np
import pytest

from sdr_app import FolderError, Scenario, ScenarioError, run, run_survey, run_sweep, simulate
from sdr_app.reports.comparison_text import differences, results_table
from sdr_app.reports.figures.comparison import comparison_plots
from tests.policy.test_estimation import markov
from tests.sensing.test_files import write_sigmf
from tests.support import sdr_app

pytestmark = pytest.mark.slow

BRIEF = Scenario(channels=4, slots=200, samples=64, seed=1)


def theory_of(tmp_path, text, *flags):
    (tmp_path / "scenario.yaml").write_text(text)
    return sdr_app("theory", tmp_path, *flags)


def test_theory_of_a_trace_is_of_that_trace(tmp_path):
    np.savetxt(tmp_path / "band.csv", markov([0.04] * 3, [0.24] * 3, 20_000, seed=1), "%d", ",")
    text = "traffic: band.csv\ntraffic_ones: idle"
    found = json.loads(theory_of(tmp_path, text, "--json").stdout)
    replayed = simulate(Scenario(traffic=str(tmp_path / "band.csv"), traffic_ones="idle", seed=1))
    assert replayed.low < found["throughput"] < replayed.high < 0.1
    assert "fitted to the traffic" in found["notes"][-1]
    printed = theory_of(tmp_path, text).stdout
    assert "on 3 channels" in printed
    assert re.search(r"Throughput.*\n +Left out +the traffic itself", printed)


@pytest.mark.parametrize("line", ["jammer: sweep", "users: 3", "pattern: {good: 1}"])
def test_theory_refuses_another_air(tmp_path, line):
    done = theory_of(tmp_path, line)
    assert (done.returncode, done.stdout) == (2, "")
    assert line.partition(":")[0] in done.stderr
    assert "`simulate`" in done.stderr


@pytest.mark.parametrize(
    ("command", "line", "key"),
    [
        ("theory", "policy: random", "policy"),
        ("simulate", "emulator: {drift_db: 3}", "emulator.drift_db"),
    ],
)
def test_what_is_left_out_stands_under_the_figure_and_in_the_json(tmp_path, command, line, key):
    (tmp_path / "scenario.yaml").write_text(f"{line}\nslots: 100")
    lines = sdr_app(command, tmp_path).stdout.splitlines()
    throughput = next(n for n, text in enumerate(lines) if text.startswith("  Throughput"))
    assert lines[throughput + 1].split()[:3] == ["Left", "out", f"{key}:"]
    assert key in json.loads(sdr_app(command, tmp_path, "--json").stdout)["notes"][0]


def test_a_recording_is_left_out_only_where_nothing_else_describes_the_air(tmp_path):
    (capture := tmp_path / "capture_868M_1M.cf32").touch()
    np.savetxt(tmp_path / "band.csv", markov([0.2] * 4, [0.8] * 4, 200, seed=1), "%d", ",")
    scenario = BRIEF.replace(radio=str(capture))
    traced = scenario.replace(traffic=str(tmp_path / "band.csv"), traffic_ones="idle")
    assert "ignores radio" in " ".join(simulate(scenario).notes)
    assert "ignores radio" not in " ".join(simulate(traced).notes)


def test_a_radios_name_means_the_same_however_it_is_capitalised(tmp_path):
    grid = {"runs": True, "vary": {"slots": "200"}}
    scenario = BRIEF.replace(radio="Emulator", snr_db=-12, sweep=grid)
    result = run_sweep(scenario, tmp_path)
    assert result.fixed["snr_db"] == "-12"
    assert result.points[0]["verdict"] != "agrees"


def test_a_miss_rate_that_sets_no_threshold_is_not_swept(tmp_path):
    scenario = BRIEF.replace(sweep={"runs": True, "vary": {"pmd": "0.01,0.4"}})
    with pytest.raises(ScenarioError, match=r"would change nothing.*--weakest-snr-db"):
        run_sweep(scenario, tmp_path / "sweep")
    assert not (tmp_path / "sweep").exists()


def test_a_sweep_names_the_setting_that_changed_no_point(tmp_path):
    grid = {"vary": {"move_on": "sensing,success", "channels": "2,3"}}
    notes = run_sweep(BRIEF.replace(sweep=grid), tmp_path, workers=1).notes
    assert notes == ["Every value of move_on gave the same throughput and collisions."]


def test_a_sweep_is_not_resumed_on_other_noise(tmp_path):
    noise = np.random.default_rng(1).normal(0, 0.01, 2**17).astype("f4")
    noise.tofile(path := tmp_path / "quiet.cf32")
    grid = {"runs": True, "vary": {"snr_db": "5"}}
    scenario = BRIEF.replace(emulator={"noise": str(path)}, sweep=grid)
    run_sweep(scenario, tmp_path / "sweep")
    assert run_sweep(scenario, tmp_path / "sweep").resumed == 1
    noise[-100:] *= 2
    noise.tofile(path)
    with pytest.raises(FolderError, match=r"emulator\.noise has changed"):
        run_sweep(scenario, tmp_path / "sweep")


@pytest.mark.parametrize("suffix", [".sigmf-meta", ""])
def test_a_sweep_is_not_resumed_once_the_samples_of_its_sigmf_noise_change(tmp_path, suffix):
    noise = np.random.default_rng(1).normal(0, 0.01, 2**17).astype("f4")
    path = write_sigmf(tmp_path, noise.tobytes(), datatype="cf32_le")
    grid = {"runs": True, "vary": {"snr_db": "5"}}
    scenario = BRIEF.replace(emulator={"noise": str(path.with_suffix(suffix))}, sweep=grid)
    run_sweep(scenario, tmp_path / "sweep")
    noise[::-1].tofile(path.with_suffix(".sigmf-data"))
    with pytest.raises(FolderError, match=r"emulator\.noise has changed"):
        run_sweep(scenario, tmp_path / "sweep")


def test_runs_with_rates_are_compared_by_their_weighted_throughput(tmp_path):
    scenario = BRIEF.replace(rates="1,1,1,8")
    runs = [
        run(scenario.replace(policy=name), tmp_path / name) for name in ("round-robin", "myopic")
    ]
    header, *rows = results_table(runs)
    weighted = [each.weighted_throughput for each in runs]
    assert [row[header.index("weighted by rate")] for row in rows] == [f"{w:.4f}" for w in weighted]
    *_, plot = comparison_plots(runs)
    assert list(plot.series[0].y) == weighted


def test_a_run_without_rates_is_weighted_by_one_beside_a_run_with_them(tmp_path):
    plain, rated = run(BRIEF, tmp_path / "a"), run(BRIEF.replace(rates="1,1,1,8"), tmp_path / "b")
    header, *rows = results_table([plain, rated])
    shown = [row[header.index("weighted by rate")] for row in rows]
    assert shown == [f"{plain.throughput:.4f}", f"{rated.weighted_throughput:.4f}"]


def test_sending_is_the_one_difference_between_a_run_that_sends_and_one_that_does_not(tmp_path):
    runs = [run(BRIEF, tmp_path / str(sends), transmit=sends) for sends in (False, True)]
    assert differences(runs) == {"transmit": ["no", "yes"]}


def test_a_survey_of_a_log_says_which_settings_it_does_not_take(tmp_path):
    folder = run(BRIEF, tmp_path / "run").folder
    notes = run_survey(folder, Scenario(channels=4, pfa=0.2), tmp_path / "survey").notes
    assert notes == [
        "These settings were ignored, because the survey of a run's log uses the settings of "
        "that run: pfa."
    ]
