import itertools
import math

import pytest
from scipy.stats import norm, t

from policy import GilbertElliott, NoSteadyStateError, SensingErrors, Setup, policy_named, simulate
from policy.theory import (
    genie_bound,
    predict_by_simulation,
    predict_run,
    random_choice_throughput,
    several_sensed_throughput,
    steady_state,
    throughput_bounds,
)
from tests import reference

GRID = [
    GilbertElliott(p01, p11)
    for p01, p11 in itertools.product([0, 0.01, 0.3, 0.5, 0.85, 1], repeat=2)
    if abs(p11 - p01) < 1
]


def figures(state):
    return [state.throughput, state.collisions, state.variance_rate]


@pytest.mark.parametrize("row", reference.IDEAL, ids=str)
def test_ideal_throughput_and_bounds_match_the_reference(row):
    count, p01, p11, *expected = row
    channel = GilbertElliott(p01, p11)
    bounds = throughput_bounds(channel, count)
    found = [steady_state([channel] * count).throughput, bounds.lower, bounds.upper]
    assert found == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("row", reference.WITH_ERRORS, ids=str)
def test_sensing_errors_match_the_reference(row):
    count, p01, p11, pfa, pmd, *expected = row
    state = steady_state([GilbertElliott(p01, p11)] * count, SensingErrors(pfa, pmd))
    assert figures(state) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("row", reference.UNEQUAL, ids=str)
def test_unequal_channels_match_the_reference(row):
    p01, p11, pfa, pmd, rule, *expected = row
    state = steady_state(list(map(GilbertElliott, p01, p11)), SensingErrors(pfa, pmd), rule)
    assert figures(state) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_closed_forms_enclose_the_chain_out_to_probabilities_of_0_and_1(count):
    for channel in GRID:
        bounds = throughput_bounds(channel, count)
        exact = steady_state([channel] * count).throughput
        assert bounds.lower - 1e-8 <= exact <= bounds.upper + 1e-8, channel


@pytest.mark.parametrize(("p01", "p11", "count"), [(0, 1, 1), (0, 1, 4), (1, 0, 2), (1, 0, 30)])
def test_says_where_no_unique_steady_state_exists(p01, p11, count):
    with pytest.raises(NoSteadyStateError, match="no unique steady state"):
        steady_state([GilbertElliott(p01, p11)] * count)


def test_one_alternating_channel_is_idle_exactly_half_the_time():
    assert figures(steady_state([GilbertElliott(1, 0)])) == pytest.approx([0.5, 0, 0], abs=1e-9)


def test_the_wrong_rule_is_costly():
    channels = [GilbertElliott(0.8, 0.2)] * 8
    assert steady_state(channels, correlation="positive").throughput == pytest.approx(
        0.38, abs=0.01
    )
    assert random_choice_throughput(channels) == pytest.approx(0.5)


@pytest.mark.parametrize("rule", ["positive", "negative"])
@pytest.mark.parametrize("basis", ["truth", "sensed"])
@pytest.mark.slow
def test_simulation_confirms_both_bases(rule, basis):
    channels = [GilbertElliott(0.3, 0.7), GilbertElliott(0.1, 0.5)] * 2
    errors = SensingErrors(0.1, 0.3)
    exact = steady_state(channels, errors, rule, basis=basis)
    estimate = steady_state(channels, errors, rule, basis=basis, exact_limit=0)
    assert abs(estimate.throughput - exact.throughput) < 4 * estimate.standard_error
    assert estimate.variance_rate == pytest.approx(exact.variance_rate, rel=4 * math.sqrt(2 / 199))


@pytest.mark.parametrize(
    ("p01", "p11", "method"), [(0.8, 0.2, "saturated"), (0.01, 0.9, "simulated")]
)
def test_past_the_limit_the_estimate_is_labelled_and_close(p01, p11, method):
    channels, errors = [GilbertElliott(p01, p11)] * 16, SensingErrors(0.05, 0.02)
    estimate = steady_state(channels, errors, exact_limit=15)
    assert estimate.method == method
    exact = steady_state(channels, errors).throughput
    assert abs(estimate.throughput - exact) < 4 * estimate.standard_error + 1e-9


def test_a_thousand_channels_reach_the_papers_limit():
    state = steady_state([GilbertElliott(0.2, 0.8)] * 1000)
    assert state.throughput == pytest.approx(0.5 / 0.7, abs=1e-12)


def test_a_runs_interval_is_99_percent_by_the_reference_variance():
    slots, throughput, variance_rate = 10**8, 0.7073668394, 0.426265221
    found = predict_run([GilbertElliott(0.2, 0.8)] * 4, SensingErrors(), "positive", slots=slots)
    limits = norm.interval(0.99, throughput, (variance_rate / slots) ** 0.5)
    assert (found.low, found.high) == pytest.approx(limits, abs=1e-7)


def test_a_simulated_interval_is_students_99_percent_for_one_more_run():
    air, policy = [GilbertElliott(0.2, 0.8)] * 2, policy_named("random")
    runs = simulate(policy, Setup(2), air, slots=500, replicas=36, seed=0).rewards.sum(axis=0) / 500
    low, high = t.interval(0.99, 35, runs.mean(), runs.std(ddof=1) * (1 + 1 / 36) ** 0.5)
    found = predict_by_simulation(policy, Setup(2), air, slots=500)
    assert (found.low, found.high) == pytest.approx((low - 1 / 500, high + 1 / 500))


@pytest.mark.parametrize(("p01", "p11"), [(0.2, 0.8), (0.9, 0.3)])
def test_several_sensed_channels_meet_the_known_ends(p01, p11):
    """One is the paper's own case. With all but one sensed, every last state is known but one."""
    channel = GilbertElliott(p01, p11)
    assert several_sensed_throughput(channel, 6, 1) == pytest.approx(
        steady_state([channel] * 6).throughput
    )
    assert several_sensed_throughput(channel, 6, 6) == pytest.approx(6 * channel.idle_share)
    assert several_sensed_throughput(channel, 6, 5) == pytest.approx(genie_bound([channel] * 6, 5))
    assert several_sensed_throughput(channel, 15, 2) is None
