"""Traces in their own time, and the survey that plans a slot."""

import numpy as np
import pytest

from policy import Setup, SlotLayout, UnslottedChannel
from policy.theory import best_slot, steady_state
from sdr_app import Scenario, ScenarioError, load_scenario, run, run_survey, simulate
from sdr_app.analysis.planning import FineBand, best_of, replay_slot_lengths
from sdr_app.experiments.survey.dwelling import _join_on
from sdr_app.experiments.survey.timed import TimedBand
from sdr_app.radios.emulated.air import air_for
from sdr_app.scenario.traffic import with_trace
from tests.policy.test_estimation import markov
from tests.support import pluto_with_truth, public_capture, read_log

CHANNELS = [UnslottedChannel.of(20, 20, SlotLayout(10))] * 4


def fine_band(rows, row_ms):
    chain = CHANNELS[0].seen_every(row_ms)
    return markov([chain.p01] * 4, [chain.p11] * 4, rows, seed=1)


def table(tmp_path, idle, times=None, heading="time_ms"):
    lines = [",".join(["-95" if state else "-60" for state in row]) for row in idle]
    lines = ["a,b,c,d", *lines]
    if times is not None:
        lines = [f"{time},{line}" for time, line in zip([heading, *times], lines, strict=True)]
    (path := tmp_path / "band.csv").write_text("\n".join(lines) + "\n")
    return str(path)


def share_of_the_best(plan, overhead_ms):
    """What theory gives round robin in the planned slot, over the most that it can get."""
    layout = SlotLayout(plan.slot_ms, send_ms=plan.send_ms)
    state = steady_state([each.with_layout(layout) for each in CHANNELS])
    return state.throughput * layout.data_share / best_slot(CHANNELS, overhead_ms).net_throughput


@pytest.mark.parametrize(
    ("heading", "time_of"),
    [
        ("time_ms", lambda n: 0.5 * n),
        ("t (s)", lambda n: f"{n / 2000:.4f}"),
        ("Time [\N{MICRO SIGN}s]", lambda n: 500 * n),
        ("time", lambda n: f"{n / 2000:.4f}"),
        ("time_us", lambda n: "n/a" if n == 7 else 500 * (n % 300)),
        ("time_ms", lambda n: 5 * ((n + 3) // 10)),
        ("time_ms", lambda n: f"{0.5 * n + 0.2 * (n % 3 == 2):.1f}"),
        ("timestamp", lambda n: f"{1.7e9 + n / 2000:.4f}"),
        ("time", lambda n: f"2024-05-01T10:00:{n / 2000:07.4f}"),
    ],
)
def test_a_time_column_gives_the_row_its_time_when_a_slot_is_asked_for(tmp_path, heading, time_of):
    path = table(tmp_path, fine_band(400, 0.5), map(time_of, range(400)), heading)
    scenario, trace = with_trace(load_scenario(traffic=path, slot_ms=5))
    assert (scenario.row_ms, len(trace.idle)) == (pytest.approx(0.5, rel=1e-4), 400)


def test_a_time_of_no_known_unit_is_not_guessed(tmp_path):
    path = table(tmp_path, fine_band(400, 0.5), range(400), "time")
    scenario, trace = with_trace(load_scenario(traffic=path, slot_ms=5))
    assert scenario.row_ms is None
    assert "give its duration with --row-ms" in trace.notes[-1]


def test_a_stored_scenario_still_plays_a_row_in_each_slot(tmp_path):
    path = table(tmp_path, fine_band(400, 1), range(400))
    (tmp_path / "s.yaml").write_text(f"traffic: {path}\nslot_ms: 10\n")
    stored = simulate(load_scenario(tmp_path / "s.yaml", seed=1))
    assert (stored.slots, stored.collisions) == (400, 0)
    assert "--row-ms auto" in " ".join(stored.notes)
    assert simulate(load_scenario(tmp_path / "s.yaml", row_ms="auto", seed=1)).slots == 40


def test_rows_that_the_times_show_to_be_missing_take_their_time(tmp_path):
    idle = fine_band(400, 1)
    path = table(tmp_path, idle, [n + 100 * (n >= 200) for n in range(400)])
    _, trace = with_trace(load_scenario(traffic=path, slot_ms=5))
    assert np.array_equal(trace.idle[300:], idle[200:])
    assert not trace.known[200:300].any()
    path = table(tmp_path, idle, [n + 9000 * (n >= 200) for n in range(400)])
    with pytest.raises(ScenarioError, match="gaps that are too long to fill"):
        with_trace(load_scenario(traffic=path, slot_ms=5))


@pytest.mark.slow
def test_a_run_of_a_fine_trace_earns_slot_for_slot_what_its_rows_say(tmp_path):
    idle = fine_band(4000, 1)
    times = {"row_ms": 1, "slot_ms": 10, "send_ms": 5}
    scenario = Scenario(traffic=table(tmp_path, idle), snr_db=20, seed=1, **times)
    summary = run(scenario, tmp_path / "r")
    rows = read_log(tmp_path / "r")
    stays_idle = idle.reshape(400, 10, 4)[:, :6].all(axis=1)
    expected = [stays_idle[slot, int(row["channel"])] for slot, row in enumerate(rows)]
    assert [row["reward"] == "1" for row in rows] == expected
    assert simulate(scenario.replace(snr_db=None)).throughput == summary.throughput


@pytest.mark.parametrize(
    ("slot_ms", "sensed", "earned", "on_success", "fixed"),
    [
        (0.2, 0.866, 0.842, 0.855, 0.543),
        (0.5, 0.772, 0.698, 0.722, 0.509),
        (1, 0.644, 0.505, 0.552, 0.464),
    ],
)
@pytest.mark.slow
def test_real_wifi_earns_what_an_independent_replay_found(
    slot_ms, sensed, earned, on_success, fixed
):
    path = str(public_capture("waca_wifi_moderate.csv"))
    times = {"row_ms": 0.01, "slot_ms": slot_ms, "send_ms": slot_ms - 0.1}
    scenario = Scenario(traffic=path, threshold_db=-82, replicas=1, seed=1, **times)
    plain = simulate(scenario)
    others = [
        simulate(scenario.replace(**each)) for each in ({"move_on": "success"}, {"policy": "fixed"})
    ]
    found = [plain.sensed_idle_share, *(each.throughput for each in (plain, *others))]
    assert found == pytest.approx([sensed, earned, on_success, fixed], abs=0.001)


@pytest.mark.slow
def test_a_survey_plans_the_slot_and_its_scenario_carries_the_plan(tmp_path):
    path = table(tmp_path, fine_band(100_000, 0.2))
    survey = run_survey(path, Scenario(row_ms=0.2, overhead_ms=1, seed=1), tmp_path / "s")
    plan = survey.plan
    assert share_of_the_best(plan, 1) > 0.98
    assert plan.send_ms == pytest.approx(plan.slot_ms - 1)
    assert plan.net_throughput == pytest.approx(best_slot(CHANNELS, 1).net_throughput, abs=0.03)
    assert survey.channels[0].mean_idle_ms == pytest.approx(20, rel=4 / np.sqrt(500))
    assert "each slot length that was replayed" in (tmp_path / "s" / "report.html").read_text()
    saved = load_scenario(tmp_path / "s")
    assert (saved.slot_ms, saved.send_ms, saved.policy) == (plan.slot_ms, plan.send_ms, plan.policy)
    assert simulate(saved).net_throughput == pytest.approx(plan.net_throughput, abs=0.02)

    careful = Scenario(row_ms=0.2, overhead_ms=1, max_interference=0.004, seed=1)
    limited = run_survey(path, careful, tmp_path / "limited").plan
    assert 0.002 < limited.interference <= 0.004 < plan.interference


def test_a_plan_counts_the_users_who_return_in_the_gap_before_sending():
    band = FineBand(fine_band(100_000, 0.25), row_ms=0.25, sense_ms=0)
    plan = best_of(replay_slot_lengths(band, 10, 9, Setup(4), None), None)
    layout = SlotLayout(plan.slot_ms, send_ms=plan.send_ms, gap_ms=9)
    expected = steady_state([each.with_layout(layout) for each in CHANNELS]).throughput
    assert plan.throughput == pytest.approx(expected, abs=0.04)


def test_mean_times_allow_for_rows_that_are_busy_if_any_part_of_them_is():
    rows = fine_band(100_000, 0.25).reshape(-1, 20, 4).all(axis=1)
    fine, layout = FineBand(rows, row_ms=5, sense_ms=5, smear_ms=5), SlotLayout(10)
    fitted = TimedBand(fine, layout, fine.slots(layout)).model(are_identical=True)[0]
    assert (fitted.mean_idle_ms, fitted.mean_busy_ms) == pytest.approx((20, 20), rel=0.1)


def test_joining_a_live_radios_captures_adds_only_a_switch_that_was_made():
    captures = np.array([[1, 1, 0, 0], [1, 0, 0, 1], [0, 0, 0, 0], [1, 1, 0, 0]], bool)
    pieces = []
    assert [_join_on(pieces, ~busy) for busy in captures] == [4, 3, 4, 2]
    assert np.array_equal(~np.concatenate(pieces), [1, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0])


def planned(tmp_path, name, **settings):
    scenario = Scenario(row_ms=1, overhead_ms=1, seed=1, **settings)
    return run_survey(table(tmp_path, fine_band(4000, 1)), scenario, tmp_path / name)


@pytest.mark.slow
def test_equal_rates_scale_the_plan_and_do_not_move_it(tmp_path):
    plain, rated = planned(tmp_path, "a"), planned(tmp_path, "b", rates=54)
    assert rated.plan.slot_ms == plain.plan.slot_ms > 3
    assert rated.plan.net_throughput == pytest.approx(54 * plain.plan.net_throughput, rel=0.05)


@pytest.mark.slow
def test_another_slot_for_a_saved_plan_keeps_its_overhead(tmp_path):
    planned(tmp_path, "a")
    assert simulate(load_scenario(tmp_path / "a", slot_ms=20)).data_share == 0.95
    assert simulate(load_scenario(tmp_path / "a", slot_ms=20, send_ms=2)).data_share == 0.1
    with pytest.raises(ScenarioError, match="Give only one"):
        planned(tmp_path, "b", send_ms=8)


def test_a_limit_that_no_slot_holds_is_the_surveys_warning(tmp_path):
    survey = planned(tmp_path, "a", max_interference=1e-5)
    assert (survey.plan, survey.layout.slot_ms) == (None, 2)
    assert "none meets the limit on interference" in survey.warning


def test_a_slot_of_just_one_row_has_its_guards_too(tmp_path):
    scenario = Scenario(traffic=table(tmp_path, fine_band(400, 1)), row_ms=1, slot_ms=1, seed=1)
    assert simulate(scenario).data_share == pytest.approx(0.544)


def test_a_model_that_took_rows_for_slots_is_dropped_once_they_are_not(tmp_path):
    fitted = {"p01": 0.02, "p11": 0.98, "fitted_to": "this table"}
    scenario = Scenario(traffic=table(tmp_path, fine_band(400, 1)), **fitted)
    assert with_trace(scenario)[0].p01
    assert not with_trace(scenario.replace(row_ms=1))[0].p01


def test_a_plan_needs_the_time_of_a_row(tmp_path):
    with pytest.raises(ScenarioError, match="Give that time with --row-ms"):
        run_survey(table(tmp_path, fine_band(400, 1)), Scenario(overhead_ms=1), tmp_path / "s")


@pytest.mark.slow
def test_a_recording_is_planned_too(tmp_path):
    busy = np.repeat(~fine_band(40_000, 0.25)[:, 0], 100)
    samples = np.random.default_rng(1).normal(0, 0.01, (len(busy), 2)) * (1 + 5 * busy[:, None])
    samples.astype("f4").tofile(path := tmp_path / "band_868M_400k.cf32")
    scenario = Scenario(channels=1, samples=100, overhead_ms=1, seed=1)
    plan = run_survey(str(path), scenario, tmp_path / "s").plan
    best = best_slot(CHANNELS[:1], 1)
    assert 0.5 < plan.slot_ms / best.slot_ms < 2
    assert plan.net_throughput == pytest.approx(best.net_throughput, abs=0.06)
    summary = run(load_scenario(tmp_path / "s"), tmp_path / "r")
    assert summary.throughput_basis == "listened"
    assert summary.net_throughput == pytest.approx(plan.net_throughput, abs=0.02)


@pytest.mark.slow
def test_so_is_a_live_radio(tmp_path):
    air = Scenario(mean_idle_ms=20, mean_busy_ms=20, channels=4, snr_db=20, seed=1)
    with pluto_with_truth(air_for(air)) as (_, where):
        scenario = Scenario(channels=4, overhead_ms=1, slots=1500, pluto={"timeout_s": 20}, seed=1)
        survey = run_survey(where["radio"], scenario, tmp_path)
    assert share_of_the_best(survey.plan, 1) > 0.95
    assert survey.plan.net_throughput == pytest.approx(
        best_slot(CHANNELS, 1).net_throughput, abs=0.06
    )
    assert survey.independent.holds is None


@pytest.mark.parametrize(("slots", "is_rough"), [(800, True), (2400, False)])
def test_a_plan_from_too_few_slots_to_test_the_band_says_so_first(tmp_path, slots, is_rough):
    air = Scenario(mean_idle_ms=40, mean_busy_ms=40, overhead_ms=4, slots=slots, seed=1)
    survey = run_survey("emulator", air, tmp_path / "survey")
    assert survey.plan
    assert (survey.markov.holds is None) == is_rough
    assert ("raise --slots" in (survey.warning or "")) == is_rough
