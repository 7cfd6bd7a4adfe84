import math
from itertools import islice, pairwise

import numpy as np
import pytest

from policy import (
    PERFECT,
    ModelError,
    SensingErrors,
    Setup,
    policy_named,
    simulate,
    simulate_users,
)
from policy.band import PacketLoss
from policy.policies import NAMES, Replicated
from policy.simulation import jain_index, worst_share
from policy.slot_states import markov_air
from policy.switching import switching_pattern
from policy.theory import lagrangian_bound
from policy.theory.several_users import bounds_for, centralized_myopic
from tests.policy.test_policies import NEGATIVE, POSITIVE, SIX


def share(name, model, users=1, slots=10_000, replicas=16, errors=PERFECT, **options):
    rule = "positive" if model[0].memory > 0 else "negative"
    setup = Setup(len(model), 1, model, errors, correlation=rule)
    size = {"slots": slots, "replicas": replicas, "seed": 1}
    return simulate_users(policy_named(name), setup, model, users, **size, **options)


def centralized(model, users, errors=PERFECT):
    setup = Setup(len(model), 1, model, errors)
    return centralized_myopic(setup, model, [range(1500)] * users, slots=1500, replicas=64, seed=1)


def assert_mean(run, expected):
    means = run.rewards.sum(axis=0) / run.slots
    assert abs(means.mean() - expected) < 4 * means.std(ddof=1) / math.sqrt(len(means))


@pytest.mark.parametrize("name", ["round-robin", "adaptive", "whittle"])
def test_one_user_and_no_jammer_is_the_plain_simulator(name):
    setup = Setup(6, 2, SIX, SensingErrors(0.1, 0.2), rates=(1, 2, 3, 1, 2, 3))
    size = {"slots": 200, "replicas": 3, "seed": 1}
    plain = simulate(policy_named(name), setup, SIX, **size)
    shared = simulate_users(policy_named(name), setup, SIX, 1, **size)
    for counts in ("rewards", "collided", "worth"):
        assert np.array_equal(getattr(plain, counts), getattr(shared, counts))


def test_users_who_choose_at_random_earn_what_counting_says():
    """A user earns if it senses an idle channel rightly, and no other user does the same there."""
    errors, loss = SensingErrors(0.2, 0.3), PacketLoss(on_idle=0.1, over_primary=0.6)
    run = share("random", POSITIVE, 3, 500, 200, errors, loss=loss)
    alone = [(1 - sends / 8) ** 2 * sends for sends in (0.8, 0.3)]
    assert_mean(run, 3 * 0.5 * (0.9 * alone[0] + 0.4 * alone[1]))
    assert run.user_collisions == pytest.approx(1.5 * (0.8 + 0.3 - sum(alone)), abs=0.008)
    assert run.collisions == pytest.approx(1.5 * 0.3, abs=0.01)
    assert sum(run.user_throughputs) == pytest.approx(run.throughput)


def test_copies_of_round_robin_never_part():
    run = share("round-robin", POSITIVE, 2, 500)
    assert run.throughput == 0
    assert run.fairness is None
    assert run.user_collisions == 2 * share("round-robin", POSITIVE, 1, 500).throughput


def test_fairness_is_taken_in_each_replica():
    one_wins = np.array([[0.6, 0.0], [0.0, 0.6]])
    assert jain_index(one_wins) == 0.5
    assert worst_share(one_wins) == 0
    assert jain_index(np.array([[1.0, 2.0, 3.0]])) == pytest.approx(36 / 42)


def test_a_users_own_policy_learns_only_its_own_slots():
    made = []

    class Stays:
        def __init__(self, setup):
            self.channel, self.told = min(len(made), 1), []
            made.append(self)

        def select(self):
            return self.channel

        def acknowledge(self, delivered):
            self.told.append(delivered)

        def observe(self, idle):
            self.told.append(idle)

        skip = observe

    trace = np.tile([[True, True], [False, True]], (10, 1))
    run = simulate_users(
        lambda setup, rows: Replicated(Stays, setup, rows),
        Setup(2),
        trace,
        [range(20), range(20), range(5, 10)],
        slots=20,
        replicas=1,
        seed=1,
    )
    assert made[0].told == [True, True, False, False] * 10
    assert made[1].told == [True, True] * 5 + [False, True] * 5 + [True, True] * 10
    assert made[2].told == [False, True] * 5
    assert run.user_throughputs == (0.5, 0.75, 0)


def test_users_who_are_listed_apart_but_stay_together_keep_their_own_rewards():
    """Users 0 and 2 are twins that always collide. User 1 joins late, on the other channel."""
    trace = np.array([[False, True]] + [[True, True]] * 19)
    stays, setup = [range(20), range(10, 20), range(20)], Setup(2, correlation="positive")
    size = {"slots": 20, "replicas": 1, "seed": 1}
    run = simulate_users(policy_named("round-robin"), setup, trace, stays, **size)
    assert run.user_throughputs == (0, 1, 0)


@pytest.mark.parametrize("name", NAMES)
def test_every_policy_shares_a_band_within_the_bound(name):
    setup = Setup(6, 2, SIX, SensingErrors(0.05, 0.05))
    stays = [range(100), range(30, 60)]
    run = simulate_users(policy_named(name), setup, SIX, stays, slots=120, replicas=30, seed=1)
    bound = (70 * lagrangian_bound(SIX, 2) + 30 * lagrangian_bound(SIX, 4)) / 120
    assert bounds_for(SIX, setup, stays, 120)[1] == pytest.approx(bound)
    assert 0 < run.throughput < bound


@pytest.mark.parametrize("users", [0, [range(5, 5)], [range(101)]])
def test_a_user_needs_slots(users):
    with pytest.raises(ModelError, match="at least one secondary user"):
        share("random", POSITIVE, users, 100)


@pytest.mark.parametrize("model", [POSITIVE, NEGATIVE], ids=["positive", "negative"])
@pytest.mark.parametrize("users", [2, 3, 4])
@pytest.mark.slow
def test_partition_comes_close_to_a_central_controller_and_is_fair(model, users):
    run = share("partition", model, users, replicas=32)
    assert run.throughput > 0.88 * centralized(model, users)
    assert run.worst_user_share > 0.9


@pytest.mark.parametrize(
    ("model", "users", "errors"),
    [
        (POSITIVE[:4], 4, PERFECT),
        (POSITIVE * 4, 32, PERFECT),
        (POSITIVE * 8, 8, PERFECT),
        (SIX, 3, PERFECT),
        (POSITIVE, 3, SensingErrors(0.1, 0.1)),
    ],
    ids=["4 of 4", "32 of 32", "8 of 64", "unequal", "errors"],
)
@pytest.mark.slow
def test_partition_holds_on_other_bands(model, users, errors):
    run = share("partition", model, users, 5000, 128 // users // 2, errors)
    assert run.throughput > 0.85 * centralized(model, users, errors)


def test_missed_detections_do_not_cost_a_lone_user_its_channels():
    errors = SensingErrors(0.05, 0.3)
    assert share("partition", POSITIVE, 1, 3000, 32, errors).throughput > 0.98 * centralized(
        POSITIVE, 1, errors
    )


def test_partition_lets_a_newcomer_in_and_takes_up_what_others_leave():
    run = share("partition", POSITIVE, [range(10_000), range(5000), range(5000), range(2000, 5000)])
    assert run.user_throughputs[3] > 0.55
    assert run.rewards[-4:].mean() / 500 > 0.68


@pytest.mark.parametrize(
    ("name", "jammer", "expected"),
    [
        # A random choice meets the sweep once in 8 slots, and the follower as often after a packet.
        ("random", "sweep", 0.5 * 7 / 8),
        ("random", "follower", 0.5 / (1 + 0.8 / 8)),
    ],
)
def test_jammers_cost_what_counting_says(name, jammer, expected):
    run = share(name, POSITIVE, slots=1000, replicas=200, jammer=jammer)
    assert_mean(run, expected)
    assert run.jammed == pytest.approx(0.5 - expected, abs=0.003)


def test_a_jammer_is_never_missed():
    run = share("random", POSITIVE, 1, 500, 200, SensingErrors(pmd=0.4), jammer="sweep")
    expected = 0.5 * 0.4 * 7 / 8
    assert abs(run.collisions - expected) < 4 * math.sqrt(expected / 100_000)


@pytest.mark.parametrize(
    ("jammer", "round_robin", "least"),
    [
        (None, 0.714, 0.69),
        ("follower", 0.335, 0.6),
        ("sweep", 0, 0.66),
        ("round-robin", 0.58, 0.66),
    ],
)
def test_evasive_holds_up_where_round_robin_does_not(jammer, round_robin, least):
    size = {"slots": 2500, "replicas": 64, "jammer": jammer}
    assert share("round-robin", POSITIVE, **size).throughput == pytest.approx(round_robin, abs=0.01)
    assert share("evasive", POSITIVE, **size).throughput > least


def test_evasive_finds_a_sweep_of_any_phase_across_lost_slots():
    policy, air = policy_named("evasive")(Setup(8, 1, POSITIVE), 1), trace_of(POSITIVE, 1500)
    hits = 0
    for slot, idle in enumerate(air):
        if slot % 10 == 0:
            policy.skip()
            continue
        channel = policy.select()[0, 0]
        is_jammed = channel == (slot + 3) % 8
        hits += is_jammed and slot > 500
        policy.observe(np.array([[idle[channel] and not is_jammed]]))
    assert hits < 20  # A policy that ignored it would meet it over 100 times.


def trace_of(model, slots):
    return np.array([*islice(markov_air(model, 1, np.random.default_rng(1)), slots)])


def learn(name, air):
    return simulate(
        policy_named(name), Setup(np.shape(air)[-1]), air, slots=10_000, replicas=8, seed=1
    )


def test_the_switching_pattern_moves_in_one_order():
    idle = switching_pattern(16, 4, 0.9, 5000, seed=3)
    assert set(idle.sum(axis=1)) == {4}
    group = idle.argmax(axis=1)
    moves = {(a, b) for a, b in pairwise(group) if a != b}
    assert len(moves) == 4
    assert np.mean(group[1:] != group[:-1]) == pytest.approx(0.9, abs=4 * 0.3 / math.sqrt(5000))
    with pytest.raises(ModelError, match="groups of 5"):
        switching_pattern(16, 5, 0.9, 10, seed=3)


@pytest.mark.parametrize(("good", "overall"), [(1, 0.65), (4, 0.85)])
@pytest.mark.slow
def test_correlated_learns_a_switching_pattern(good, overall):
    run = learn("correlated", switching_pattern(16, good, 0.9, 10_000, seed=1))
    assert run.throughput > overall
    assert run.rewards[-4:].mean() / 500 > 0.88


def test_correlated_costs_little_on_independent_channels():
    assert learn("correlated", POSITIVE).throughput > 0.69


def test_correlated_learns_that_channels_copy_each_other():
    """After a busy slot, a hop to a copy of that channel is wasted."""
    air = np.repeat(trace_of(POSITIVE[:2], 10_000), 4, axis=1)
    late = [learn(name, air).rewards[10:].mean() / 500 for name in ("correlated", "adaptive")]
    assert late[0] > late[1] + 0.008
