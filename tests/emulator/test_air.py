import numpy as np
import pytest

from emulator import Air, Impairments
from emulator.impairments import digitise
from tests.support import air_config, assert_share

NOISE = 1e-4
BUSY, IDLE = {"p01": 0, "p11": 0}, {"p01": 1, "p11": 1}


def blocks(config, slots=400, frequency_hz=2405e6, rate_hz=4e6):
    air = Air(config)
    return np.array([air.receive(slot, frequency_hz, rate_hz, 1024) for slot in range(slots)])


def powers(samples):
    return np.mean(np.abs(samples) ** 2, axis=-1)


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4 * values.std() / np.sqrt(len(values))


def spectrum(samples):
    return np.fft.fftshift(np.abs(np.fft.fft(samples, norm="forward")) ** 2, axes=-1)


@pytest.mark.parametrize("waveform", ["gaussian", "qpsk", "ofdm"])
def test_a_primary_user_arrives_at_the_set_snr(waveform):
    assert_mean(powers(blocks(air_config(**BUSY, snr_db=10, waveform=waveform))), 11 * NOISE)


@pytest.mark.parametrize(("waveform", "width"), [("qpsk", 0.68), ("ofdm", 0.85)])
def test_shaped_waveforms_keep_to_their_width(waveform, width):
    mean = spectrum(blocks(air_config(**BUSY, snr_db=40, waveform=waveform))).mean(axis=0)
    inside = np.abs(np.linspace(-0.5, 0.5, 1024)) < width / 2
    assert mean[inside].sum() / mean.sum() > 0.99


def test_the_same_seed_gives_the_same_samples_whatever_came_before():
    wandering, direct = Air(air_config()), Air(air_config())
    for slot in range(50):
        wandering.receive(slot, 2405e6 + 5e6 * (slot % 4), 4e6, 256)
    wanted = direct.receive(50, 2410e6, 4e6, 256)
    assert np.array_equal(wandering.receive(50, 2410e6, 4e6, 256), wanted)
    for other in (
        direct.receive(51, 2410e6, 4e6, 256),
        direct.receive(50, 2415e6, 4e6, 256),
        direct.receive(50, 2410e6, 4e6, 256, take=1),
        Air(air_config(seed=2)).receive(50, 2410e6, 4e6, 256),
    ):
        assert not np.isin(other, wanted).any()


def test_a_wide_band_shows_each_channel_in_its_place():
    config = air_config(channels=1, **BUSY)
    by_4_mhz = spectrum(blocks(config, frequency_hz=2403e6, rate_hz=16e6)).reshape(-1, 4, 256)
    for part, expected in zip(by_4_mhz.sum(axis=2).T, [1, 1, 11, 1], strict=True):
        assert_mean(part, expected * NOISE)


def test_dc_spike():
    samples = blocks(air_config(**IDLE, impairments=Impairments(dc_spike_db=20)))
    assert_mean(samples.mean(axis=1).real, 0.1)


def test_coloured_noise_keeps_its_power_and_has_the_set_correlation():
    noise = blocks(air_config(**IDLE, impairments=Impairments(noise_correlation=0.9)))
    assert_mean(powers(noise), NOISE)
    assert_mean(np.mean(noise[:, 1:] * noise[:, :-1].conj(), axis=1).real, 0.9 * NOISE)


def test_drift_swings_the_noise_level():
    drift = Impairments(drift_db=3, drift_period_slots=4)
    level = powers(blocks(air_config(**IDLE, impairments=drift)))
    assert_mean(level[1::4], NOISE * 10**0.3)
    assert_mean(level[3::4], NOISE / 10**0.3)


def test_rayleigh_fading_makes_the_power_exponential():
    config = air_config(**BUSY, snr_db=40, impairments=Impairments(fading=True))
    assert_share((powers(blocks(config, 2000)) > 1).sum(), 2000, np.exp(-1))


def test_the_converter_rounds_and_clips_to_12_bits():
    samples, clipped_share = digitise(np.array([2 - 2j, 0.25 + 0.0003j], dtype=np.complex64))
    assert list(samples * 2048) == [2047 - 2048j, 512 + 1j]
    assert clipped_share == 0.5
