"""Telling a deaf radio from a quiet band."""

import numpy as np
import pytest

from policy.estimation import Visits
from sdr_app.mac.deafness import heard_nothing, warning_of_silence
from sdr_app.mac.station import Station
from sensing import Decision, OperatingPoint
from sensing.calibration import calibrate_levels
from tests.policy.test_estimation import markov


def visits(idle):
    return [Visits(np.arange(len(idle)), states.astype(bool)) for states in idle.T]


@pytest.mark.parametrize(("busy", "is_deaf"), [(2, True), (200, False)])
def test_traffic_that_comes_after_calibration_shows_that_the_radio_hears(busy, is_deaf):
    noise_db = np.random.default_rng(1).normal(-90, 0.3, 500)
    calibration = calibrate_levels([noise_db], OperatingPoint(0.01))
    assert heard_nothing(calibration, visits(np.arange(1000)[:, None] >= busy)) == is_deaf


@pytest.mark.parametrize(("p01", "p11"), [(0.2, 0.8), (0.3, 0.98), (0.02, 0.99)])
def test_only_a_silence_unlike_any_before_it_is_warned_of(p01, p11):
    bands = [markov([p01] * 3, [p11] * 3, 3000, seed=seed) for seed in range(30)]
    assert not any(warning_of_silence(visits(idle)) for idle in bands)
    went_deaf = np.vstack([bands[0], np.ones((3000, 3))])
    assert "No signal has been detected since slot 2," in warning_of_silence(visits(went_deaf))


def test_a_lost_slot_is_no_change_of_state():
    station = Station(None, None, None)
    for status, idle, was_retuned in [
        ("ok", True, None),
        ("late", False, True),
        ("ok", True, False),
    ]:
        station._count_change(Decision(status, idle), was_retuned)
    assert station.retunes.changes == 0
    station._count_change(Decision("ok", False), True)
    assert (station.retunes.changes, station.retunes.after_retune) == (1, 1)
