from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from policy import ModelError, RoundRobin

# Exact fractions, so that a tie between beliefs is a tie and not a rounding accident.
probabilities = st.integers(0, 20).map(lambda k: Fraction(k, 20))
decision_or_gap = st.one_of(st.booleans(), st.tuples(st.integers(0, 5)))


@given(
    probabilities,
    probabilities,
    st.lists(probabilities, min_size=1, max_size=7),
    st.lists(decision_or_gap, max_size=60),
)
def test_always_picks_a_channel_of_highest_belief(p01, p11, belief, events):
    policy = RoundRobin(len(belief), "positive" if p11 >= p01 else "negative", belief)
    for event in events:
        chosen = policy.select()
        assert belief[chosen] == max(belief)
        if isinstance(event, bool):
            policy.observe(event)
            belief[chosen], slots = Fraction(event), 1
        else:
            (slots,) = event
            policy.skip(slots)
        for _ in range(slots):
            belief = [w * p11 + (1 - w) * p01 for w in belief]


@given(st.integers(1, 6), st.booleans(), st.lists(st.booleans(), max_size=40))
def test_follows_theorem_1_as_printed(channels, positive, decisions):
    policy = RoundRobin(channels, "positive" if positive else "negative")
    expected = 0
    for t, idle in enumerate(decisions, start=2):
        policy.observe(idle)
        if idle != positive:
            expected = (expected + (1 if positive or t % 2 else -1)) % channels
        assert policy.select() == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0,), "1 or more"),
        ((2, "sideways"), "'positive' or 'negative'"),
        ((2, "positive", [0.5]), "one per channel"),
        ((2, "positive", [0.5, float("nan")]), "from 0 to 1"),
    ],
)
def test_refuses_nonsense(arguments, message):
    with pytest.raises(ModelError, match=message):
        RoundRobin(*arguments)
