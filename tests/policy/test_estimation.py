import numpy as np
import pytest

from policy import GilbertElliott, ModelError, RoundRobin, TransitionCounts


def round_robin_log(p01, p11, seed, slots=20_000):
    rng = np.random.default_rng(seed)
    policy = RoundRobin(4, "positive" if p11 >= p01 else "negative")
    idle, counts = rng.random(4) < 0.5, TransitionCounts()
    for slot, draws in enumerate(rng.random((slots, 4))):
        idle = draws < np.where(idle, p11, p01)
        channel = policy.select()
        counts.add(slot, channel, bool(idle[channel]))
        policy.observe(idle[channel])
    return counts


@pytest.mark.parametrize(("p01", "p11"), [(0.2, 0.8), (0.8, 0.2), (0.05, 0.6)])
def test_recovers_the_model_from_a_policys_own_gapped_log(p01, p11):
    counts = round_robin_log(p01, p11, seed=3)
    fit = counts.fit()
    # Twice the gain over the true model is chi-squared with 2 degrees: 18.4 is its 1e-4 point.
    assert 0 <= 2 * (fit.log_likelihood - counts.log_likelihood(GilbertElliott(p01, p11))) < 18.4
    wrong = GilbertElliott(p01 + 0.05, p11)
    assert 2 * (fit.log_likelihood - counts.log_likelihood(wrong)) > 18.4


def test_back_to_back_pairs_give_the_plain_shares():
    counts = TransitionCounts()
    for slot, state in enumerate("0000111110"):
        counts.add(slot, 0, state == "1")
    model = counts.fit().model
    assert (model.p01, model.p11) == pytest.approx((1 / 4, 4 / 5), abs=1e-3)


def test_refuses_to_fit_nothing():
    with pytest.raises(ModelError, match="nothing to fit"):
        TransitionCounts().fit()
