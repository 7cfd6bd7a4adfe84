import numpy as np
import pytest
from scipy import stats

from sdr_app import run_survey


def test_on_a_long_trace_every_policys_interval_is_students_over_the_20_stretches(tmp_path):
    """The channels switch together, so every policy earns just the share of idle slots."""
    shares = np.linspace(0.2, 0.8, 20).repeat(1000)
    idle = np.random.default_rng(1).random(len(shares)) < shares
    table = tmp_path / "band.csv"
    np.savetxt(table, np.c_[idle, idle], "%d", ",", header="idle0,idle1", comments="")
    starts = np.linspace(0, len(idle) - 500, 20).astype(int)
    means = [idle[start : start + 500].mean() for start in starts]
    expected = stats.t.interval(0.99, 19, np.mean(means), stats.sem(means))

    found = {each.policy: each for each in run_survey(table, out=tmp_path / "out").earnings}
    assert {"round-robin", "adaptive", "ucb"} < set(found)
    for each in found.values():
        assert (each.low, each.high) == pytest.approx(expected), each.policy
