"""The finite horizon, Whittle's index, periods, saturation, and the bounds on any policy."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from policy import GilbertElliott, ModelError, SensingErrors, whittle_index
from policy.theory import (
    finite_horizon,
    genie_bound,
    lagrangian_bound,
    period_distribution,
    saturation,
    steady_state,
)
from tests import reference

probabilities = st.floats(0, 1)
UNEQUAL = list(map(GilbertElliott, [0.05, 0.1, 0.8, 0.6], [0.5, 0.95, 0.3, 0.7]))
RATES = [3, 1, 2, 1.5]


@pytest.mark.parametrize("row", reference.HORIZON, ids=str)
def test_the_finite_horizon_matches_the_reference(row):
    belief, p01, p11, horizon, *expected = row
    values = finite_horizon([GilbertElliott(p01, p11)] * len(belief), belief, horizon)
    assert [values.optimal, values.myopic] == pytest.approx(expected, abs=1e-8)


@settings(max_examples=150)
@given(probabilities, probabilities, st.tuples(probabilities, probabilities), st.integers(1, 12))
def test_myopic_is_optimal_for_two_channels(p01, p11, belief, horizon):
    values = finite_horizon([GilbertElliott(p01, p11)] * 2, belief, horizon)
    assert values.myopic == pytest.approx(values.optimal, abs=1e-9)


def test_a_long_horizon_grows_at_the_steady_rate():
    channels = [GilbertElliott(0.2, 0.8)] * 2
    shorter, longer = (finite_horizon(channels, [0.5, 0.5], t).optimal for t in (99, 100))
    assert longer - shorter == pytest.approx(0.65, abs=1e-8)


def test_one_channel_with_false_alarms_earns_its_discounted_idle_share():
    values = finite_horizon([GilbertElliott(0.2, 0.8)], [0.5], 6, SensingErrors(0.1, 0.2))
    assert values.optimal == pytest.approx(6 * 0.5 * 0.9)


def test_a_horizon_past_the_limit_is_told_what_would_fit():
    with pytest.raises(ModelError, match=r"Shorten it to \d\."):
        finite_horizon([GilbertElliott(0.2, 0.8)] * 100, np.linspace(0, 1, 100), 10)


@pytest.mark.parametrize("row", reference.WHITTLE, ids=str)
def test_whittles_index_matches_the_reference(row):
    p01, p11, belief, index = row
    assert whittle_index(belief, p01, p11) == pytest.approx(index, abs=1e-8)


@pytest.mark.parametrize(("p01", "p11"), [(0.2, 0.8), (0.8, 0.2), (0.05, 0.6)])
@pytest.mark.parametrize("count", [2, 5])
def test_the_mean_period_gives_the_throughput_as_in_the_paper(p01, p11, count):
    channels = [GilbertElliott(p01, p11)] * count
    periods = np.array(period_distribution(channels, 150))
    mean = periods @ np.arange(1, 151)
    assert periods.sum() == pytest.approx(1, abs=1e-8)
    assert periods[3] / periods[2] == pytest.approx(p11 if p11 > p01 else 1 - p01)
    throughput = 1 - 1 / mean if p11 > p01 else 1 / mean
    assert throughput == pytest.approx(steady_state(channels).throughput, abs=1e-8)


@pytest.mark.parametrize(
    ("p01", "p11", "channels"), [(0.2, 0.8, 4), (0.8, 0.2, 3), (0.9, 0.1, 4), (0.5, 0.5, 1)]
)
def test_how_many_channels_give_99_percent(p01, p11, channels):
    """Read off the reference table."""
    assert saturation(GilbertElliott(p01, p11)).channels == channels


@pytest.mark.parametrize("sensed", [1, 2, 4])
def test_the_genie_bound_against_plain_enumeration(sensed):
    total = 0
    for states in itertools.product([0, 1], repeat=4):
        pairs = list(zip(UNEQUAL, states, strict=True))
        chance = np.prod([c.idle_share if idle else 1 - c.idle_share for c, idle in pairs])
        worth = np.multiply([c.predict(idle) for c, idle in pairs], RATES)
        total += chance * np.sort(worth)[-sensed:].sum()
    assert genie_bound(UNEQUAL, sensed, RATES) == pytest.approx(total)


def best_average_reward(channel, rate, subsidy, ages=60):
    """Relative value iteration over (last state, its age), which assumes no form for the policy."""
    belief = np.array([[channel.predict(s, age) for age in range(1, ages + 1)] for s in (0, 1)])
    value = np.zeros_like(belief)
    for _ in range(3000):
        sense = belief * (rate + value[1, 0]) + (1 - belief) * value[0, 0]
        rest = subsidy + np.hstack([value[:, 1:], value[:, -1:]])
        step = np.maximum(sense, rest) - value
        value += step / 2
    return step[0, 0]


@pytest.mark.slow
def test_the_lagrangian_bound_against_value_iteration():
    def dual(subsidy):
        each = (best_average_reward(c, r, subsidy) for c, r in zip(UNEQUAL, RATES, strict=True))
        return sum(each) - subsidy * (4 - 2)

    least = minimize_scalar(dual, bounds=(0, 3), options={"xatol": 1e-5}).fun
    assert lagrangian_bound(UNEQUAL, 2, RATES) == pytest.approx(least, abs=1e-4)
