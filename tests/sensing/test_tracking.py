import numpy as np
import pytest

from emulator import Impairments
from sensing import EnergyDetector
from tests.sensing.test_detector import blocks, calibrated
from tests.support import air_config


@pytest.mark.parametrize(("follow_floor", "low", "high"), [(True, 0.005, 0.02), (False, 0.2, 1)])
@pytest.mark.slow
def test_thresholds_follow_a_floor_that_swings_by_2_db(follow_floor, low, high):
    detector = EnergyDetector(calibrated(air_config()), follow_floor)
    drifting = air_config(impairments=Impairments(drift_db=2, drift_period_slots=20_000))
    found = blocks(drifting, 20_000, take=1)
    idle, sensed_idle = np.array([(idle, detector.decide(*b).idle) for *b, idle in found]).T
    assert low < np.mean(~sensed_idle[idle]) < high
    assert not sensed_idle[~idle].any()


def listen(detector, floors_db, slots=400):
    """Visit the channels in turn, each with noise that is so many dB over the calibrated floor."""
    noise = 1e-4 * np.random.default_rng(1).gamma(255, 1 / 255, slots)
    for slot, power in enumerate(noise):
        channel = slot % len(floors_db) if detector.probe is None else detector.probe
        detector.decide_power(power * 10 ** (floors_db[channel] / 10), channel)


def thresholds_dbfs(detector):
    return np.array([detector.decide_power(1.0, channel).threshold_dbfs for channel in range(4)])


def test_a_fall_on_one_channel_moves_only_that_channels_threshold():
    detector = EnergyDetector(calibrated(air_config(), 200))
    before_dbfs = thresholds_dbfs(detector)
    listen(detector, [0, 0, -10, 0])
    assert [step.channels for step in detector.floor_steps] == [(2,)]
    assert thresholds_dbfs(detector) - before_dbfs == pytest.approx([0, 0, -10, 0], abs=0.3)


def test_a_strong_signal_on_every_channel_is_not_taken_to_undo_one_channels_fall():
    detector = EnergyDetector(calibrated(air_config(), 200))
    floors_db = np.array([0, 0, -20, 0])
    listen(detector, floors_db)
    listen(detector, floors_db + 15)
    assert [step.channels for step in detector.floor_steps] == [(2,)]
