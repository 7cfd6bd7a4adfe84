"""Fits and assumption tests, on air whose nature is known."""

import numpy as np
import pytest

from emulator import MarkovTraffic
from policy import (
    GilbertElliott,
    ModelError,
    RoundRobin,
    SensingErrors,
    Setup,
    Transitions,
    Visits,
    assess,
    policy_named,
)
from policy.assumptions import ERROR_RATE
from policy.estimation import visits_in
from policy.forecast import forecast, misfit


def markov(p01, p11, slots, seed):
    rng = np.random.default_rng(seed)
    idle, rows = rng.random(len(p01)) < 0.5, []
    for draws in rng.random((slots, len(p01))):
        rows.append(idle := draws < np.where(idle, p11, p01))
    return np.array(rows)


def seen(table, watch):
    """All of it, at random, or along round robin's own path."""
    slots, count = table.shape
    if watch == "whole":
        return [Visits(np.arange(slots), column) for column in table.T]
    path = np.random.default_rng(0).integers(count, size=slots)
    if watch != "random":
        policy = RoundRobin(count, watch)
        for slot, row in enumerate(table.tolist()):
            path[slot] = policy.select()
            policy.observe(row[path[slot]])
    return [Visits(np.flatnonzero(path == c), table[path == c, c]) for c in range(count)]


def most_by_chance(trials, rate):
    return trials * rate + 4 * np.sqrt(trials * rate)


@pytest.mark.parametrize(
    ("p01", "p11", "watch"),
    [(0.2, 0.8, "whole"), (0.8, 0.2, "whole"), (0.2, 0.8, "random"), (0.2, 0.8, "positive")],
)
@pytest.mark.slow
def test_emulated_air_passes_at_the_stated_error_rate_and_intervals_cover(p01, p11, watch):
    rejected, missed, trials = np.zeros(3), 0, 60
    for seed in range(trials):
        traffic = MarkovTraffic([p01] * 3, [p11] * 3, seed)
        table = np.array([[traffic.idle(slot, c) for c in range(3)] for slot in range(2500)])
        found = assess(seen(table, watch))
        rejected += [f.holds is False for f in (found.markov, found.identical, found.independent)]
        assert found.sign == ("positive" if p11 > p01 else "negative")
        for fit in found.fits:
            for (low, high), truth in ((fit.p01_interval, p01), (fit.p11_interval, p11)):
                missed += not low <= truth <= high
    assert rejected.max() <= most_by_chance(trials, ERROR_RATE)
    assert missed <= most_by_chance(6 * trials, 0.01)


def test_with_no_gaps_the_fit_and_its_interval_are_the_binomial_ones():
    table = markov([0.1], [0.7], 50_000, seed=1)
    fit = Transitions(seen(table, "whole")).fit()
    stays = table[1:][table[:-1]]
    half_width = 2.576 * stays.std() / np.sqrt(len(stays))
    assert fit.model.p11 == pytest.approx(stays.mean(), abs=half_width / 10)
    assert np.ptp(fit.p11_interval) == pytest.approx(2 * half_width, rel=0.1)


@pytest.mark.parametrize("watch", ["whole", "random", "positive"])
def test_each_broken_assumption_is_found_alone(watch):
    def holds(table):
        found = assess(seen(table, watch))
        return found.markov.holds, found.identical.holds, found.independent.holds

    fast = markov([0.3] * 3, [0.7] * 3, 30_000, seed=1)
    slow = markov([0.005] * 3, [0.995] * 3, 30_000, seed=2)
    assert holds(fast | slow)[0] is False
    assert holds(markov([0.2, 0.2, 0.4], [0.8] * 3, 30_000, seed=3))[:2] == (True, False)
    if watch != "positive":  # Round robin leaves only busy channels, so it has nothing to compare.
        assert holds(fast[:, [0, 1, 1]]) == (True, True, False)


def test_signs_that_differ_and_channels_that_never_change():
    found = assess(seen(markov([0.2, 0.8, 0, 1], [0.8, 0.2, 0, 1], 3000, seed=1), "whole"))
    assert found.sign == "mixed"
    assert [round(channel.idle_share, 1) for channel in found.model()] == [0.5, 0.5, 0, 1]


@pytest.mark.parametrize("state", [0, 1])
def test_a_band_that_never_leaves_one_state_gets_a_model_that_stays_in_it(state):
    found = assess(seen(np.full((300, 2), bool(state)), "whole"))
    assert [c.idle_share for c in found.model()] == pytest.approx([state] * 2, abs=0.001)


def test_too_little_data_gives_no_numbers():
    found = assess(seen(markov([0.2] * 2, [0.8] * 2, 50, seed=1), "whole"))
    assert (found.fits, found.model(), found.markov.holds) == ([None, None], None, None)
    with pytest.raises(ModelError, match="nothing to fit"):
        Transitions([]).fit()


@pytest.mark.parametrize("lag", [1, 2, 8])
def test_a_channel_that_follows_another_is_found_with_its_lag(lag):
    table = markov([0.3] * 3, [0.7] * 3, 3000, seed=1)
    table[:, 0] = np.roll(table[:, 2], lag)
    finding = assess(seen(table, "whole")).independent
    assert finding.holds is False
    assert f"Channel 0 follows channel 2, {lag if lag > 1 else 'a'} slot" in finding.evidence


def test_forecasts_allow_for_the_detectors_errors_as_the_myopic_policys_beliefs_do():
    model, errors = GilbertElliott(0.1, 0.85), SensingErrors(0.1, 0.2)
    rng = np.random.default_rng(1)
    visits = Visits(np.cumsum(rng.integers(1, 5, 50)), rng.random(50) < 0.6)
    policy = policy_named("myopic")(Setup(1, model=(model,), errors=errors), 1)
    beliefs = []
    for idle, gap in zip(visits.idle, np.diff(visits.slots), strict=False):
        policy.select()
        policy.observe(np.array([[idle]]))
        policy.skip(gap - 1)
        beliefs.append(policy.beliefs.item())
    assert forecast(visits, model, errors) == pytest.approx(0.2 + 0.7 * np.array(beliefs))


@pytest.mark.parametrize("watch", ["whole", "positive"])
def test_the_right_model_seldom_misfits_and_a_wrong_one_does(watch):
    def misfits(model, seed):
        channels = seen(markov([0.2] * 3, [0.8] * 3, 1500, seed), watch)
        return bool(misfit(channels, [forecast(each, model) for each in channels], 0.02, 0))

    assert sum(misfits(GilbertElliott(0.2, 0.8), s) for s in range(100)) <= most_by_chance(
        100, 0.02
    )
    assert all(misfits(GilbertElliott(0.2, 0.7), seed) for seed in range(5))


@pytest.mark.parametrize("seed", range(4))
def test_of_pairs_that_are_equally_correlated_the_nearest_and_lowest_is_named(seed):
    first = markov([0.2], [0.8], 3000, seed)
    copies = np.hstack([np.roll(first, channel) for channel in range(8)])
    evidence = assess(seen(copies, "whole")).independent.evidence
    assert evidence == "Channel 1 follows channel 0, a slot later (correlation 1.00)."


def test_of_channels_that_are_equally_far_from_markov_the_lowest_is_named():
    periodic = np.arange(3000) % 6 < 3
    table = np.column_stack([np.roll(periodic, channel) for channel in range(6)])
    assert assess(seen(table, "whole")).markov.evidence.startswith("On channel 0,")


def test_a_parameter_that_nothing_was_seen_of_is_fitted_as_0_and_not_by_rounding():
    always_idle = Visits(np.arange(500), np.ones(500, np.bool_))
    model = Transitions([always_idle]).fit().model
    assert (model.p01, model.p11) == (0, 1)


def test_channels_that_seldom_change_cannot_confirm_an_assumption():
    idle = np.array([np.arange(1000) // 250 % 2 == 0] * 2).T
    found = assess(visits_in(idle, np.ones_like(idle)))
    assert True not in (found.markov.holds, found.identical.holds, found.independent.holds)


def test_one_channel_that_seldom_changes_leaves_independence_unknown():
    quick = markov([0.2] * 2, [0.8] * 2, 1000, seed=1)
    idle = np.c_[quick, np.arange(1000) // 250 % 2 == 0]
    assert assess(visits_in(quick, np.ones_like(quick))).independent.holds
    found = assess(visits_in(idle, np.ones_like(idle))).independent
    assert found.holds is None
    assert "channel 2 changed state fewer than 32 times" in found.evidence
