"""What proves that the lowest power on a channel is noise."""

from dataclasses import replace

import numpy as np
import pytest

from sensing import CalibrationError, Calibrator, EnergyDetector
from tests.sensing.test_detector import blocks
from tests.sensing.test_operating_point import MARGIN
from tests.sensing.test_real_noise import white
from tests.support import air_config

TRAFFIC, IDLE, BUSY = (0.2, 0.8), (1, 1), (0, 0)


def band(*chains, **proofs):
    p01, p11 = zip(*chains, strict=True)
    calibrator = Calibrator(len(chains))
    for *block, _ in blocks(replace(air_config(len(chains)), p01=p01, p11=p11), 300):
        calibrator.add(block[1], block[0])
    return calibrator.finish(MARGIN, **proofs)


@pytest.mark.parametrize(
    ("chains", "proofs", "floors", "idle_shares"),
    [
        ([BUSY, BUSY], {}, ["unknown"] * 2, None),
        ([IDLE, IDLE], {}, ["unknown"] * 2, None),
        ([TRAFFIC, IDLE, BUSY], {}, ["two_levels", "neighbours", "neighbours"], [0.5, 1, 0]),
        ([IDLE, IDLE], {"nearly_always_idle": [1]}, ["unknown", "model"], None),
        ([BUSY, BUSY], {"reference_dbfs": [-40, -40]}, ["reference"] * 2, [0, 0]),
        ([IDLE, IDLE], {"reference_dbfs": [-40, -40]}, ["reference"] * 2, [1, 1]),
    ],
)
def test_a_floor_is_unknown_until_something_proves_it(chains, proofs, floors, idle_shares):
    calibration = band(*chains, **proofs)
    assert [channel.floor for channel in calibration.channels] == floors
    assert bool(calibration.first_warning()) == ("unknown" in floors)
    if idle_shares:
        assert [c.idle_share for c in calibration.channels] == pytest.approx(idle_shares, abs=0.2)


def test_a_reference_far_over_the_noise_is_refused():
    with pytest.raises(CalibrationError, match="10 dB under the noise reference"):
        band(TRAFFIC, reference_dbfs=[-30])


def test_gaps_between_packets_show_a_floor_that_no_whole_block_does():
    rng, packets = np.random.default_rng(2), white(400, 256)
    packets *= rng.choice([30, 100], (400, 1)).astype(np.float32)
    for block, gap in zip(packets[::3], white(134, 64), strict=True):
        block[(start := rng.integers(192)) : start + 64] = gap
    calibrator = Calibrator(1)
    for block in packets:
        calibrator.add(0, block)
    calibration = calibrator.finish(MARGIN)
    (channel,), detector = calibration.channels, EnergyDetector(calibration)
    assert channel.floor == "gaps"
    assert channel.noise_dbfs == pytest.approx(3, abs=1.5)
    assert not any(detector.decide(block, 0).idle for block in packets)
    assert all(detector.decide(block, 0).idle for block in white(100, 256))
