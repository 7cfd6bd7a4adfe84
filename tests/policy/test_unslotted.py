"""Theory and the simulator, where primary users switch at any instant."""

import numpy as np
import pytest

from policy import (
    GilbertElliott,
    ModelError,
    SensingErrors,
    Setup,
    SlotLayout,
    UnslottedChannel,
    figures,
    policy_named,
    simulate,
)
from policy.theory import best_slot, steady_state
from policy.timed_slots import cut_into_slots, slots_in
from tests.reference import BEST_SLOTS, UNSLOTTED

CASES = pytest.mark.parametrize(("air", "times", "errors", "move_on", "expected"), UNSLOTTED)


def band(air, layout):
    count, idle_ms, busy_ms = air
    return [UnslottedChannel.of(idle_ms, busy_ms, layout)] * count


def interference(result, channels):
    shares = [channel.idle_share for channel in channels]
    return figures.interference(result.overlap, channels[0].layout, shares)


def standard_error(run):
    return run.rewards.sum(axis=0).std(ddof=1) / 2000 / np.sqrt(64)


def simulated(channels, errors, move_on):
    setup = Setup(len(channels), errors=errors, correlation="positive", move_on=move_on)
    return simulate(policy_named("round-robin"), setup, channels, slots=2000, replicas=64, seed=1)


@CASES
def test_theory_gives_the_reference_values(air, times, errors, move_on, expected):
    channels = band(air, SlotLayout(*times))
    state = steady_state(channels, SensingErrors(*errors), move_on=move_on)
    found = state.throughput, state.collisions, interference(state, channels)
    assert found == pytest.approx(expected, abs=2e-6)


@CASES
def test_the_simulator_gives_them_too(air, times, errors, move_on, expected):
    channels = band(air, SlotLayout(*times))
    run = simulated(channels, SensingErrors(*errors), move_on)
    throughput, collisions, hit = expected
    assert abs(run.throughput - throughput) < 4 * standard_error(run)
    assert run.collisions == pytest.approx(collisions, abs=4 * np.sqrt(collisions / 128_000))
    assert interference(run, channels) == pytest.approx(hit, rel=5 / np.sqrt(128_000 * collisions))


@pytest.mark.parametrize("move_on", ["sensing", "success"])
def test_unequal_channels_agree_in_mean_and_in_variance(move_on):
    layout, errors = SlotLayout(5, 0.5, 3, 0.5), SensingErrors(0.05, 0.1)
    channels = [UnslottedChannel.of(*means, layout) for means in ((4, 9), (60, 20), (15, 15))]
    state = steady_state(channels, errors, move_on=move_on)
    run = simulated(channels, errors, move_on)
    assert abs(run.throughput - state.throughput) < 4 * standard_error(run)
    variance_rate = run.rewards.sum(axis=0).var(ddof=1) / 2000
    assert variance_rate == pytest.approx(state.variance_rate, rel=4 * np.sqrt(2 / 63))


@pytest.mark.parametrize(("air", "move_on", "slot_ms", "net"), BEST_SLOTS)
def test_the_best_slot_is_the_reference_one(air, move_on, slot_ms, net):
    plan = best_slot(band(air, SlotLayout(10)), 2, move_on=move_on)
    assert plan.net_throughput == pytest.approx(net, abs=1e-6)
    assert (plan.slot_ms, plan.send_ms) == pytest.approx((slot_ms, slot_ms - 2), rel=1e-5)


def test_a_limit_on_interference_is_met_exactly_or_refused():
    channels = band((8, 40, 40), SlotLayout(10))
    plan = best_slot(channels, 2, max_interference=0.002)
    assert 0.00199 < plan.interference <= 0.002
    assert plan.slot_ms < 7
    assert best_slot(channels, 2, max_interference=0.5) == best_slot(channels, 2)
    with pytest.raises(ModelError, match="No slot length keeps the interference"):
        best_slot(channels, 2, SensingErrors(0, 0.5), max_interference=1e-9)


def test_slotted_channels_with_a_perfect_detector_earn_alike_however_they_move():
    channels = [GilbertElliott(0.2, 0.8)] * 4
    assert steady_state(channels, move_on="success") == steady_state(channels)


def test_slots_of_a_fine_trace_are_those_counted_row_by_row():
    idle = np.random.default_rng(1).random((1003, 3)) < 0.8
    layout = SlotLayout(0.7, sense_ms=0.2, send_ms=0.3, gap_ms=0.1)
    assert slots_in(len(idle), 0.1, layout) == 143
    slots = cut_into_slots(idle, 0.1, layout, 0.7 * np.arange(143))
    rows = idle[:1001].reshape(143, 7, 3)
    assert np.array_equal(slots["idle"], rows[:, :2].all(axis=1))
    assert slots["overlap"] == pytest.approx((~rows[:, 3:6]).mean(axis=1), abs=1e-6)
    assert np.array_equal(slots["overlap"] == 0, rows[:, 3:6].all(axis=1))


@pytest.mark.parametrize(("are_blocks", "met"), [(True, (True, 1.0)), (False, (False, 0.5))])
def test_only_on_blocks_does_a_slot_of_no_whole_rows_begin_with_a_row(are_blocks, met):
    idle, layout = np.array([[1], [1], [1], [0], [1], [1]], bool), SlotLayout(2.5, 1, 1)
    assert cut_into_slots(idle, 1, layout, np.array([2.5]), are_blocks).tolist() == [[met]]
