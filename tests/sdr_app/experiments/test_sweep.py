import csv
import json
import signal

import pytest

from policy import GilbertElliott, SensingErrors
from policy.theory import steady_state
from sdr_app import Scenario, ScenarioError, run, run_sweep
from sdr_app.experiments.sweep.store import read_sweep
from sdr_app.experiments.sweep.values import values_of
from sdr_app.reports.sweep_text import best_point, interval_of
from tests.support import air_config, missing, sdr_app, serving, started, wait_until

pytestmark = pytest.mark.slow

GRID = ("--policy", "thompson,adaptive", "--channels", "2..4", "--slots", 500, "--replicas", 4)


def table(folder):
    with (folder / "sweep.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def on_one_worker(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    assert sdr_app("sweep", *GRID, "--seed", 1, "--workers", 1, "--out", folder).returncode == 0
    return folder


def test_a_point_is_what_simulate_gives(on_one_worker):
    flags = ("--policy", "adaptive", "--channels", 4, *GRID[4:], "--seed", 1, "--json")
    alone, row = json.loads(sdr_app("simulate", *flags).stdout), table(on_one_worker)[-1]
    for key in (
        "throughput",
        "low",
        "high",
        "slots",
        "replicas",
        "genie_bound",
        "lagrangian_bound",
    ):
        assert alone[key] == float(row[key])
    assert (on_one_worker / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_results_do_not_depend_on_the_number_of_workers(on_one_worker, tmp_path):
    sdr_app("sweep", *GRID, "--seed", 1, "--workers", 3, "--out", tmp_path)
    assert table(tmp_path) == table(on_one_worker)


@pytest.fixture(scope="module")
def cluster():
    try:
        from distributed import LocalCluster
    except ImportError:
        missing("needs Dask: pip install '.[dask]'")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        yield cluster


def test_a_dask_cluster_gives_the_same_results(on_one_worker, cluster, tmp_path):
    sdr_app(
        "sweep", *GRID, "--seed", 1, "--scheduler", cluster.scheduler_address, "--out", tmp_path
    )
    assert cluster.scheduler.n_tasks >= 6
    assert table(tmp_path) == table(on_one_worker)


OWN_POLICY = """
from helper import SHIFT

class Stays:
    def __init__(self, setup, Channel=0): self.channel = Channel + SHIFT
    def select(self): return self.channel
    def observe(self, idle): pass
    skip = observe
"""


def test_an_own_policy_is_swept_on_dask_and_not_resumed_once_it_changes(cluster, tmp_path):
    """Only channel 1 is ever idle. The workers are in another folder, and cannot import it."""
    (tmp_path / "mine.py").write_text(OWN_POLICY)
    (tmp_path / "helper.py").write_text("SHIFT = 0")
    flags = ["--policy", "mine:Stays", "--p01", "0,1,0", "--p11", "0,1,0", "--slots", 20]
    flags += ["--vary", "policy.Channel=0..1", "--scheduler", cluster.scheduler_address]

    def sweep(out):
        done = sdr_app("sweep", *flags, "--out", out, cwd=tmp_path)
        return done, [(row["policy.Channel"], row["throughput"]) for row in table(tmp_path / out)]

    assert sweep("a")[1] == [("0", "0.0"), ("1", "1.0")]
    assert "2 of its points were finished before the sweep was resumed" in sweep("a")[0].stdout
    (tmp_path / "helper.py").write_text("SHIFT = 0 + 1")
    refused, kept = sweep("a")
    assert refused.returncode == 2
    assert "source of mine:Stays has changed" in refused.stderr
    assert kept == [("0", "0.0"), ("1", "1.0")]
    assert sweep("b")[1] == [("0", "1.0"), ("1", "0.0")]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_resumes_to_the_same_table(tmp_path, number):
    grid = ("--channels", "2..21", "--slots", 3000, "--replicas", 4)
    cut, journal = tmp_path / "cut", tmp_path / "cut/points.jsonl"
    with started("sweep", *grid, "--workers", 1, "--out", cut) as job:
        wait_until(lambda: journal.exists() and journal.read_text().count("}}") >= 2)
        job.send_signal(number)
        _, errors = job.communicate(timeout=60)  # Returns only once the workers have gone too.
    assert number == signal.SIGKILL or (job.returncode, "Resume with" in errors) == (130, True)
    with journal.open("a") as file:
        file.write('\n{"point": "cut sho')
    resumed = json.loads(sdr_app("sweep", cut, "--json").stdout)
    assert 2 <= resumed["resumed"] < 20
    sdr_app("sweep", *grid, "--seed", resumed["points"][0]["seed"], "--out", tmp_path / "whole")
    assert table(cut) == table(tmp_path / "whole")


def test_another_sweep_is_not_mixed_into_the_folder(on_one_worker):
    before = table(on_one_worker)
    done = sdr_app("sweep", *GRID, "--pfa", 0.1, "--out", on_one_worker)
    assert "a different sweep" in done.stderr
    assert done.returncode == 2
    assert table(on_one_worker) == before


def test_the_saturation_preset_lies_inside_the_papers_bounds(tmp_path):
    flags = ("--replicas", 20, "--seed", 1, "--out", tmp_path, "--json")
    points = json.loads(sdr_app("sweep", "saturation", *flags).stdout)["points"]
    assert len(points) == 24
    for point in points:
        margin = 4 / 2.86 * (point["high"] - point["throughput"])
        assert point["lower_bound"] - margin < point["throughput"] < point["upper_bound"] + margin


def test_the_sensing_time_preset_finds_the_optimum_of_exact_theory(tmp_path):
    result = json.loads(
        sdr_app("sweep", "sensing-time", "--seed", 1, "--out", tmp_path, "--json").stdout
    )

    def exact(point):
        errors = SensingErrors(point["pfa"], point["pmd"])
        return steady_state([GilbertElliott(0.2, 0.8)] * 8, errors).throughput * point["data_share"]

    assert {point["pmd"] for point in result["points"]} == {0.05}
    assert result["best"] not in (result["points"][0], result["points"][-1])
    margin = result["best"]["high"] - result["best"]["low"]
    assert exact(result["best"]) > max(map(exact, result["points"])) - margin


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sweep", "nothing to sweep"),
        ("sweep --policy ucb,thomson", "did you mean thompson"),
        ("sweep --vary chanels=1,2", "Try channels"),
        ("sweep --vary p11=0.5,1.5", "At p11 1.5"),
        ("sweep --channels 8..2", "low..high"),
        ("sweep --vary p11=0.5..0.9", "Add a step"),
        ("sweep --vary policy.strikes=1,2", "give a policy of your own"),
        ("sweep --channels 1,2 --gain-db 3", "Add --runs or --radio"),
        ("sweep --channels 1,2 --runs --workers 2", "cannot run in parallel"),
        ("sweep --channels 1,2 --radio nosuch:1", "no radio or file"),
        ("sweep --radio tcp://127.0.0.1:1 --snr-db 0,5", "an emulator that it starts itself"),
        ("sweep --runs --gain-db 0,40", "no gain setting"),
        ("simulate --policy-args a=1", "takes no parameters"),
        ("sweep --channels 1..4 --sensed-channels 2", "At channels 1: Cannot sense 2"),
        ("sweep --channels 1..4000 --slots 100..200", "the limit is 10,000"),
        ("sweep --channels 1,2 --traffic absent.csv", "absent.csv: No such file"),
        ("simulate --policy absent:Mine", "No module named 'absent'"),
        ("simulate --policy fixed:9", "no channel 9"),
        ("simulate --replicas 1e6", "replicas is"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, arguments, words):
    done = sdr_app(*arguments.split(), cwd=tmp_path)
    assert words in done.stderr
    assert done.returncode == 2
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("step", [1, -1])
def test_the_columns_come_in_the_order_of_the_flags(tmp_path, step):
    flags = ["--channels=2,3", "--policy=ucb,random"][::step]
    done = sdr_app("sweep", *flags, "--slots", 20, "--workers", 1, "--out", tmp_path, "--json")
    assert json.loads(done.stdout)["keys"] == ["channels", "policy"][::step]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.5..0.9 by 0.1", [0.5, 0.6, 0.7, 0.8, 0.9]),
        ("0..0.3 BY .1", [0, 0.1, 0.2, 0.3]),
        ("-3..-2 by 0.4", [-3, -2.6, -2.2]),
        ("1e-3..3e-3 by 1e-3", [0.001, 0.002, 0.003]),
        ("2..8..3, 20", [2, 5, 8, "20"]),
    ],
)
def test_a_range_holds_exactly_the_values_that_it_reads_as(text, values):
    assert values_of("key", text) == values


def test_theory_is_given_wherever_it_is_exact_and_the_simulation_meets_it(tmp_path):
    grid = {
        "cases": [{}, {"pfa": 0.1, "pmd": 0.1}, {"p11": 0.1, "p01": 0.7}],
        "vary": {"policy": "round-robin,myopic,random,ucb", "sensed_channels": "1,3"},
    }
    scenario = Scenario(channels=5, slots=1000, replicas=100, seed=1, sweep=grid)
    for point in run_sweep(scenario, tmp_path, workers=1).points:
        is_plain = (point["policy"], point["sensed_channels"]) == ("round-robin", "1")
        is_exact = is_plain or point["policy"] == "random" or not point["pfa"]
        assert (point["theory"] is not None) == (is_exact and point["policy"] != "ucb")
        margin = 4 / 2.63 * (point["high"] - point["throughput"])
        assert abs((point["theory"] or point["throughput"]) - point["throughput"]) < margin


def test_a_difference_inside_the_noise_is_not_called_best(tmp_path):
    def headline(channels):
        scenario = Scenario(slots=500, seed=1, sweep={"vary": {"channels": channels}})
        return best_point(run_sweep(scenario, tmp_path / channels, workers=1))

    assert headline("1,8").startswith("Best: 0.7")
    assert headline("1,7,8").startswith("No clear best")


def test_a_sweep_of_runs_keeps_each_run_and_resumes(tmp_path):
    usual, folder = Scenario(channels=3, slots=400, samples=128, seed=1), tmp_path / "sweep"
    scenario = usual.replace(sweep={"runs": True, "vary": {"snr_db": "-20,5"}})
    weak, strong = run_sweep(scenario, folder).points
    alone = run(usual.replace(snr_db=5), tmp_path / "alone")
    assert (strong["throughput"], strong["theory"]) == (alone.throughput, alone.theory.predicted)
    assert (folder / strong["run"] / "slots.csv").read_text() == (
        alone.folder / "slots.csv"
    ).read_text()
    assert strong["verdict"] == "agrees" != weak["verdict"]
    assert "1 of 2 runs do not agree" in read_sweep(folder).notes[-1]

    journal = folder / "points.jsonl"
    journal.write_text(journal.read_text()[:-9])
    resumed = run_sweep(scenario, folder)
    assert resumed.points == [weak, strong | {"run": strong["run"] + "_2"}]


def test_a_setting_that_a_running_emulator_overrides_is_not_swept(tmp_path):
    grid = {"runs": True, "vary": {"slot_ms": "20,30"}}
    with (
        serving(air_config()) as address,
        pytest.raises(ScenarioError, match="slot_ms cannot be swept on this radio"),
    ):
        run_sweep(Scenario(radio=address, slots=100, sweep=grid), tmp_path)


def test_with_rates_the_interval_is_that_of_the_weighted_throughput(tmp_path):
    """One channel in four is worth 50, and a replica is on it for long stretches or not at all."""
    grid = {"vary": {"p11": "0.99"}}
    scenario = Scenario(p01=0.01, rates="1,1,1,50", slots=500, replicas=30, seed=1, sweep=grid)
    (point,) = run_sweep(scenario, tmp_path, workers=1).points
    low, high = interval_of(point, "weighted_throughput")
    assert low < point["throughput"] * 53 / 4 < high
    assert high - low > 5


@pytest.mark.slow
@pytest.mark.parametrize("runs", [False, True])
def test_points_are_ranked_by_rate_even_if_one_earns_only_at_rate_1(tmp_path, runs):
    grid = {"vary": {"policy": ["fixed:0", "fixed:1"]}, "runs": runs}
    scenario = Scenario(p01="0.4,0.1", p11="0.9,0.6", rates="1,8", slots=400, seed=1, sweep=grid)
    assert run_sweep(scenario, tmp_path, workers=1).best["policy"] == "fixed:1"
