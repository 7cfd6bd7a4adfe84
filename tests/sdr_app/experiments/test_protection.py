"""The worst-hit primary user, and the limit on interference, in every command."""

import csv
import json

import numpy as np
import pytest

from policy import GilbertElliott, SensingErrors, SlotLayout
from policy.interference import ChannelInterference
from policy.theory import SlotPlan, best_slot, steady_state
from policy.unslotted import UnslottedChannel
from sdr_app import Scenario, load_scenario, run, run_survey, run_sweep, simulate
from sdr_app.analysis.planning import best_of
from sdr_app.analysis.statistics.overlaps import ChannelOverlaps
from sdr_app.reports.survey_text import conclusion
from sdr_app.reports.sweep_text import best_point
from tests.support import read_log, sdr_app

STAYING = Scenario(
    policy="fixed", mean_idle_ms=200, mean_busy_ms=20, slot_ms=69, overhead_ms=14.5, seed=1
)
UNEQUAL = Scenario(mean_idle_ms=(200, 50, 20), mean_busy_ms=(20, 30, 5), seed=1)


@pytest.mark.parametrize("channels", [1, 16])
def test_the_worst_hit_user_is_hit_as_much_however_many_other_channels_there_are(channels):
    result = simulate(STAYING.replace(channels=channels, slots=3000))
    low, high = result.worst_interference_interval
    # P(sensed idle) x the mean P(busy) while sending x the share of sending / the busy share.
    assert low < 0.4898 < high < low + 0.04
    assert result.interference == pytest.approx(result.worst_interference / channels)
    assert (result.worst_channel, result.channel_interference[1:]) == (0, (0,) * (channels - 1))


@pytest.mark.parametrize("replicas", [1, 32])
@pytest.mark.parametrize(
    "air",
    [UNEQUAL.replace(slot_ms=10), Scenario(p01=(0.1, 0.3, 0.6), p11=(0.95, 0.6, 0.7), pmd=0.2)],
)
def test_theory_and_simulation_agree_on_each_channel(air, replicas, tmp_path):
    (tmp_path / "air.yaml").write_text(air.to_yaml())
    exact = json.loads(sdr_app("theory", tmp_path / "air.yaml", "--json").stdout)
    result = simulate(air.replace(seed=1, replicas=replicas, slots=160_000 // replicas))
    low, high = result.worst_interference_interval
    assert low < exact["worst_interference"] < high
    assert low < exact["channel_interference"][result.worst_channel] < high
    assert result.channel_interference == pytest.approx(
        exact["channel_interference"], abs=high - low
    )


def test_theory_that_must_estimate_divides_the_overlap_as_exact_theory_does():
    channels, errors = [GilbertElliott(0.1, 0.95), GilbertElliott(0.3, 0.6)], SensingErrors(0, 0.2)
    exact, estimate = (steady_state(channels, errors, exact_limit=limit) for limit in (20, 6))
    assert (exact.method, estimate.method) == ("exact", "simulated")
    assert estimate.channel_overlaps == pytest.approx(exact.channel_overlaps, abs=0.0012)


@pytest.mark.parametrize("idle_ms", [[20] * 16, [200, 50, 20], [*[20] * 8, 200]])
def test_the_best_slot_just_holds_the_limit_on_its_worst_channel(idle_ms):
    channels = [UnslottedChannel.of(each, 10, SlotLayout(10)) for each in idle_ms]
    plan = best_slot(channels, overhead_ms=2, max_interference=0.002)
    assert 0.00198 < plan.worst_interference <= 0.002


def test_a_channel_of_unknown_airtime_leaves_the_limit_open():
    layout = SlotLayout(10, send_ms=10)
    harm = ChannelInterference.of([0.01, 0.001, 0], layout, [0.5, 1, 1])
    assert (harm.shares, harm.holds(0.1), harm.holds(0.01)) == ((0.02, None, 0), None, False)


def test_two_users_who_hit_the_same_slot_count_once_and_a_long_run_keeps_its_mean():
    overlaps = ChannelOverlaps(2)
    for slot in range(0, 1000, 10):
        overlaps.add(slot, 1, 0.5)
        overlaps.add(slot, 1, 0.5)
    assert overlaps.per_slot(1001).mean(axis=0) == pytest.approx([0, 50 / 1001])


@pytest.mark.slow
def test_a_run_that_clearly_exceeds_its_limit_says_so_first_and_fails_the_check(tmp_path):
    (tmp_path / "s.yaml").write_text(STAYING.replace(channels=4, slots=1500).to_yaml())
    over = sdr_app(
        "run", "s.yaml", "--max-interference", 0.2, "--check", "--out", "a", cwd=tmp_path
    )
    assert over.returncode == sdr_app("report", tmp_path / "a", "--check").returncode == 3
    assert over.stdout.startswith("Warning: ")
    assert "channel 0's primary user, and that share is over the limit of 20.000%" in over.stdout
    assert "Verdict: agrees" in over.stdout
    assert over.stdout.index("Worst interference") < over.stdout.index("Mean interference")
    held = sdr_app("run", "s.yaml", "--max-interference", 0.7, "--check", cwd=tmp_path)
    assert held.returncode == 0


def test_a_slotted_run_counts_each_channels_collisions_and_its_retunes(tmp_path):
    scenario = Scenario(channels=3, snr_db=-12, pmd=0.3, known_noise=True, slots=1500, seed=1)
    summary = run(scenario.replace(guard_ms=0, calibration_slots=400), tmp_path)
    log = read_log(tmp_path)
    hit = [row["channel"] for row in log if (row["sensed_idle"], row["true_idle"]) == ("1", "0")]
    expected = [hit.count(str(c)) / 1500 * summary.layout.data_share / 0.5 for c in range(3)]
    assert min(expected) > 0
    assert summary.channel_interference == pytest.approx(expected)
    channels = [int(row["channel"]) for row in log]
    assert summary.retune_share == np.count_nonzero(np.diff(channels)) / 1500


def test_a_run_that_cannot_know_its_collisions_says_that_the_limit_is_unchecked(tmp_path):
    samples = np.random.default_rng(1).normal(0, 0.01, (300, 512))
    samples[::2] *= 5
    samples.astype("f4").tofile(path := tmp_path / "x_868M_1Msps.cf32")
    summary = run(Scenario(radio=str(path), channels=1, max_interference=0.01), tmp_path / "r")
    assert summary.holds_limit is None
    assert "interference_unknown" in [finding.code for finding in summary.findings]


@pytest.mark.slow
def test_a_surveyed_plan_keeps_its_limit_on_every_channel_by_ground_truth(tmp_path):
    settings = UNEQUAL.replace(overhead_ms=2, max_interference=0.02, samples=256, slots=9000)
    survey = run_survey("emulator", settings, tmp_path / "band")
    assert survey.plan.interference < survey.plan.worst_interference <= 0.02
    # The air is the true one, with other traffic than the survey saw.
    saved = load_scenario(tmp_path / "band")
    true_air = {"mean_idle_ms": UNEQUAL.mean_idle_ms, "mean_busy_ms": UNEQUAL.mean_busy_ms}
    summary = run(saved.replace(**true_air, seed=2, slots=12_000), tmp_path / "run")
    assert summary.throughput_basis == "truth"
    assert 0.005 < max(summary.channel_interference) <= 0.02


def test_a_plan_for_fixed_names_its_channel(tmp_path):
    rows = np.c_[np.arange(4000) % 10 < 5, np.arange(4000) % 400 < 398].astype(int)
    np.savetxt(path := tmp_path / "t.csv", rows, "%d", ",", header="a_idle,b_idle", comments="")
    survey = run_survey(path, Scenario(row_ms=1, overhead_ms=2), tmp_path / "band")
    assert conclusion(survey).startswith("Use fixed, on b_idle (channel 1), with slots of")


def swept_misses(folder, limit):
    grid = {"vary": {"pmd": [0.01, 0.1, 0.2, 0.4]}}
    scenario = Scenario(snr_db=-10, seed=1, slots=2000, max_interference=limit, sweep=grid)
    return run_sweep(scenario, folder, workers=1)


@pytest.mark.slow
def test_a_sweep_never_calls_a_point_best_that_exceeds_the_limit(tmp_path):
    free, limited = swept_misses(tmp_path / "a", None), swept_misses(tmp_path / "b", 0.01)
    assert (free.best["pmd"], limited.best["pmd"]) == (0.2, 0.1)
    assert f"with {free.best['collisions']:.4f} collisions per slot" in best_point(free)
    assert [point["holds_limit"] for point in limited.points] == [True, True, False, False]
    sdr_app("report", tmp_path / "b", "--figures", "svg")
    with (tmp_path / "b/figures/interference.csv").open() as file:
        marked = [float(row[1]) for row in csv.reader(file) if row[0].startswith("over the limit")]
    assert marked == pytest.approx([point["worst_interference"] for point in limited.points[2:]])

    hopeless = swept_misses(tmp_path / "c", 1e-5)
    assert hopeless.best is None
    assert "There is no best point" in sdr_app("report", tmp_path / "c").stdout


def test_users_who_hit_the_same_airtime_hit_it_once():
    result = simulate(Scenario(channels=1, users=3, policy="random", pmd=0.5, slots=2000, seed=1))
    low, high = result.worst_interference_interval
    assert low < (1 - 0.5**3) * result.data_share < high
    assert result.interference == pytest.approx(result.worst_interference)


def test_a_learner_that_settles_on_another_channel_in_each_replica_is_not_averaged_away():
    air = Scenario(p01=0.02, p11=0.98, pmd=0.3, policy="thompson", slots=4000, seed=1)
    result = simulate(air)
    alone = [simulate(air.replace(seed=seed, replicas=1)).worst_interference for seed in range(8)]
    assert result.worst_interference > 1.3 * max(result.channel_interference)
    assert 0.5 * np.mean(alone) < result.worst_interference <= 1.2 * np.mean(alone)


@pytest.mark.slow
def test_a_point_does_not_hold_a_limit_that_its_runs_exceed_on_different_channels(tmp_path):
    flags = ["--policy", "fixed,thompson", "--max-interference", 0.02, "--seed", 1, "--slots", 500]
    done = sdr_app("sweep", "unslotted", "--runs", "--replicas", 4, *flags, "--json", cwd=tmp_path)
    point = json.loads(done.stdout)["points"][1]
    runs = [json.loads(each.read_text()) for each in tmp_path.glob("**/0001_*/summary.json")]
    worsts = [each["worst_interference"] for each in runs]
    assert (point["worst_interference"], point["holds_limit"]) == (
        pytest.approx(np.mean(worsts)),
        False,
    )


def test_a_plan_that_holds_its_limit_only_at_some_phases_says_so(tmp_path):
    rows = np.c_[np.arange(4000) % 20 != 3, np.arange(4000) % 20 != 13].astype(int)
    np.savetxt(path := tmp_path / "t.csv", rows, "%d", ",", header="a_idle,b_idle", comments="")
    settings = Scenario(row_ms=1, overhead_ms=1, max_interference=0.2)
    survey = run_survey(path, settings, tmp_path / "band")
    assert survey.plan.worst_interference <= 0.2
    assert "limit_not_sure" in [finding.code for finding in survey.findings]


def test_a_plan_that_surely_holds_the_limit_beats_a_richer_one_that_may_not():
    sure = SlotPlan(4, 2, "fixed", 0.8, 0.4, 0.002, 0.005, 0, (0.003, 0.007))
    unsure = SlotPlan(8, 6, "fixed", 0.8, 0.6, 0.004, 0.009, 0, (0.006, 0.012))
    assert [best_of([sure, unsure], limit) for limit in (0.01, 0.02)] == [sure, unsure]
    assert best_of([unsure], 0.01) == unsure


def test_a_point_does_not_hold_a_limit_that_one_run_clearly_exceeds_whatever_their_mean(tmp_path):
    grid = {"vary": {"policy": ["thompson"]}, "runs": True}
    air = Scenario(mean_idle_ms=(20, 400), mean_busy_ms=(10, 400), slots=600, seed=7)
    scenario = air.replace(max_interference=0.135, replicas=2, sweep=grid)
    (point,) = run_sweep(scenario, tmp_path).points
    runs = [json.loads(each.read_text()) for each in tmp_path.glob("runs/*/summary.json")]
    highest_low = max(each["worst_interference_interval"][0] for each in runs)
    assert point["worst_interference"] < 0.135 < highest_low
    assert point["holds_limit"] is False
