import itertools
import math
import runpy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policy import (
    GilbertElliott,
    PolicyError,
    RoundRobin,
    SensingErrors,
    Setup,
    policy_named,
    simulate,
)
from policy.policies import NAMES, Replicated
from policy.policies.beliefs import Myopic, Whittle
from policy.policies.circle import Circle
from policy.policies.last_visit import LastVisit
from policy.theory import genie_bound, lagrangian_bound, steady_state
from tests.support import ROOT

POSITIVE, NEGATIVE = (GilbertElliott(0.2, 0.8),) * 8, (GilbertElliott(0.8, 0.2),) * 8
SIX = tuple(map(GilbertElliott, [0.05, 0.1, 0.3, 0.6, 0.2, 0.8], [0.5, 0.95, 0.4, 0.7, 0.9, 0.3]))

inner = st.integers(1, 19).map(lambda k: k / 20)
events = st.lists(st.one_of(st.lists(st.booleans(), min_size=3, max_size=3), st.integers(0, 5)))
beliefs = st.lists(inner, min_size=3, max_size=7).map(tuple)


def drive(policies, event, sensed=1):
    for policy in policies:
        if isinstance(event, int):
            policy.skip(event)
        else:
            policy.observe(np.array([event[:sensed]]))


def run(name, model, slots=20_000, replicas=12, told=False, **setup):
    setup = Setup(len(model), model=model if told else None, **setup)
    return simulate(policy_named(name), setup, model, slots=slots, replicas=replicas, seed=1)


def trace_of(model, slots, seed):
    rng, idle, rows = np.random.default_rng(seed), np.zeros(len(model), bool), []
    p01, p11 = np.array([(channel.p01, channel.p11) for channel in model]).T
    for draws in rng.random((slots, len(model))):
        rows.append(idle := draws < np.where(idle, p11, p01))
    return np.array(rows)


@pytest.mark.parametrize("form", [LastVisit, Circle])
@given(beliefs, st.sampled_from(["positive", "negative"]), events)
def test_the_batched_forms_choose_just_as_the_queue_does(form, belief, rule, events):
    setup = Setup(len(belief), correlation=rule, belief=belief)
    twins = form(setup), Replicated(lambda s: RoundRobin(s.channels, rule, belief), setup)
    for event in events:
        assert twins[0].select() == twins[1].select()
        drive(twins, event)


@given(st.integers(2, 6), st.lists(st.booleans(), min_size=40, max_size=80))
def test_the_negative_rule_in_the_papers_words(count, decisions):
    """Of the channels last visited an even time ago, the latest; or else the oldest of all."""
    policy, visits, hopping = RoundRobin(count, "negative"), {}, False
    for slot, idle in enumerate(decisions):
        if hopping and len(visits) == count:
            even = [channel for channel, then in visits.items() if (slot - then) % 2 == 0]
            expected = max(even, key=visits.get) if even else min(visits, key=visits.get)
            assert policy.select() == expected
        visits[policy.select()], hopping = slot, idle
        policy.observe(idle)


@pytest.mark.parametrize("rival", [Whittle, LastVisit])
@given(inner, inner, beliefs, st.integers(1, 3), events)
def test_on_identical_channels_they_choose_the_highest_beliefs(rival, p01, p11, belief, k, events):
    model = (GilbertElliott(p01, p11),) * len(belief)
    rule = "positive" if p11 >= p01 else "negative"
    policy = rival(Setup(len(belief), k, model, correlation=rule, belief=belief))
    belief = np.array(belief)
    for event in events:
        chosen = policy.select()[0]
        assert belief[chosen].sum() == pytest.approx(np.sort(belief)[-k:].sum(), abs=1e-8)
        drive([policy], event, k)
        if not isinstance(event, int):
            belief[chosen], event = event[:k], 1
        for _ in range(event):
            belief = belief * p11 + (1 - belief) * p01


def test_myopic_weighs_a_decision_by_the_detectors_errors():
    policy = Myopic(Setup(2, model=POSITIVE[:2], errors=SensingErrors(0.3, 0.1), belief=(0.9, 0.5)))
    policy.select()
    policy.observe(np.array([[False]]))
    assert policy.beliefs[0] == pytest.approx([0.2 + 0.6 * 0.27 / 0.36, 0.5])
    assert policy.select() == 0  # A busy reading from such a detector is not enough to leave.


@pytest.mark.parametrize("name", ["round-robin", "myopic"])
@pytest.mark.parametrize(("model", "rule"), [(POSITIVE, "positive"), (NEGATIVE, "negative")])
def test_the_simulator_meets_exact_theory(name, model, rule):
    errors = SensingErrors(0.1, 0.05) if name == "round-robin" else SensingErrors()
    result = run(name, model, 5000, 100, told=True, correlation=rule, errors=errors)
    exact = steady_state(model, errors)
    standard_error = math.sqrt(exact.variance_rate / 500_000)
    assert abs(result.throughput - exact.throughput) < 4 * standard_error
    assert abs(result.collisions - exact.collisions) <= 4 * math.sqrt(exact.collisions / 500_000)
    low, high = result.interval
    assert (high - low) / 2 == pytest.approx(2.63 * standard_error, rel=4 / math.sqrt(2 * 99))


def test_every_policy_meets_the_same_air():
    """Sensing every channel, a policy earns whatever the air holds."""
    totals = {run(name, SIX, 200, 3, told=True, sensed=6).rewards.tobytes() for name in NAMES}
    assert len(totals) == 1


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("sensed", [1, 3])
@pytest.mark.slow
def test_no_policy_beats_the_bounds_and_all_but_random_beat_chance(name, sensed):
    rates = (1, 1, 2, 1, 3, 1)
    result = run(name, SIX, 3000, told=True, sensed=sensed, rates=rates, correlation="positive")
    per_replica = result.worth.sum(axis=0) / result.slots
    margin = 4 * per_replica.std(ddof=1) / math.sqrt(len(per_replica))
    bound = min(genie_bound(SIX, sensed, rates), lagrangian_bound(SIX, sensed, rates))
    chance = sensed * np.mean([c.idle_share * rate for c, rate in zip(SIX, rates, strict=True)])
    assert result.weighted_throughput < bound + margin
    assert (result.weighted_throughput > chance + margin) == (name != "random")


@pytest.mark.parametrize(
    ("name", "model", "share"),
    [
        *(("round-robin", model, 0.99) for model in (POSITIVE, NEGATIVE)),
        *(("adaptive", model, 0.98) for model in (POSITIVE, NEGATIVE)),
        ("adaptive", SIX, 0.97),
    ],
)
@pytest.mark.slow
def test_told_nothing_they_come_close_to_myopic_with_the_true_model(name, model, share):
    assert run(name, model).throughput > share * run("myopic", model, told=True).throughput


def test_adaptive_finds_the_best_of_16_memoryless_channels_within_5000_slots():
    model = tuple(GilbertElliott(0.98 * w, 0.98 * w + 0.02) for w in np.linspace(0, 0.87, 16))
    assert run("adaptive", model, 5000, 24).throughput > 0.96 * 0.87


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("round-robin", POSITIVE, NEGATIVE),
        ("round-robin", NEGATIVE, POSITIVE),
        ("adaptive", POSITIVE, NEGATIVE),
        ("adaptive", SIX, SIX[::-1]),
    ],
)
@pytest.mark.slow
def test_learners_follow_a_change(name, before, after):
    trace = np.vstack([trace_of(before, 10_000, 1), trace_of(after, 10_000, 2)])
    late_rewards = [
        simulate(policy_named(each), setup, trace, slots=20_000, replicas=2, seed=1)
        .rewards[-5:]
        .sum()
        for each, setup in [(name, Setup(len(after))), ("myopic", Setup(len(after), model=after))]
    ]
    assert late_rewards[0] > 0.9 * late_rewards[1]  # Keeping to the wrong rule gives 0.56.


@pytest.mark.parametrize("name", NAMES)
def test_every_policy_copes_with_gaps_and_certain_channels(name):
    model = tuple(itertools.starmap(GilbertElliott, [(0, 0), (1, 1), (1, 0), (0, 1), (0.5, 1)]))
    policy = policy_named(name)(Setup(5, 2, model), 3)
    rng = np.random.default_rng(1)
    for gap in rng.choice([0, 0, 1, 7, 10**6], 200):
        assert all(len(set(row)) == 2 for row in policy.select().tolist())
        policy.observe(rng.random((3, 2)) < 0.5)
        policy.skip(int(gap))


@pytest.mark.parametrize("choice", [-1, 3, 1.0, None, [0]])
def test_a_users_policy_that_selects_no_channel_is_named(choice):
    class Mine(RoundRobin):
        def select(self):
            return choice

    with pytest.raises(PolicyError, match="a whole number from 0 to 2"):
        Replicated(lambda setup: Mine(3), Setup(3)).select()


def test_the_downlink_example_delivers_what_theory_says():
    example = runpy.run_path(ROOT / "examples" / "downlink.py")
    exact = steady_state([example["LINK"]] * example["USERS"])
    delivered = example["delivered_share"](30_000, seed=2)
    assert abs(delivered - exact.throughput) < 4 * math.sqrt(exact.variance_rate / 30_000)
