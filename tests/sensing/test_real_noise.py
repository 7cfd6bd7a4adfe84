"""Known traffic over noise that is not one bell: made-up, and from real receivers."""

import numpy as np
import pytest

from emulator import Air, Impairments, pack_noise
from sensing import EnergyDetector, mean_power, open_recording
from sensing.blanking import blanked_powers
from tests.sensing.test_detector import calibrated, decisions
from tests.sensing.test_operating_point import MARGIN
from tests.support import air_config, public_capture

IMPULSES = Impairments(impulse_db=15)


def white(rows, samples):
    return np.random.default_rng(1).standard_normal((rows, 2 * samples), "f4").view(np.complex64)


def assert_few_errors(config):
    calibration = calibrated(config, 512, MARGIN)
    truly_idle, sensed_idle = decisions(config, calibration, 2000)
    assert np.mean(~sensed_idle[truly_idle]) <= 0.03
    assert np.mean(sensed_idle[~truly_idle]) <= 0.03


@pytest.mark.parametrize("snr_db", [0, 10])
@pytest.mark.parametrize(
    "impairments",
    [IMPULSES, Impairments(wander_db=0.5), Impairments(quantisation_db=9)],
    ids=["impulses", "wander", "quantised"],
)
def test_made_up_noise_is_not_taken_for_a_primary_user(impairments, snr_db):
    assert_few_errors(air_config(1, snr_db=snr_db, impairments=impairments))


@pytest.mark.parametrize("snr_db", [0, 10])
@pytest.mark.parametrize(
    ("name", "first", "end"),
    [
        ("rtlsdr_868.950M_1M6_samples2.cu8", 0, 380_000),
        ("rtl433_lacrosse_250k.cu8", 0, 64_000),
        ("rtl433_danfoss_250k.cu8", 0, 48_000),
        ("urh_wsp.cf32", 20_000, 66_000),
        ("gps_l1_noiselike_4M.cf32", 0, 40_000),
    ],
)
def test_a_real_receivers_noise_is_not_taken_for_a_primary_user(name, first, end, snr_db):
    noise = open_recording(public_capture(name), None, 1e6).read(first, end - first)
    assert_few_errors(
        air_config(1, snr_db=snr_db, noise=pack_noise(noise), noise_samples=len(noise))
    )


def test_impulses_are_blanked_only_where_calibration_finds_them_and_it_says_so():
    spiky = calibrated(air_config(1, impairments=IMPULSES), 200, MARGIN)
    plain = calibrated(air_config(1), 200, MARGIN)
    assert (spiky.blanked_channels, plain.blanked_channels) == ([0], [])
    assert "impulses, which are blanked" in " ".join(spiky.notes())

    block = white(1, 256)[0] * np.float32(0.01 / np.sqrt(2))
    block[100:120] *= 10
    assert EnergyDetector(spiky).decide(block, 0).idle
    assert not EnergyDetector(plain).decide(block, 0).idle


def test_a_power_that_still_holds_its_impulses_meets_a_threshold_raised_to_clear_them():
    config = air_config(1, 1, 1, impairments=IMPULSES)
    calibration, air = calibrated(config, 1000, MARGIN), Air(config)
    assert calibration.blanked_channels == [0]
    noise = [air.receive(slot, config.frequencies_hz[0], 4e6, 256, 1) for slot in range(1000)]
    powers = np.var(noise, axis=1)
    clear_dbfs = 10 * np.log10(np.quantile(powers, 0.99))
    raised_dbfs = EnergyDetector(calibration).decide_power(powers[0], 0).threshold_dbfs
    assert raised_dbfs == pytest.approx(clear_dbfs + calibration.margin_db, abs=0.3)


@pytest.mark.parametrize("gain", [5, 100])
@pytest.mark.parametrize("start", [0, 3, 101, 500, 957, 960])
def test_a_burst_of_64_samples_is_never_blanked(start, gain):
    blocks = white(50, 1024)
    blocks[:, start : start + 64] += gain * np.exp(0.7j * np.arange(64))
    plain = np.array([mean_power(block) for block in blocks])
    assert np.all(blanked_powers(blocks, remove_dc=True) > 0.85 * plain)


@pytest.mark.parametrize("seed", range(6))
def test_where_a_slow_wander_lingers_is_not_a_weak_primary_user(seed):
    wander = Impairments(wander_db=0.7, wander_slots=100)
    config = air_config(1, seed=seed, impairments=wander)
    calibration = calibrated(config, 256, MARGIN)
    truly_idle, sensed_idle = decisions(config, calibration, 256)
    assert np.array_equal(truly_idle, sensed_idle)
