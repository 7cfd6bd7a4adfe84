"""Whole runs over real sockets: healthy ones agree, and broken ones are told why not."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

from sdr_app import Scenario, load_scenario, open_rig, run
from tests.support import air_config, assert_share, serving


def reasons(summary):
    return " ".join(summary.theory.reasons)


class Faulty:
    """A radio with `capture(radio, frequency_hz)` in place of its own."""

    clipped_share = 0.0

    def __init__(self, radio, capture):
        self.capture = lambda frequency_hz: capture(radio, frequency_hz)


def run_faulty(tmp_path, capture, **settings):
    with open_rig(Scenario(channels=4, slots=4000, seed=1, **settings)) as rig:
        return run(replace(rig, radio=Faulty(rig.radio, capture)), tmp_path)


@pytest.mark.parametrize(
    "scenario",
    [
        *(load_scenario(name) for name in ("default", "negative", "weak-signal", "impaired")),
        Scenario(channels=1),
        Scenario(channels=24, samples=64),
        Scenario(p01="0.1,0.3,0.6", p11="0.9,0.6,0.7", pfa=0.05),
        Scenario(channels=2, p01=1, p11=1),
    ],
)
def test_a_healthy_run_agrees(tmp_path, scenario):
    summary = run(scenario.replace(slots=5000, seed=2), tmp_path)
    assert (summary.theory.verdict, len(summary.theory.reasons)) == ("agrees", 1)
    assert summary.theory.low <= summary.throughput <= summary.theory.high
    assert summary.theory.high - summary.theory.low < 0.08


def test_a_wrong_expected_model_is_named_with_the_right_one(tmp_path):
    with serving(air_config(p01=0.3, p11=0.6)) as address:
        summary = run(Scenario(radio=address, p01=0.2, p11=0.8, slots=4000), tmp_path)
    assert summary.theory.verdict == "disagrees"
    _, reason = summary.theory.reasons
    fitted = re.search(r"expected model.*fits p01 ([\d.]+), p11 (\d\.\d+)", reason).groups()
    assert list(map(float, fitted)) == pytest.approx([0.3, 0.6], abs=0.06)


@pytest.mark.parametrize(("p01", "p11"), [(0.2, 0.8), (0.8, 0.2)])
@pytest.mark.parametrize("fault", ["a buffer behind", "a retune behind"])
def test_a_radio_that_returns_the_previous_channels_samples_is_named(tmp_path, fault, p01, p11):
    earlier = []

    def capture(radio, frequency_hz):
        earlier.append(radio.capture(frequency_hz) if fault == "a buffer behind" else frequency_hz)
        del earlier[:-2]
        return earlier[0] if fault == "a buffer behind" else radio.capture(earlier[0])

    summary = run_faulty(tmp_path, capture, p01=p01, p11=p11)
    assert summary.theory.verdict == "disagrees"
    _, reason = summary.theory.reasons
    assert "stale samples" in reason


def test_a_gain_step_over_a_fixed_threshold_shows_as_false_alarms(tmp_path):
    captures = itertools.count()

    def capture(radio, frequency_hz):
        return radio.capture(frequency_hz) * np.float32(1.5 if next(captures) > 8192 else 1)

    summary = run_faulty(tmp_path, capture, threshold_dbfs=-38, calibration_slots=2048)
    assert summary.theory.verdict == "disagrees"
    _, reason = summary.theory.reasons
    assert reason.startswith("False alarms came at")


@pytest.mark.parametrize(("lost_share", "verdict"), [(0.05, "agrees"), (0.3, "disagrees")])
def test_a_few_lost_slots_are_allowed_for_and_many_are_the_reason(tmp_path, lost_share, verdict):
    rng = np.random.default_rng(1)

    def capture(radio, frequency_hz):
        return radio.capture(frequency_hz) * np.float32(rng.random() > lost_share)

    summary = run_faulty(tmp_path, capture, p01=0.9, p11=0.1)
    assert_share(summary.lost_slots, summary.slots, lost_share)
    assert summary.theory.verdict == verdict
    assert ("slots were lost" in reasons(summary)) == (verdict == "disagrees")
    assert "expected model" not in reasons(summary)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"snr_db": -25}, "SNR is too low"),
        ({"p01": 0, "p11": 1}, "no unique steady state"),
        ({"slots": 20}, "Too few slots"),
    ],
)
def test_no_agreement_is_claimed_where_theory_cannot_vouch(tmp_path, settings, words):
    summary = run(Scenario(**{"channels": 2, "slots": 1000, "seed": 1} | settings), tmp_path)
    assert summary.theory.verdict != "agrees"
    assert words in reasons(summary)


def test_the_wrong_rule_agrees_with_its_own_theory_and_is_pointed_out(tmp_path):
    summary = run(load_scenario("negative", correlation="positive", slots=3000, seed=1), tmp_path)
    assert summary.theory.verdict == "agrees"
    assert "Use --correlation negative" in reasons(summary)


def test_a_run_that_earns_more_than_predicted_disagrees_too(tmp_path):
    with serving(air_config()) as address:
        summary = run(Scenario(radio=address, p01=0.3, p11=0.6, slots=2000), tmp_path)
    assert summary.theory.verdict == "disagrees"
    assert "lies above" in summary.theory.reasons[0]
