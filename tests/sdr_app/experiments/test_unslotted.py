"""Runs among primary users who switch at any instant: with ground truth, listening, or neither."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.listening import BANDS, TARGET, listened_and_true
from emulator import AirClient, Playout
from sdr_app import Scenario, ScenarioError, load_scenario, open_rig, report, run, simulate
from sdr_app.envs import SpectrumEnv
from sdr_app.experiments.sweep import run_sweep
from sdr_app.radios.emulated.air import air_for
from sensing import EnergyDetector, open_recording
from tests.reference import UNSLOTTED
from tests.sdr_app.radios.test_free_running import NEAR, dongle_with_truth
from tests.sensing.test_detector import calibrated
from tests.sensing.test_files import write_sigmf
from tests.sensing.test_tracking import listen
from tests.support import (
    air_config,
    assert_share,
    failed_checks,
    pluto_with_truth,
    public_capture,
    read_log,
    sdr_app,
    serving,
)

pytestmark = pytest.mark.slow

BURSTY = Scenario(mean_idle_ms=5, mean_busy_ms=1, channels=4, slots=2000, seed=1)
SLOWER = BURSTY.replace(mean_idle_ms=40, mean_busy_ms=40)
SLOTTED = BURSTY.replace(mean_idle_ms=None, mean_busy_ms=None)


@pytest.mark.parametrize("case", [UNSLOTTED[2], UNSLOTTED[4], UNSLOTTED[7], UNSLOTTED[9]])
def test_the_theory_command_gives_the_reference_values(case):
    (count, idle, busy), (slot, sense, send, gap), (pfa, pmd), move_on, expected = case
    flags = {"channels": count, "mean-idle-ms": idle, "mean-busy-ms": busy, "slot-ms": slot}
    flags |= {"send-ms": send, "gap-ms": gap, "pfa": pfa, "pmd": pmd, "move-on": move_on}
    flags |= {"samples": round(4000 * sense)} if sense else {}
    given = [f"--{flag}={value}" for flag, value in flags.items() if value]
    found = json.loads(sdr_app("theory", *given, "--json").stdout)
    figures = found["throughput"], found["collisions"], found["interference"]
    assert figures == pytest.approx(expected, abs=2e-6)
    assert found["net_throughput"] == pytest.approx(expected[0] * send / slot, abs=2e-6)
    assert found["sensed_idle_share"] == pytest.approx(expected[0] + expected[1], abs=2e-6)


def test_the_emulators_users_have_exponential_times_whatever_was_asked_before():
    with serving(air_for(BURSTY.replace(channels=1))) as address:
        client = AirClient(address, 64)
        hz = client.config.frequencies_hz[0]
        windows = [(0.02 * n, 0.02 * n + 0.005) for n in range(4000)]
        busy_s = np.array([client.busy_s(hz, window)[0] for window in windows])
        assert [client.busy_s(hz, window)[0] for window in windows[50::-1]] == [*busy_s[50::-1]]
        client.close()
    assert_share(np.count_nonzero(busy_s == 0), 4000, 5 / 6 * np.exp(-1))
    assert abs(busy_s.mean() - 0.005 / 6) < 4 * busy_s.std() / np.sqrt(4000)


def test_a_run_earns_what_theory_says_and_the_gap_is_due_to_returning_users(tmp_path):
    summary = run(BURSTY, tmp_path)
    assert (summary.theory.verdict, summary.throughput_basis) == ("agrees", "truth")
    assert_share(2000 * summary.throughput, 2000, 0.168247)
    assert_share(2000 * summary.collisions, 2000, 0.623494)
    assert summary.sensed_idle_share == pytest.approx(summary.throughput + summary.collisions)
    assert summary.net_throughput == pytest.approx(0.7744 * summary.throughput)
    assert summary.interference == pytest.approx(2 * 0.068394, rel=4 / np.sqrt(1200))
    assert summary.theory.gap.returning_users == pytest.approx(0.833 - 0.168, abs=0.005)
    assert all(row["reward"] == (row["stayed_idle"] or "0") for row in read_log(tmp_path))
    assert report(tmp_path).model_dump() == summary.model_dump()


def test_a_policy_that_moves_on_success_leaves_after_each_collision(tmp_path):
    for move_on, outcome in (("sensing", "sensed_idle"), ("success", "reward")):
        summary = run(SLOWER.replace(move_on=move_on), tmp_path / move_on)
        rows = read_log(summary.folder)
        stays = [row["channel"] == after["channel"] for row, after in pairwise(rows)]
        assert stays == [row[outcome] == "1" for row in rows[:-1]]
        assert summary.theory.verdict == "agrees"


def test_a_link_sends_for_as_long_as_its_packet_and_loses_those_that_are_hit(tmp_path):
    summary = run(BURSTY.replace(slots=1000, snr_db=30), tmp_path, transmit=True)
    assert (summary.theory.verdict, summary.throughput_basis) == ("agrees", "delivered")
    assert 0.1 < summary.layout.send_ms < 1
    sent = [row for row in read_log(tmp_path) if row["delivered"]]
    hit = [row["delivered"] for row in sent if row["stayed_idle"] == "0"]
    assert_share(len(hit), len(sent), 1 - np.exp(-summary.layout.send_ms / 5))
    assert hit.count("0") > len(hit) / 2
    assert {row["delivered"] for row in sent if row["stayed_idle"] == "1"} == {"1"}


@pytest.mark.parametrize(
    ("air", "expected", "words"),
    [
        (SLOWER, {"p01": 0.197, "p11": 0.803}, "but the model is slotted"),
        (SLOWER, {"mean_idle_ms": 15, "mean_busy_ms": 15}, "--mean-idle-ms is wrong"),
        (SLOTTED, {"mean_idle_ms": 39, "mean_busy_ms": 39}, "switch only between slots"),
    ],
)
def test_a_model_of_the_wrong_kind_is_the_first_reason(tmp_path, air, expected, words):
    with serving(air_for(air)) as address:
        theory = run(Scenario(radio=address, slots=2000, **expected), tmp_path).theory
    assert theory.verdict == "disagrees"
    assert words in theory.reasons[0]


@pytest.mark.parametrize("company", [{"users": 2}, {"jammer": "sweep"}])
def test_several_users_and_jammers_are_refused_with_the_reason(tmp_path, company):
    for work in (simulate, lambda scenario: run(scenario, tmp_path / "r")):
        with pytest.raises(ScenarioError, match="only be used with slotted primary users"):
            work(BURSTY.replace(**company))


def test_a_time_of_sending_changes_no_slot_of_slotted_air(tmp_path):
    plain = run(SLOTTED.replace(slots=300), tmp_path / "a")
    timed = run(SLOTTED.replace(slots=300, send_ms=2), tmp_path / "b")
    assert read_log(timed.folder) == read_log(plain.folder)
    assert timed.net_throughput == pytest.approx(0.2 * plain.throughput)


def test_net_throughput_weighs_each_slot_by_its_channels_rate(tmp_path):
    rates = [1, 0.5, 0.25, 0.1]
    summary = run(SLOWER.replace(slots=200, send_ms=2, rates=rates), tmp_path)
    earned = sum(rates[int(row["channel"])] for row in read_log(tmp_path) if row["reward"] == "1")
    assert summary.net_throughput == pytest.approx(0.2 * earned / 200)


def test_returns_are_expected_as_often_as_on_the_channels_that_were_used(tmp_path):
    unequal = {"mean_idle_ms": [200, 2], "mean_busy_ms": [20, 20]}
    summary = run(Scenario(channels=2, slots=500, seed=1, **unequal), tmp_path)
    assert "returning_users" not in failed_checks(summary)
    assert summary.theory.verdict == "agrees"


def test_a_sweep_of_the_slot_peaks_where_theory_does(tmp_path):
    grid = {"vary": {"slot_ms": "2.5,4.3,10"}}
    scenario = BURSTY.replace(channels=8, overhead_ms=2, samples=4, sweep=grid)  # As if instant.
    nets = [point["net_throughput"] for point in run_sweep(scenario, tmp_path).points]
    assert nets[0] < nets[1] > nets[2]
    assert nets[1] == pytest.approx(0.281657, abs=0.005)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("where", [{}, {"radio": "emulator"}])
def test_the_environment_rewards_only_slots_that_stay_idle(where):
    env = SpectrumEnv(mean_idle_ms=5, mean_busy_ms=1, channels=2, slots=1000, **where)
    env.reset(seed=1)
    rewards = [env.step(0)[1] for _ in range(1000)]
    env.close()
    assert_share(sum(rewards), 1000, 0.168247)


@pytest.mark.parametrize("band", BANDS)
def test_listening_measures_the_true_throughput(tmp_path, band):
    summary, true = listened_and_true(band, tmp_path)
    assert summary.throughput_basis == "listened"
    assert abs(summary.throughput - true) <= TARGET


@pytest.mark.parametrize(
    ("band", "name", "count"),
    [
        ("exponential, idle 5 ms, busy 1", "rtl433_danfoss_250k.cu8", 48_000),
        ("exponential, idle 5 ms, busy 1", "gps_l1_noiselike_4M.cf32", 40_000),
        ("3 ms in every 102.4", "rtlsdr_868.950M_1M6_samples2.cu8", 380_000),
    ],
)
def test_so_it_does_on_real_noise(tmp_path, band, name, count):
    noise = open_recording(public_capture(name), sample_rate_hz=1e6).read(0, count)
    summary, true = listened_and_true(band, tmp_path, noise)
    assert abs(summary.throughput - true) <= TARGET


def test_signals_too_weak_to_be_heard_while_listening_withhold_the_verdict(tmp_path):
    summary, _ = listened_and_true("exponential, idle 40 ms, busy 40", tmp_path, snr_db=-3)
    assert "too weak to be detected reliably while" in " ".join(summary.theory.reasons)
    assert summary.theory.verdict != "agrees"


def on_bursts(tmp_path, start, **settings):
    """Run on slots of 1000 samples. One in five is busy, and the rest for 200 from `start`."""
    rng = np.random.default_rng(1)
    busy = np.zeros((400, 1000), bool)
    busy[:, start : start + 200] = busy[::5] = True
    samples = rng.normal(0, 0.01, (400, 1000, 2)) * np.where(busy, 6, 1)[..., None]
    spans = [(1000 * n + start, 200) if n % 5 else (1000 * n, 1000) for n in range(400)]
    marks = [{"core:sample_start": first, "core:sample_count": count} for first, count in spans]
    path = write_sigmf(tmp_path, samples.astype("f4").tobytes(), datatype="cf32_le")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"annotations": marks}))
    times = {"sample_rate_hz": 1e5, "slot_ms": 10, "samples": 50}
    return run(Scenario(radio=str(path), channels=1, **times, **settings), tmp_path / "r")


@pytest.mark.parametrize("truth", ["annotations", None])
def test_a_burst_in_the_middle_of_every_slot_leaves_nothing(tmp_path, truth):
    summary = on_bursts(tmp_path, 425, truth=truth)
    assert (summary.throughput, summary.collisions, summary.sensed_idle_share) == (0, 0.8, 0.8)
    assert summary.interference == pytest.approx(1.6 / 3.6, abs=1e-6 if truth else 0.06)
    assert summary.theory.verdict != "agrees"


@pytest.mark.parametrize("truth", ["annotations", None])
def test_a_burst_in_the_gap_before_sending_costs_nothing(tmp_path, truth):
    summary = on_bursts(tmp_path, 100, truth=truth, gap_ms=3, send_ms=4)
    assert (summary.throughput, summary.collisions) == (0.8, 0)


def test_listening_follows_a_floor_that_has_fallen():
    detector = EnergyDetector(calibrated(air_config(), 200))
    listen(detector, [0, 0, -10, 0])
    noise = np.random.default_rng(1).normal(0, np.sqrt(1e-5 / 2), (3, 512)).view(complex)
    cells = (noise * [[1], [3], [1]]).astype(np.complex64)
    assert detector.hear(cells, 2).tolist() == [False, True, False]


def on_a_pluto(tmp_path, air, has_truth=False, **settings):
    with pluto_with_truth(air_for(air.replace(snr_db=20))) as (_, where):
        where["truth"] = where["truth"] if has_truth else None
        scenario = Scenario(channels=4, slots=1000, pluto={"timeout_s": 20}, **where, **settings)
        return run(scenario, tmp_path)


@pytest.mark.parametrize("has_truth", [False, True])
def test_a_pluto_that_listens_agrees_with_theory(tmp_path, has_truth):
    model = {"mean_idle_ms": 5, "mean_busy_ms": 1}
    summary = on_a_pluto(tmp_path, BURSTY, has_truth, send_ms=3, **model)
    assert (summary.theory.verdict, summary.throughput_basis) == ("agrees", "listened")
    assert summary.heard_share == pytest.approx(0.3256)
    assert_share(1000 * summary.throughput, 1000, 5 / 6 * np.exp(-3.256 / 5))


def test_a_pluto_is_scored_by_the_truth_without_listening(tmp_path):
    summary = on_a_pluto(tmp_path, BURSTY, has_truth=True)
    assert (summary.theory.verdict, summary.throughput_basis) == ("agrees", "truth")
    assert_share(1000 * summary.throughput, 1000, 0.168247)


@pytest.mark.parametrize("air", [BURSTY, SLOWER])
def test_a_pluto_that_does_not_listen_cannot_agree_where_users_return(tmp_path, air):
    summary = on_a_pluto(tmp_path, air)
    assert (summary.theory.verdict, summary.throughput_basis) == ("not_applicable", "sensed")
    assert "change within a slot" in summary.theory.reasons[0]
    assert "--send-ms" in summary.theory.reasons[0]
    assert summary.net_throughput is None
    assert "2.6% of each slot was measured" in sdr_app("report", tmp_path).stdout


def test_it_still_agrees_where_they_keep_to_the_slots(tmp_path):
    summary = on_a_pluto(tmp_path, SLOTTED)
    assert (summary.theory.verdict, summary.returns.returned) == ("agrees", 0)
    assert summary.returns.idle_slots > 50


def test_a_time_that_a_hopping_radio_cannot_hear_is_refused(tmp_path):
    with pytest.raises(ScenarioError, match=r"cannot listen through .* of 9\.74 ms"):
        on_a_pluto(tmp_path, BURSTY, slot_ms=10, send_ms=9.74)


def test_a_rig_that_can_neither_listen_nor_score_is_doubted_by_its_model(tmp_path):
    with open_rig(load_scenario("unslotted", slots=500, seed=1)) as rig:
        summary = run(replace(rig, truth=None), tmp_path)
    assert failed_checks(summary)[0] == "returning_users"
    assert "--send-ms" in summary.theory.reasons[0]


def test_a_parked_radio_listens_unasked(tmp_path):
    air = NEAR.replace(mean_idle_ms=60, mean_busy_ms=40, policy="random")
    with dongle_with_truth(air) as (_, scenario):
        summary = run(scenario.replace(truth=None, slots=300, calibration_slots=100), tmp_path)
    assert summary.throughput_basis == "listened"
    sent = [row["stayed_idle"] for row in read_log(tmp_path) if row["sensed_idle"] == "1"]
    assert_share(sent.count("1"), len(sent), np.exp(-summary.layout.send_ms / 60))


def test_a_transmitter_plays_the_bursts_that_the_emulator_holds_as_truth():
    air = air_for(BURSTY.replace(channels=1))
    power = np.abs(Playout(air, air.frequencies_hz[0], 2).samples(0, 1_600_000)) ** 2
    is_on = power.reshape(2000, -1).mean(axis=1) > 0.03
    with serving(air) as address:
        client = AirClient(address, 64)
        cells = [(n / 1e4, (n + 1) / 1e4) for n in range(2000)]
        shares = 1e4 * np.array([client.busy_s(air.frequencies_hz[0], c)[0] for c in cells])
        client.close()
    assert is_on[shares > 0.9].all()
    assert not is_on[shares < 0.1].any()
    assert 20 < np.count_nonzero(np.diff(is_on)) < 120


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ({"gap_ms": 8}, "no time left to transmit"),
        ({"slot_ms": 0.3}, "no time left to transmit"),
        ({"send_ms": 0, "gap_ms": 1}, "--send-ms is 0"),
        ({"send_ms": 3, "overhead_ms": 1}, "Give only one"),
        ({"send_ms": 9.9, "samples": 1024}, "do not fit"),
    ],
)
def test_times_that_make_no_slot_are_refused(tmp_path, times, words):
    for work in (simulate, lambda scenario: run(scenario, tmp_path / "r")):
        with pytest.raises(ScenarioError, match=words):
            work(BURSTY.replace(**times))


def test_a_recording_that_is_told_not_to_listen_cannot_agree(tmp_path):
    listened, _ = listened_and_true("exponential, idle 40 ms, busy 40", tmp_path)
    summary = run(listened.scenario.replace(send_ms=0), tmp_path / "deaf")
    assert (listened.theory.verdict, summary.theory.verdict) == ("agrees", "not_applicable")
    assert "--send-ms" in summary.theory.reasons[0]
