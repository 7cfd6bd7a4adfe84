"""Whole runs: how long they calibrate, how they follow a step, and when they will not guess."""

import json

import pytest

from sdr_app import Scenario, load_scenario, run
from tests.support import read_log, sdr_app

pytestmark = pytest.mark.slow


def test_calibration_takes_as_long_as_is_needed_unless_its_length_is_stated(tmp_path):
    cases = {"strong": {}, "weak": {"snr_db": -8}, "stated": {"calibration_slots": 300}}
    blocks = {
        name: run(Scenario(slots=10, seed=1, **settings), tmp_path / name).calibration.blocks
        for name, settings in cases.items()
    }
    assert blocks == {"strong": 64, "weak": 1024, "stated": 300}


def test_a_stored_scenario_keeps_its_operating_point_and_a_flag_replaces_it(tmp_path):
    first = run(Scenario(slots=10, seed=1), tmp_path / "first")
    assert run(load_scenario(first.folder), tmp_path / "again").calibration == first.calibration
    for rule, settings in {
        "pfa": {"pfa": 0.01},
        "pmd": {"pmd": 0.01, "weakest_snr_db": 0},
        "fixed": {"threshold_dbfs": -35},
    }.items():
        scenario = load_scenario(first.folder, calibration_slots=100, **settings)
        calibration = run(scenario, tmp_path / rule).calibration
        assert (calibration.rule, calibration.blocks) == (rule, 100)


@pytest.mark.parametrize(
    "point", [{"pmd": 0.01, "weakest_snr_db": -12}, {"threshold_dbfs": -39.9}], ids=str
)
def test_theory_uses_the_operating_point_that_is_in_force(tmp_path, point):
    summary = run(Scenario(slots=3000, seed=1, **point), tmp_path / "run")
    assert summary.detector.pfa > 0.1
    assert summary.theory.high < summary.theory.ideal
    assert summary.theory.verdict == "agrees"


@pytest.mark.parametrize(
    ("key", "step_db"), [*(("gain_step_db", db) for db in (1, 3, 6, -6)), ("floor_step_db", 4)]
)
def test_a_step_is_followed_and_logged(tmp_path, key, step_db):
    summary = run(Scenario(slots=5000, seed=1, emulator={key: step_db}), tmp_path / "run")
    (step,) = summary.floor_steps
    assert summary.throughput >= 0.66
    assert summary.detector.pmd < 0.01
    assert 500 <= step.slot < 600
    assert step.change_db == pytest.approx(step_db, abs=0.3)
    assert step.in_words() in summary.warnings


def test_a_policy_that_stays_on_one_channel_lends_a_few_slots_to_find_the_step(tmp_path):
    scenario = Scenario(slots=1500, seed=1, policy="fixed", emulator={"gain_step_db": 6})
    summary = run(scenario, tmp_path / "run")
    probes = [row for row in read_log(summary.folder) if row["status"] == "recalibrating"]
    assert len(summary.floor_steps) == 1
    assert 0 < len(probes) <= 50
    assert {row["reward"] for row in probes} == {"0"}


@pytest.mark.parametrize("policy", ["round-robin", "fixed"])
def test_primary_users_that_stay_on_are_not_learnt_as_noise(tmp_path, policy):
    states = [(slot // 8 % 2, slot // 6 % 2, slot // 10 % 2) for slot in range(1200)]
    states += [(0, 0, 0)] * 1800
    table = tmp_path / "traffic.csv"
    table.write_text("\n".join(["a,b,c", *(f"{a},{b},{c}" for a, b, c in states)]))
    settings = {"traffic": str(table), "traffic_ones": "idle", "snr_db": 5, "policy": policy}
    summary = run(Scenario(slots=3000, seed=1, **settings), tmp_path / "run")
    assert summary.floor_steps == []
    assert summary.collisions == 0


def test_nothing_is_sent_on_channels_that_are_always_busy(tmp_path):
    busy = ["--channels", 3, "--p01", 0, "--p11", 0, "--seed", 1]
    done = sdr_app("run", *busy, "--transmit", "--out", tmp_path / "run")
    assert done.returncode == 2
    assert "Nothing was transmitted" in done.stderr
    assert "--noise-reference" in done.stderr
    assert read_log(tmp_path / "run") == []


def test_packets_go_only_on_the_channels_whose_floor_is_proven(tmp_path):
    model = {"p01": [0.2, 0], "p11": [0.8, 0], "snr_db": 0, "correlation": "positive"}
    summary = run(Scenario(slots=200, seed=1, **model), tmp_path / "run", transmit=True)
    assert [channel.floor for channel in summary.calibration.channels] == ["two_levels", "unknown"]
    assert {row["channel"] for row in read_log(summary.folder) if row["delivered"]} == {"0"}


def test_a_stated_model_that_is_nearly_always_idle_allows_sending(tmp_path):
    scenario = Scenario(channels=2, p01=1, p11=1, slots=50, seed=1)
    summary = run(scenario, tmp_path / "run", transmit=True)
    assert json.loads((summary.folder / "summary.json").read_text())["packets_sent"] == 50


def test_a_step_that_was_followed_is_not_blamed_on_stale_samples(tmp_path):
    air = {"gain_step_db": 6, "impulse_db": 20}
    summary = run(Scenario(slots=1000, seed=1, emulator=air), tmp_path / "run")
    assert len(summary.floor_steps) == 1
    assert "stale" not in " ".join(summary.theory.reasons)


@pytest.mark.parametrize("command", ["theory", "simulate"])
def test_work_with_no_samples_says_that_it_cannot_use_a_threshold(tmp_path, command):
    (tmp_path / "s.yaml").write_text("threshold_dbfs: 0\nslots: 100\n")
    assert "ignores threshold_dbfs" in sdr_app(command, tmp_path / "s.yaml").stderr
