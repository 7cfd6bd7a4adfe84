import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulator import ConfigError, MarkovTraffic
from emulator.traffic import busy_spans, pack_trace
from emulator.traffic.trace import TraceTraffic
from tests.support import assert_share


def states(traffic, channel, slots):
    return np.array([traffic.idle(slot, channel) for slot in slots])


@pytest.mark.parametrize(("p01", "p11"), [(0.2, 0.8), (0.8, 0.2), (0.05, 0.6), (1, 0.5)])
def test_steps_are_markov_with_the_given_probabilities(p01, p11):
    idle = states(MarkovTraffic([p01], [p11], seed=1), 0, range(40_000))
    earlier, before, after = idle[:-2], idle[1:-1], idle[2:]
    for was, p in [(False, p01), (True, p11)]:
        for history in (earlier, ~earlier):
            if (given_that := (before == was) & history).any():
                assert_share(after[given_that].sum(), given_that.sum(), p)


def test_an_unwatched_channel_moves_on():
    idle = states(MarkovTraffic([0.2], [0.8], seed=2), 0, range(0, 60_000, 3))
    assert_share(idle[1:][idle[:-1]].sum(), idle[:-1].sum(), 0.5 + 0.5 * 0.6**3)


def test_channels_start_stationary_and_independent():
    traffic = MarkovTraffic([0.1] * 8000, [0.6] * 8000, seed=3)
    idle = np.array([traffic.idle(0, channel) for channel in range(8000)])
    assert_share(idle.sum(), 8000, 0.2)
    assert_share((idle[::2] & idle[1::2]).sum(), 4000, 0.04)


@given(
    st.sampled_from([0, 0.1, 0.7, 1]),
    st.sampled_from([0, 0.2, 0.9, 1]),
    st.lists(st.integers(0, 99), max_size=20),
)
def test_the_order_of_asking_changes_nothing(p01, p11, slots):
    in_order = states(MarkovTraffic([p01], [p11], seed=4), 0, range(100))
    assert list(states(MarkovTraffic([p01], [p11], seed=4), 0, slots)) == list(in_order[slots])


def test_frozen_and_alternating_channels_answer_at_any_distance():
    traffic = MarkovTraffic([0, 1], [1, 0], seed=5)
    assert traffic.idle(2**62 + 1, 0) == traffic.idle(0, 0)
    assert traffic.idle(2**62 + 1, 1) != traffic.idle(0, 1)


def test_refuses_a_chain_too_slow_to_look_back_through():
    with pytest.raises(ConfigError, match="million slots"):
        MarkovTraffic([1e-9], [1], seed=0)


def test_busy_spans_join_slots_and_are_cut_to_the_times_asked_for():
    idle = np.array([[0], [0], [1], [0], [1], [1]], dtype=bool)
    traffic = TraceTraffic(pack_trace(idle), 6, 1, row_s=0.01)
    spans = busy_spans(traffic, 0, 0.005, 0.065)
    assert np.allclose(spans, [(0.005, 0.02), (0.03, 0.04), (0.06, 0.065)])


@pytest.mark.parametrize("slot_s", [0.01, 0.001 / 3, 0.1])
def test_a_slots_first_moment_has_that_slots_state(slot_s):
    traffic = MarkovTraffic([0.8], [0.2], seed=1, slot_s=slot_s)
    for slot in [*range(500), *range(10**10, 10**10 + 500)]:
        expected = traffic.idle(slot, 0), (slot + 1) * slot_s
        assert traffic.state_at(0, slot * slot_s) == expected
