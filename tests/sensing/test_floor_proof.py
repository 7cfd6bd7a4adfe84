"""What proves that the lowest power on a channel is noise."""

from dataclasses import replace

import numpy as np
import pytest

from emulator import Impairments
from sensing import CalibrationError, Calibrator, EnergyDetector, OperatingPoint
from tests.sensing.test_detector import blocks
from tests.sensing.test_operating_point import MARGIN
from tests.sensing.test_real_noise import white
from tests.support import air_config

TRAFFIC, IDLE, BUSY = (0.2, 0.8), (1, 1), (0, 0)


def band(*chains, snr_db=10, point=MARGIN, **proofs):
    p01, p11 = zip(*chains, strict=True)
    calibrator = Calibrator(len(chains))
    for *block, _ in blocks(replace(air_config(len(chains), snr_db=snr_db), p01=p01, p11=p11), 300):
        calibrator.add(block[1], block[0])
    return calibrator.finish(point, **proofs)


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
    with pytest.raises(CalibrationError, match="10 dB below the noise reference"):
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


@pytest.mark.parametrize("samples", [256, 1024, 8192])
@pytest.mark.parametrize("snr_db", [-4, -3, -2, -1])
def test_a_weak_primary_user_is_not_merged_into_white_noise(snr_db, samples):
    calibrator = Calibrator(4)
    for block, channel, *_ in blocks(air_config(snr_db=snr_db), 256, samples=samples):
        calibrator.add(channel, block)
    for channel in calibrator.finish(MARGIN).channels:
        assert channel.floor == "two_levels"
        assert channel.noise_dbfs == pytest.approx(-40, abs=0.2)


@pytest.mark.parametrize("impairments", [{"fading": True}, {"noise_correlation": 0.8}], ids=str)
def test_nor_is_it_merged_when_it_fades_or_the_noise_is_coloured(impairments):
    config, calibrator = (
        air_config(snr_db=-3, impairments=Impairments(**impairments)),
        Calibrator(4),
    )
    for block, channel, *_ in blocks(config, 600, samples=1024):
        calibrator.add(channel, block)
    floors_dbfs = [channel.noise_dbfs for channel in calibrator.finish(MARGIN).channels]
    assert floors_dbfs == pytest.approx([-40] * 4, abs=0.2)


def test_a_signal_as_weak_as_its_neighbours_cannot_hide_in_their_floor():
    calibration = band(TRAFFIC, BUSY, IDLE, snr_db=-3)
    assert [c.floor for c in calibration.channels] == ["two_levels", "unknown", "neighbours"]


def test_a_protected_signal_that_is_always_on_cannot_hide_in_the_reference():
    point = OperatingPoint(pmd=0.01, weakest_snr_db=-3)
    calibration = band(BUSY, snr_db=-3, point=point, reference_dbfs=[-40])
    (channel,) = calibration.channels
    assert channel.threshold_dbfs < -40 + 1.76 - 0.7
    assert channel.idle_share < 0.05
