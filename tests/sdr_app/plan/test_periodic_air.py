"""Periodic traffic, against what arithmetic says of it."""

import numpy as np
import pytest

from emulator import Air
from emulator.traffic import busy_spans, traffic_of
from policy import SlotLayout
from policy.cycles import Cycles, cyclic_air
from sdr_app import Scenario, ScenarioError, load_scenario, report, run, run_survey, simulate
from sdr_app.radios.emulated.air import air_for
from tests.support import failed_checks, serving

BEACON = Scenario(channels=1, period_ms=102.4, busy_ms=20, slots=4000, seed=1)
CLEAR_SHARE = (102.4 - 20 - 8) / 102.4
"""A slot earns if its 8 ms of sensing and sending all lie between two bursts."""


def test_the_emulator_plays_each_channels_period_from_a_phase_of_its_own():
    traffic = traffic_of(air_for(Scenario(period_ms="7,7,11", busy_ms="1,1,4", seed=1)))
    bursts = [1000 * np.array(busy_spans(traffic, channel, 0, 1)[1:-1]) for channel in range(3)]
    for spans_ms, period_ms, busy_ms in zip(bursts, (7, 7, 11), (1, 1, 4), strict=True):
        assert np.diff(spans_ms[:, 0]) == pytest.approx(period_ms)
        assert np.diff(spans_ms).ravel() == pytest.approx(busy_ms)
    assert abs(bursts[0][0, 0] - bursts[1][0, 0]) > 0.01


def test_the_samples_hold_the_bursts():
    config = air_for(Scenario(channels=1, period_ms=1, busy_ms=0.25, snr_db=40, seed=1))
    samples = Air(config).listen(0, config.frequencies_hz[0], 4e6, 40_000)
    assert np.mean(np.abs(samples) > 0.05) == pytest.approx(0.25, abs=0.005)


def test_the_simulator_plays_any_cycle():
    cycles = Cycles(((1, 2, 3, 4), (5, 5)), SlotLayout(10.3, sense_ms=0, send_ms=10))
    slots = cyclic_air(cycles, 3, np.random.default_rng(1)).next_slots(2000).reshape(-1, 3, 2)
    assert slots["overlap"][..., 0] == pytest.approx(0.4)
    assert slots["overlap"][..., 1] == pytest.approx(0.5)
    assert slots["idle"].mean(axis=(0, 1)) == pytest.approx([0.6, 0.5], abs=0.01)


def test_a_simulation_earns_the_time_between_bursts():
    result = simulate(BEACON)
    assert result.throughput == pytest.approx(CLEAR_SHARE, abs=0.002)
    assert (result.theory, result.genie_bound) == (None, None)


def test_a_burst_as_long_as_its_period_is_refused():
    with pytest.raises(ScenarioError, match="Lower --busy-ms"):
        simulate(BEACON.replace(busy_ms=102.4))


@pytest.mark.slow
def test_a_run_earns_the_same_and_is_judged_by_simulation(tmp_path):
    summary = run(BEACON, tmp_path)
    assert summary.throughput == pytest.approx(CLEAR_SHARE, abs=0.005)
    assert summary.theory.predicted == pytest.approx(CLEAR_SHARE, abs=0.005)
    assert summary.theory.random_choice == pytest.approx(CLEAR_SHARE, abs=0.005)
    assert summary.theory.ideal == pytest.approx(1 - 20 / 102.4, abs=0.005)
    assert summary.interference == pytest.approx(simulate(BEACON).interference, rel=0.05)
    assert (summary.theory.verdict, summary.theory.coverage) == ("agrees", "simulated")
    assert report(tmp_path).theory == summary.theory


@pytest.mark.slow
def test_a_radar_whose_period_is_shorter_than_sending_leaves_nothing(tmp_path):
    radar = Scenario(channels=2, period_ms=3.1, busy_ms=0.4, slots=1000, seed=1)
    summary = run(radar, tmp_path)
    assert (simulate(radar).throughput, summary.throughput, summary.theory.predicted) == (0, 0, 0)


@pytest.mark.slow
def test_a_running_emulator_announces_its_periods(tmp_path):
    served = Scenario(period_ms="23,37,51", busy_ms=5, seed=1)
    with serving(air_for(served)) as address:
        told = run(Scenario(radio=address, channels=2, slots=1000), tmp_path / "told")
        misled = run(Scenario(radio=address, p01=0.2, p11=0.8, slots=1000), tmp_path / "misled")
        mistimed = run(
            Scenario(radio=address, period_ms=200, busy_ms=80, slots=1000), tmp_path / "m"
        )
    assert (mistimed.theory.verdict, mistimed.findings[0].setting) == ("disagrees", "period_ms")
    assert "wide_prediction" in [finding.code for finding in mistimed.findings]
    assert (told.scenario.period_ms, told.theory.verdict) == ((23, 37), "agrees")
    assert "returning_users" in failed_checks(misled)


@pytest.mark.slow
def test_a_survey_of_it_saves_the_traffic_itself_and_not_a_fit(tmp_path):
    survey = run_survey("emulator", BEACON.replace(slots=400), tmp_path)
    saved = load_scenario(survey.folder)
    assert (saved.period_ms, saved.mean_idle_ms) == ((102.4,), None)
    assert survey.earnings[0].throughput == pytest.approx(CLEAR_SHARE, abs=0.05)


@pytest.mark.slow
def test_a_survey_whose_slots_are_in_step_still_sees_the_bursts(tmp_path):
    scenario = Scenario(channels=3, period_ms=10, busy_ms=4, slots=600, seed=1)
    survey = run_survey("emulator", scenario, tmp_path)
    assert [channel.idle_share for channel in survey.channels] == pytest.approx(
        [0.58] * 3, abs=0.03
    )
