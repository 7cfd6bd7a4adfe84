"""A scenario's defaults are settled once, and theory says how it covers the result."""

import pytest

from sdr_app import Scenario, ScenarioError, load_scenario, simulate
from sdr_app.analysis.theory import analyse, as_modelled
from sdr_app.plan import RadioFacts
from sdr_app.plan.coverage import coverage
from sdr_app.scenario.planning import plan_of, plan_without_radio

EXPONENTIAL = {"mean_idle_ms": 5, "mean_busy_ms": 1}
PERIODIC = {"period_ms": 20, "busy_ms": 2}
TWO_CHANNELS = (868e6, 869e6)


@pytest.mark.parametrize(
    ("stated", "defaults"),
    [
        ({"threshold_dbfs": -35}, {"pfa": 0.01}),
        ({"threshold_dbfs": -35}, {"weakest_snr_db": 0}),
        ({"pfa": 0.1}, {"threshold_dbfs": -35}),
        ({"detector": "eigenvalue", "detector_threshold": 2}, {"pfa": 0.01}),
        ({"overhead_ms": 2}, {"send_ms": 1}),
        (EXPONENTIAL, {"p01": 0.2, "p11": 0.8}),
        (PERIODIC, EXPONENTIAL),
    ],
    ids=str,
)
def test_a_default_gives_way_to_a_setting_that_says_otherwise(stated, defaults):
    assert Scenario(**stated).with_defaults(slots=7, **defaults) == Scenario(slots=7, **stated)


def test_a_default_erases_no_setting_that_goes_with_it():
    filled = Scenario(keep_margin=True, fitted_to="x").with_defaults(pfa=0.1, p01=0.2, p11=0.8)
    assert (filled.keep_margin, filled.fitted_to, filled.pfa) == (True, "x", 0.1)


def test_one_kind_of_air_displaces_another_and_two_are_refused():
    periodic = load_scenario("default", **PERIODIC)
    assert (periodic.p01, periodic.period_ms, periodic.is_unslotted) == (None, (20,), True)
    assert periodic.replace(p01=0.1, p11=0.9).busy_ms is None
    with pytest.raises(ScenarioError, match="p01 and p11, or period_ms and busy_ms, not both"):
        Scenario(p01=0.2, **PERIODIC)
    with pytest.raises(ScenarioError, match="both --period-ms and --busy-ms"):
        plan_without_radio(Scenario(period_ms=20))


@pytest.mark.parametrize(
    ("settings", "method", "reason"),
    [
        ({}, "exact", ""),
        (EXPONENTIAL, "exact", ""),
        (PERIODIC, "simulated", "not Markov"),
        ({"policy": "myopic"}, "simulated", "this policy"),
        ({"correlation": "auto"}, "simulated", "this policy"),
        ({"users": 2}, "simulated", "several secondary users or a jammer"),
        ({"jammer": "sweep"} | PERIODIC, "not_covered", "slotted"),
    ],
    ids=str,
)
def test_theory_says_how_it_covers_a_plan(settings, method, reason):
    covered = coverage(plan_without_radio(Scenario(**settings)))
    assert (covered.method, bool(covered.reason)) == (method, bool(reason))
    assert reason in covered.reason


def test_a_link_on_periodic_air_is_not_covered():
    plan = plan_of(Scenario(**PERIODIC), RadioFacts(TWO_CHANNELS, has_link=True))
    assert coverage(plan).method == "not_covered"


@pytest.mark.parametrize(
    ("settings", "facts", "move_on", "acknowledges"),
    [
        ({}, {"tells_success": True}, "sensing", False),
        ({"move_on": "success"}, {"tells_success": True}, "success", False),
        ({"move_on": "success"}, {}, "sensing", False),
        ({}, {"has_link": True}, "success", True),
        ({"jammer": "sweep"}, {"tells_success": True}, "sensing", True),
        ({"users": 2}, {"tells_success": True}, "sensing", True),
    ],
    ids=str,
)
def test_a_policy_is_told_only_what_its_radio_can_know(settings, facts, move_on, acknowledges):
    plan = plan_of(Scenario(**settings), RadioFacts(TWO_CHANNELS, **facts))
    assert (plan.feedback.move_on, plan.feedback.acknowledges) == (move_on, acknowledges)
    assert plan.policy.setup.move_on == move_on


@pytest.mark.parametrize(
    ("settings", "sense_ms", "send_ms"),
    [
        ({}, 0.256, 7.744),
        ({"guard_ms": 0}, 0.256, 9.744),
        ({"guard_ms": 2, "gap_ms": 1}, 0.256, 4.744),
        ({"band_hz": "863M..864M", "channels": 4}, 2.048, 5.952),
        ({"spacing_hz": "500k"}, 2.048, 5.952),
        ({"overhead_ms": 2} | EXPONENTIAL, 0.256, 8),
        ({"send_ms": 10} | EXPONENTIAL, 0, 10),
    ],
    ids=str,
)
def test_the_slot_without_a_radio(settings, sense_ms, send_ms):
    slot = plan_without_radio(Scenario(**settings)).slot
    assert (slot.sense_ms, slot.send_ms) == pytest.approx((sense_ms, send_ms))


def test_theory_says_when_it_takes_sensing_to_be_instant():
    scenario = Scenario(overhead_ms=2, **EXPONENTIAL)
    instant, counted = (analyse(as_modelled(scenario.replace(samples=n))) for n in (None, 1024))
    assert (instant.layout.sense_ms, counted.layout.sense_ms) == (0, 0.256)
    assert "give --samples 1024" in instant.notes[0]
    assert counted.notes == ()


def test_theory_gives_no_net_throughput_that_it_cannot_weight():
    found = analyse(as_modelled(Scenario(rates="1,8", send_ms=5)))
    assert found.net_throughput is None
    assert "cannot weight" in found.notes[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"spacing_hz": "12.5k"}, "no time to transmit"),
        ({"spacing_hz": "200k"} | EXPONENTIAL, "more collisions than shown here"),
    ],
    ids=str,
)
def test_theory_and_a_simulation_say_where_their_slot_misleads(settings, words):
    scenario = Scenario(slots=100, **settings)
    for result in (analyse(as_modelled(scenario)), simulate(scenario)):
        assert words in result.notes[0]
    assert simulate(scenario.replace(samples=16)).notes == ()
