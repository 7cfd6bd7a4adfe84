import numpy as np
import pytest

from emulator import Impairments
from sensing import EnergyDetector
from tests.sensing.test_detector import blocks, calibrated
from tests.support import air_config


@pytest.mark.parametrize(("follow_floor", "low", "high"), [(True, 0.005, 0.02), (False, 0.2, 1)])
def test_thresholds_follow_a_floor_that_swings_by_2_db(follow_floor, low, high):
    detector = EnergyDetector(calibrated(air_config()), follow_floor)
    drifting = air_config(impairments=Impairments(drift_db=2, drift_period_slots=20_000))
    found = blocks(drifting, 20_000, take=1)
    idle, sensed_idle = np.array([(idle, detector.decide(*b).idle) for *b, idle in found]).T
    assert low < np.mean(~sensed_idle[idle]) < high
    assert not sensed_idle[~idle].any()
