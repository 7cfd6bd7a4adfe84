import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policy import GilbertElliott, RoundRobin, SensingErrors, SharedRoundRobin
from policy.theory import predict_link
from tests.policy.test_estimation import markov

rules = st.sampled_from(["positive", "negative"])
outcomes = st.lists(st.booleans(), max_size=30)


def path(policy, deliveries):
    return [(policy.select(), policy.observe(delivered))[0] for delivered in deliveries]


@given(st.integers(1, 7), rules, outcomes, outcomes)
def test_one_packet_gives_a_new_receiver_the_senders_whole_state(channels, rule, before, after):
    sender, receiver = RoundRobin(channels, rule), SharedRoundRobin(channels, rule)
    path(sender, before)
    receiver.restart(len(before), sender.select())
    assert path(receiver, after) == path(sender, after)


@given(st.integers(1, 7), rules, outcomes, st.integers(0, 40), outcomes)
def test_a_late_acknowledgement_puts_the_sender_where_the_receiver_is(
    channels, rule, before, late, after
):
    sender, receiver = SharedRoundRobin(channels, rule), RoundRobin(channels, rule)
    channel = path(sender, [*before, False])[-1]
    sender.skip(late)
    sender.correct(len(before), channel)
    path(receiver, [*before, True, *[False] * late])
    assert path(sender, after) == path(receiver, after)


@pytest.mark.parametrize(("p01", "p11", "rule"), [(0.2, 0.8, "positive"), (0.8, 0.2, "negative")])
@pytest.mark.slow
def test_theory_with_acknowledgements_matches_a_plain_simulation(p01, p11, rule):
    slots, policy, delivered, collided = 200_000, RoundRobin(4, rule), 0, 0
    draws = np.random.default_rng(1).random((slots, 2)).tolist()
    for row, (sense, fate) in zip(markov([p01] * 4, [p11] * 4, slots, seed=2), draws, strict=True):
        idle = row[policy.select()]
        sent = sense > 0.1 if idle else sense < 0.3
        policy.observe(acknowledged := sent and fate > (0.05 if idle else 0.75))
        delivered, collided = delivered + acknowledged, collided + (sent and not idle)
    channels, errors = [GilbertElliott(p01, p11)] * 4, SensingErrors(0.1, 0.3)
    theory = predict_link(
        channels, errors, rule, slots=slots, packet_loss=0.05, collision_loss=0.75
    )
    assert theory.low < delivered / slots < theory.high
    assert collided / slots == pytest.approx(theory.collisions, abs=theory.high - theory.throughput)
