"""Wherever two commands answer for one plan, they agree, or one says that it does not cover it."""

import json
import math
import random
from dataclasses import asdict

import numpy as np
import pytest

from policy import SlotLayout, UnslottedChannel
from sdr_app import Scenario, ScenarioError, load_scenario, run, run_survey, run_sweep, simulate
from sdr_app.analysis.theory import analyse, as_modelled
from sdr_app.envs import SpectrumEnv
from tests.policy.test_estimation import markov

pytestmark = pytest.mark.slow

SLOTS, REPLICAS, CASES = 2000, 32, 48
SIGMAS, SIGMAS_IN_AN_INTERVAL = 4, 2.75

DIMENSIONS = {
    "air": {
        "positive": {"p01": 0.2, "p11": 0.8},
        "negative": {"p01": 0.7, "p11": 0.3},
        "exponential": {"mean_idle_ms": 30, "mean_busy_ms": 20},
        "periodic": {"period_ms": 37.3, "busy_ms": 9},
        "table": {"traffic": "slots.csv"},
        "timed_table": {"traffic": "fine.csv", "row_ms": 1},
        "coarse_table": {"traffic": "coarse.csv", "row_ms": 3},
    },
    "width": {
        "wide": {},
        "band": {"band_hz": "863M..867M"},
        "spaced": {"frequency_hz": "868M", "spacing_hz": "1M", "samples": 256},
    },
    "users": {"alone": {}, "also_alone": {}, "two": {"users": 2}, "jammed": {"jammer": "sweep"}},
    "detector": {
        "usual": {},
        "false_alarms": {"pfa": 0.1},
        "eigenvalue": {"detector": "eigenvalue", "emulator": {"waveform": "qpsk"}},
    },
    "policy": {name: {"policy": name} for name in ("round-robin", "evasive", "partition")},
    "feedback": {"sensing": {}, "success": {"move_on": "success"}},
    "slot": {
        "whole": {},
        "gap": {"gap_ms": 2},
        "overhead": {"slot_ms": 8, "overhead_ms": 3},
        "short_send": {"send_ms": 3},
    },
}


def drawn_cases():
    """Deal each dimension's values evenly among the cases, in a seeded order of its own."""
    rng, columns = random.Random(1), []
    for values in DIMENSIONS.values():
        names = (list(values) * CASES)[:CASES]
        columns.append(rng.sample(names, CASES))
    return list(zip(*columns, strict=True))


def fine_states(row_ms, rows):
    chain = UnslottedChannel.of(30, 20, SlotLayout(row_ms))
    return markov([chain.p01] * 4, [chain.p11] * 4, rows, seed=1)


def write_table(path, idle, first_mhz=868.1, spacing_mhz=0.2):
    heading = ",".join(f"{first_mhz + spacing_mhz * channel:.1f} MHz" for channel in range(4))
    np.savetxt(path, np.where(idle, -95, -60), "%d", ",", header=heading, comments="")


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    write_table(folder / "slots.csv", markov([0.2] * 4, [0.8] * 4, SLOTS, seed=1), spacing_mhz=1)
    write_table(folder / "fine.csv", fine_states(1, 10 * SLOTS))
    write_table(folder / "coarse.csv", fine_states(3, 4 * SLOTS))
    return folder


def scenario_of(names, tables):
    settings = {"channels": 4, "slots": SLOTS, "replicas": REPLICAS, "seed": 1}
    for values, name in zip(DIMENSIONS.values(), names, strict=True):
        settings |= values[name]
    if "traffic" in settings:
        settings |= {"traffic": str(tables / settings["traffic"]), "band_hz": None}
    return Scenario(**settings)


def answer_of(command, *arguments):
    try:
        return command(*arguments)
    except ScenarioError as refusal:
        return refusal


def theory_of(scenario):
    return analyse(as_modelled(scenario))


def leaves_something_out(result):
    return any("which would change the result" in note for note in result.notes)


def assert_same_slot(simulated, layout):
    assert simulated.sensing_ms == pytest.approx(layout.sense_ms)
    assert simulated.data_share == pytest.approx(layout.data_share)


@pytest.mark.parametrize("names", drawn_cases(), ids="-".join)
def test_theory_simulate_and_run_agree(tmp_path, tables, names):
    scenario = scenario_of(names, tables)
    simulated, ran = answer_of(simulate, scenario), answer_of(run, scenario, tmp_path)
    solved = answer_of(theory_of, scenario)
    if scenario.is_shared and scenario.is_unslotted:
        assert all(
            "only be used with slotted primary users" in str(refusal)
            for refusal in (simulated, ran)
        )
        assert "cannot model the setting" in str(solved)
        return

    assert_same_slot(simulated, ran.layout)
    for result in (simulated, ran):
        assert result.net_throughput == pytest.approx(result.throughput * ran.layout.data_share)
    error_of_the_mean = (simulated.high - simulated.low) / 2 / SIGMAS_IN_AN_INTERVAL
    # All replicas share a table, so the interval is then that of one run.
    error_of_one_run = error_of_the_mean * (1 if scenario.traffic else math.sqrt(REPLICAS + 1))
    assert leaves_something_out(simulated) == (not scenario.senses_energy)
    if scenario.senses_energy:
        assert abs(ran.throughput - simulated.throughput) <= SIGMAS * error_of_one_run

    if scenario.is_shared or scenario.period_ms:
        assert ("cannot model" if scenario.is_shared else "cover") in str(solved)
        return
    assert asdict(solved.layout) == pytest.approx(asdict(ran.layout))
    assert solved.net_throughput == pytest.approx(solved.throughput * ran.layout.data_share)
    if scenario.traffic:
        assert "To replay the traffic itself, use `sdr-app simulate`" in " ".join(solved.notes)
    elif not leaves_something_out(solved):
        assert abs(solved.throughput - simulated.throughput) <= SIGMAS * error_of_the_mean
        assert solved.interference == pytest.approx(simulated.interference, rel=0.1)


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        ("fine.csv", {"row_ms": 1, "overhead_ms": 2}),
        ("fine.csv", {"row_ms": 1, "slot_ms": 10}),
        ("fine.csv", {"row_ms": 1, "slot_ms": 5, "send_ms": 3, "gap_ms": 1}),
        ("fine.csv", {"row_ms": 0.1, "overhead_ms": 0.5}),
        ("coarse.csv", {"row_ms": 3, "slot_ms": 10}),
    ],
    ids=str,
)
def test_a_surveys_scenario_earns_what_the_survey_said(tmp_path, tables, table, settings):
    survey = run_survey(tables / table, Scenario(seed=1, **settings), tmp_path / "band")
    (said,) = (each for each in survey.earnings if each.policy == survey.recommended)
    scenario = load_scenario(survey.folder)
    ran, simulated = run(scenario, tmp_path / "run"), simulate(scenario.replace(replicas=1))
    assert asdict(ran.layout) == pytest.approx(asdict(survey.layout))
    assert asdict(theory_of(scenario).layout) == pytest.approx(asdict(survey.layout))
    assert_same_slot(simulated, survey.layout)
    # It is the same table, so they differ by far less than a survey's interval.
    for result in (ran, simulated):
        assert result.net_throughput == pytest.approx(said.net_throughput, abs=0.01)
    assert ran.theory.verdict == "agrees"


def test_a_recordings_scenario_has_the_same_slot_without_the_recording(tmp_path):
    rng = np.random.default_rng(1)
    gate = np.repeat(np.where(fine_states(1, 1000)[:, 0], 1, 10), 1000)
    samples = (gate[:, None] * rng.normal(0, 0.01, (len(gate), 2))).astype("f4")
    samples.tofile(path := tmp_path / "band_868M_1M.cf32")
    survey = run_survey(path, Scenario(channels=4, samples=64, slot_ms=5), tmp_path / "band")
    assert survey.layout.sense_ms == pytest.approx(0.256)
    assert_same_slot(simulate(load_scenario(survey.folder)), survey.layout)


def test_a_sweep_of_runs_has_the_net_throughput_of_each_runs_summary(tmp_path):
    vary = {"samples": [1000, 20000]}
    scenario = Scenario(channels=2, slots=400, slot_ms=10, seed=1)
    of_runs = run_sweep(scenario.replace(sweep={"vary": vary, "runs": True}), tmp_path / "runs")
    simulated = run_sweep(scenario.replace(sweep={"vary": vary}), tmp_path / "sims", workers=1)
    for sweep in (of_runs, simulated):
        shares = [point["net_throughput"] / point["throughput"] for point in sweep.points]
        assert shares == pytest.approx([0.775, 0.3])
        assert (sweep.best["samples"], sweep.notes) == ("1000", [])


@pytest.mark.parametrize("air", ["positive", "exponential", "periodic"])
def test_an_environment_has_the_air_and_the_slot_of_a_simulation(air):
    scenario = Scenario(band_hz="863M..864M", channels=4, slots=500, seed=1)
    scenario = scenario.replace(**DIMENSIONS["air"][air])
    with SpectrumEnv(scenario) as env:
        _, info = env.reset(seed=1)
        earned = sum(env.step(0)[1] for _ in range(500))
    assert earned / 500 == simulate(scenario.replace(policy="fixed:0", replicas=1)).throughput
    solved = answer_of(theory_of, scenario)
    assert info["theory"]["round_robin"] == getattr(solved, "throughput", None)


class Listener:
    """A policy that stays on channel 0, and notes what it is told."""

    told = []  # noqa: RUF012

    def __init__(self, setup):
        pass

    def select(self):
        return 0

    def acknowledge(self, delivered):
        self.told.append("acknowledge")

    def observe(self, idle):
        self.told.append("observe")

    def skip(self, slots=1):
        pass


@pytest.mark.parametrize("jammer", ["none", "sweep"])
@pytest.mark.parametrize("replicas", [1, 2])
def test_a_policy_is_acknowledged_only_where_packets_are_sent(tmp_path, jammer, replicas):
    scenario = Scenario(channels=2, slots=40, replicas=replicas, policy=Listener, jammer=jammer)
    for command in (simulate, lambda scenario: run(scenario, tmp_path)):
        Listener.told.clear()
        command(scenario.replace(seed=1))
        expected = ["observe", "observe"] if jammer == "none" else ["acknowledge", "observe"]
        assert set(Listener.told) == set(expected)


def test_an_earlier_releases_sweep_of_runs_on_a_table_is_finished_as_it_began(tmp_path, tables):
    grid = {"vary": {"slot_ms": [12, 20]}, "runs": True}
    scenario = Scenario(traffic=str(tables / "fine.csv"), row_ms=1, slots=300, seed=1, sweep=grid)
    run_sweep(scenario, tmp_path)
    first = json.loads((tmp_path / "points.jsonl").read_text().split("\n")[1])
    del first["subtracts_guards"]
    (tmp_path / "points.jsonl").write_text(json.dumps(first))
    last = run_sweep(scenario, tmp_path).points[1]
    assert last["data_share"] == pytest.approx((20 - 4 - 5.12) / 20)
    assert last["net_throughput"] == pytest.approx(last["throughput"] * last["data_share"])
