"""What a paper needs: replicas, paired differences, regret, other axes and true captions."""

import csv
import json
from statistics import fmean, stdev

import numpy as np
import pytest

from sdr_app import Scenario, ScenarioError, __version__, run, run_survey, run_sweep, simulate
from sdr_app.reports.figures.survey import survey_plots
from sdr_app.reports.figures.sweep import sweep_plots
from tests.support import sdr_app

pytestmark = pytest.mark.slow

STUDENT_99_OF_3 = 9.925


def document(*arguments, **options):
    return json.loads(sdr_app(*arguments, "--json", **options).stdout)


@pytest.fixture(scope="module")
def repeated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repeated") / "sweep"
    flags = ["--policy", "round-robin,random", "--replicas", 3, "--seed", 7, "--slots", 300]
    result = document("sweep", "--runs", *flags, "--out", folder)
    runs = sorted((folder / "runs").iterdir())
    summaries = [json.loads((each / "summary.json").read_text()) for each in runs]
    return folder, result, runs, np.reshape([each["throughput"] for each in summaries], (2, 3))


def test_a_sweep_of_runs_pools_a_seed_for_each_replica(repeated):
    folder, result, runs, throughputs = repeated
    assert [each.name for each in runs[:3]] == ["0000_seed7", "0000_seed8", "0000_seed9"]
    for point, own in zip(result["points"], throughputs, strict=True):
        half_width = STUDENT_99_OF_3 * stdev(own) / 3**0.5
        assert (point["throughput"], point["replicas"]) == (pytest.approx(fmean(own)), 3)
        assert point["high"] == pytest.approx(fmean(own) + half_width, abs=1e-4)
    with (folder / "replicas.csv").open() as file:
        assert [float(row["throughput"]) for row in csv.DictReader(file)] == [*throughputs.flat]
    assert document("report", folder)["versions"]["sdr-app"] == __version__


def test_the_sweep_and_a_comparison_of_its_runs_give_the_paired_difference(repeated, tmp_path):
    _, result, runs, throughputs = repeated
    differences = throughputs[1] - throughputs[0]
    low = fmean(differences) - STUDENT_99_OF_3 * stdev(differences) / 3**0.5
    shuffled = [*runs[:3], runs[5], runs[3], runs[4]]
    compared = document("report", *shuffled, "--out", tmp_path / "c", "--figures", "svg")
    for (found,) in (result["differences"], compared["paired_differences"]):
        assert (found["of"], found["against"]) == (1, 0)
        assert (found["mean"], found["low"]) == pytest.approx((fmean(differences), low), abs=1e-4)
    assert [group["label"] for group in compared["groups"]] == [
        "policy round-robin",
        "policy random",
    ]
    assert "policy random, seed 9" in (tmp_path / "c/figures/throughput.csv").read_text()


def test_replicas_of_one_table_do_not_narrow_the_interval(tmp_path):
    np.savetxt(
        path := tmp_path / "t.csv", np.random.default_rng(1).integers(2, size=(400, 2)), "%d", ","
    )
    grid = {"vary": {"policy": ["round-robin", "fixed:0"]}, "runs": True}
    result = run_sweep(Scenario(traffic=str(path), replicas=2, seed=1, sweep=grid), tmp_path / "s")
    assert all(point["high"] - point["low"] > 0.08 for point in result.points)
    assert result.differences == []


def test_regret_is_what_the_yardsticks_earn_more_on_the_same_traffic():
    air = Scenario(p01=(0.1, 0.6), p11=(0.6, 0.9), rates=(1, 2), seed=1, slots=1000, pfa=0.1)
    own, myopic, fixed = (simulate(air.replace(policy=p)) for p in ("random", "myopic", "fixed:1"))
    regret = own.regret
    assert (regret.slots[0], regret.slots[-1]) == (20, 1000)
    for curve, yardstick in ((regret.against_myopic, myopic), (regret.against_fixed, fixed)):
        behind = yardstick.weighted_throughput - own.weighted_throughput
        assert curve.mean[-1] == pytest.approx(1000 * behind)
        assert curve.low[24] < 500 * behind < curve.high[24]
    assert set(myopic.regret.against_myopic.mean) == {0}


def test_the_best_fixed_channel_is_the_one_that_earns_most_and_not_the_idlest():
    air = Scenario(mean_idle_ms=(5, 100), mean_busy_ms=(0.5, 50), slots=500, seed=1)
    assert set(simulate(air.replace(policy="fixed:1")).regret.against_fixed.mean) == {0}


@pytest.mark.parametrize("replicas", [1, 8])
def test_round_robin_retunes_after_each_busy_slot(replicas):
    result = simulate(Scenario(seed=1, slots=2000, replicas=replicas))
    assert result.retune_share == pytest.approx(1 - result.throughput, abs=1.01 / 2000)


def test_the_share_of_retunes_is_of_all_the_users_slots():
    result = simulate(Scenario(channels=4, users=3, policy="random", slots=500, seed=1))
    assert result.retune_share == pytest.approx(3 / 4, abs=0.02)


def test_points_that_send_for_different_shares_are_paired_by_their_net_throughput(tmp_path):
    air = Scenario(mean_idle_ms=40, mean_busy_ms=40, overhead_ms=2, slots=300, seed=1)
    result = run_sweep(air.replace(sweep={"vary": {"slot_ms": [3, 10]}}), tmp_path, workers=1)
    short, long = result.points
    assert short["throughput"] > long["throughput"]
    (paired,) = result.differences
    assert (paired.of, paired.against) == (0, 1)
    assert paired.mean == pytest.approx(short["net_throughput"] - long["net_throughput"])


def test_simulate_saves_the_figure_of_regret(tmp_path):
    printed = document("simulate", "--policy", "ucb", "--slots", 500, "--out", tmp_path / "s")
    sdr_app("report", tmp_path / "s", "--figures", "svg")
    with (tmp_path / "s/figures/regret.csv").open() as file:
        drawn = [float(row[2]) for row in csv.reader(file) if row[0] == "ucb"]
    assert drawn[1:] == pytest.approx(printed["regret"]["against_myopic"]["mean"])


def test_the_sensing_time_curve_on_samples_matches_the_simulated_one(tmp_path):
    flags = ["sensing-time", "--samples", "1000,4000", "--seed", 1]
    simulated = document("sweep", *flags, "--replicas", 8, "--out", tmp_path / "a")
    measured = document("sweep", *flags, "--runs", "--out", tmp_path / "b")
    for textbook, point in zip(simulated["points"], measured["points"], strict=True):
        assert point["low"] < textbook["theory"] < point["high"]
        assert point["misses"] == pytest.approx(0.05, abs=0.025)
        assert (point["verdict"], point["replicas"]) == ("agrees", 1)
    sdr_app("sweep", tmp_path / "b", "--y", "retune_share")
    sdr_app("report", tmp_path / "b", "--figures", "svg")
    with (tmp_path / "b/figures/sweep.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header[1:3] == ["Sensing time (ms)", "Share of slots that retune"]
    expected = [[point["sensing_ms"], point["retune_share"]] for point in measured["points"]]
    assert np.array(rows)[:, 1:3].astype(float) == pytest.approx(np.array(expected))


def test_a_column_that_does_not_exist_is_refused_before_any_work(tmp_path):
    with pytest.raises(
        ScenarioError, match=r"no numeric column 'colisions' to plot\. Try collisions"
    ):
        run_sweep(Scenario(sweep={"vary": {"channels": "2,3"}, "y": "colisions"}), tmp_path / "s")
    assert not (tmp_path / "s").exists()


def test_known_noise_needs_ground_truth(tmp_path):
    np.random.default_rng(1).normal(size=2**19).astype("f4").tofile(tmp_path / "x_1M_1Msps.cf32")
    scenario = Scenario(radio=str(tmp_path / "x_1M_1Msps.cf32"), known_noise=True)
    with pytest.raises(ScenarioError, match="known_noise needs ground truth"):
        run(scenario, tmp_path / "r")


def test_known_noise_measures_the_snr_of_a_signal_under_the_floor(tmp_path):
    scenario = Scenario(channels=2, snr_db=-6, known_noise=True, calibration_slots=200, seed=1)
    fits = run(scenario.replace(slots=50), tmp_path).calibration.channels
    assert [fit.snr_db for fit in fits] == pytest.approx([-6, -6], abs=0.5)


def test_captions_promise_only_the_intervals_that_are_drawn(tmp_path):
    (tmp_path / "t.csv").write_text("a_idle,b_idle\n" + "1,0\n0,1\n" * 10)
    plots = {
        plot.name: plot for plot in survey_plots(run_survey(tmp_path / "t.csv", out=tmp_path / "s"))
    }
    assert plots["channels"].caption.startswith("Each channel's idle share. ")
    grid = {"vary": {"pmd": "0.1,0.2"}, "y": "collisions"}
    swept = next(sweep_plots(run_sweep(Scenario(slots=100, sweep=grid), tmp_path / "w", workers=1)))
    assert swept.caption.startswith("Simulated collisions. ")


def test_a_live_surveys_caption_says_that_the_channels_were_heard_in_turn(tmp_path):
    air = Scenario(mean_idle_ms=20, mean_busy_ms=20, channels=2, slots=300, samples=256, seed=1)
    plots = {plot.name: plot for plot in survey_plots(run_survey("emulator", air, tmp_path))}
    assert "measured one after another" in plots["occupancy"].caption


def test_a_listening_runs_caption_says_what_earned(tmp_path):
    samples = np.random.default_rng(1).normal(0, 0.01, (300, 4000))
    samples[::3] *= 5
    samples.astype("f4").tofile(path := tmp_path / "x_868M_1Msps.cf32")
    run(Scenario(radio=str(path), channels=1, slot_ms=2), tmp_path / "r")
    assert (
        "and no signal was detected during the transmit time"
        in (tmp_path / "r/report.html").read_text()
    )


def test_a_table_has_both_yardsticks_and_no_interval(tmp_path):
    (path := tmp_path / "t.csv").write_text("a_idle,b_idle\n" + ("1,0\n" * 30 + "0,1\n" * 10) * 10)
    regret = simulate(Scenario(traffic=str(path), policy="fixed:1")).regret
    assert (regret.against_fixed.mean[-1], regret.against_fixed.low) == (200, None)
    assert regret.against_myopic.mean[-1] == pytest.approx(281, abs=2)


def test_a_comparison_pairs_runs_by_their_weighted_throughput(tmp_path):
    air = Scenario(channels=2, rates=(1, 10), slots=200)
    folders = [
        run(air.replace(policy=f"fixed:{channel}", seed=seed), tmp_path / f"{channel}{seed}").folder
        for channel in (0, 1)
        for seed in (1, 2)
    ]
    (paired,) = document("report", *folders, "--out", tmp_path / "c")["paired_differences"]
    assert paired["mean"] > 3
