import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulator import Air, AirConfig, Impairments
from emulator.impairments import digitise
from sensing import (
    CalibrationError,
    Calibrator,
    EnergyDetector,
    RecordingRadio,
    detection_probability,
    mean_power,
    open_recording,
    threshold_factor,
)
from tests import reference
from tests.support import air_config, assert_share, public_capture


def blocks(config, slots, take=0, samples=256):
    air = Air(config)
    for slot in range(slots):
        for channel, frequency_hz in enumerate(config.frequencies_hz):
            received = air.receive(slot, frequency_hz, 4e6, samples, take)
            received, clipped = digitise(received) if config.impairments.clipping else (received, 0)
            yield received, channel, clipped, air.idle(slot, frequency_hz)


def calibrated(config, slots=1000, pfa=0.01):
    calibrator = Calibrator(len(config.p01))
    for samples, channel, clipped, _ in blocks(config, slots):
        calibrator.add(channel, samples, clipped)
    return calibrator.finish(pfa)


def decisions(config, calibration, slots):
    """Whether each block was truly idle, and whether it was sensed idle."""
    detector = EnergyDetector(calibration)
    found = blocks(config, slots, take=1)
    return np.array([(idle, detector.decide(*block).idle) for *block, idle in found]).T


@pytest.mark.parametrize("row", reference.DETECTOR, ids=str)
def test_textbook_figures_match_the_reference(row):
    samples, pfa, snr_db, factor, pd = row
    assert threshold_factor(samples, pfa) == pytest.approx(factor, abs=1e-8)
    assert detection_probability(samples, pfa, snr_db) == pytest.approx(pd, abs=1e-8)


@pytest.mark.parametrize(
    ("pfa", "impairments"),
    [
        (0.01, Impairments()),
        (0.1, Impairments()),
        (0.01, Impairments(noise_correlation=0.9)),
        (0.01, Impairments(dc_spike_db=60)),
        (0.01, Impairments(fading=True, clipping=True, noise_correlation=0.5)),
    ],
)
@pytest.mark.slow
def test_false_alarms_come_at_the_wanted_rate_while_primary_users_come_and_go(pfa, impairments):
    config = air_config(impairments=impairments)
    calibration = calibrated(config, pfa=pfa)
    idle, sensed_idle = decisions(config, calibration, 8000)
    measured = np.mean(~sensed_idle[idle])
    assert pfa / 1.5 < measured < pfa * 1.5
    assert abs(measured - pfa) < 4 * math.hypot(calibration.pfa_error, math.sqrt(pfa / idle.sum()))
    assert calibration.warnings() == []


def test_coloured_noise_defeats_the_textbook_threshold():
    config = air_config(1, p01=1, p11=1, impairments=Impairments(noise_correlation=0.9))
    powers = np.array([np.var(samples) for samples, *_ in blocks(config, 2000)])
    assert np.mean(powers > powers.mean() * threshold_factor(255, 0.01)) > 0.1


def test_calibration_foresees_the_misses_of_a_weak_signal():
    config = air_config(snr_db=-6)
    calibration = calibrated(config, 2000)
    idle, sensed_idle = decisions(config, calibration, 4000)
    in_theory = 1 - detection_probability(255, 0.01, -6)
    assert abs(calibration.pmd - in_theory) < 4 * calibration.pmd_error
    sampling = math.sqrt(in_theory / (~idle).sum())
    measured = np.mean(sensed_idle[~idle])
    assert abs(measured - calibration.pmd) < 4 * math.hypot(calibration.pmd_error, sampling)


def test_finds_the_floor_of_a_channel_that_is_seldom_idle():
    (channel,) = calibrated(air_config(1, p01=0.03, p11=0.03), 2000).channels
    assert channel.noise_dbfs == pytest.approx(-40, abs=4 * 4.34 / math.sqrt(255 * 60))
    assert_share(channel.idle_share * 2000, 2000, 0.03)


def test_an_always_busy_channel_is_named_and_still_reads_busy():
    config = AirConfig((1e9, 2e9, 3e9), (0.2, 0, 0.2), (0.8, 0, 0.8), seed=1)
    calibration = calibrated(config, 400)
    assert calibration.doubted("always_busy") == [1]
    assert "found channel 1 always busy" in calibration.notes()[0]
    assert not calibration.warnings()
    assert not decisions(config, calibration, 200)[1][1::3].any()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"p01": 0, "p11": 0}, "always busy"),
        ({"p01": 0, "p11": 0, "waveform": "qpsk", "snr_db": 30}, "is unreliable.*always busy"),
        ({"snr_db": -7.5}, "SNR is too low to separate"),
        ({"snr_db": -20}, "SNR is too low to separate"),
        ({"noise_dbfs": 0, "impairments": Impairments(clipping=True)}, "clipping"),
    ],
)
def test_says_when_it_cannot_be_trusted(settings, words):
    assert re.search(words, " ".join(calibrated(air_config(2, **settings), 2000).warnings()))


def test_zeros_are_named_and_never_called_idle():
    zeros = np.zeros(256, np.complex64)
    calibrator = Calibrator(2)
    for _ in range(100):
        calibrator.add(1, zeros)
    with pytest.raises(CalibrationError, match="all zeros"):
        calibrator.finish(0.01)
    for samples, *_ in blocks(air_config(1), 200):
        calibrator.add(0, samples)
    calibration = calibrator.finish(0.01)
    assert calibration.doubted("zeros") == [1]
    for gap in (zeros, zeros + np.nan, zeros[:0]):
        assert EnergyDetector(calibration).decide(gap, 0)[:2] == ("blank", False)


def test_an_overloaded_capture_is_not_called_idle():
    detector = EnergyDetector(calibrated(air_config(1), 200))
    quiet = np.resize(np.complex64([1e-3, -1e-3]), 256)
    assert detector.decide(quiet, 0)[:2] == ("ok", True)
    assert detector.decide(quiet, 0, clipped_share=0.2)[:2] == ("clipped", False)


@settings(max_examples=80)
@given(st.lists(st.tuples(st.floats(1e-15, 1e15), st.integers(1, 60)), min_size=12, max_size=20))
def test_any_powers_give_a_finite_calibration(levels):
    calibrator = Calibrator(1)
    for amplitude, repeats in levels:
        for _ in range(repeats):
            calibrator.add(0, np.complex64([amplitude, -amplitude] * 8))
    (channel,) = calibrator.finish(0.01).channels
    assert np.isfinite([channel.threshold_dbfs, channel.pfa_error, channel.pmd_error]).all()
    assert 0 <= channel.pmd <= 1


@pytest.mark.parametrize("channels", [1, 4])
def test_false_alarms_on_a_real_receivers_noise(channels):
    """Calibrated on the first half, bursts and all; measured on the second half's quiet slots."""
    path = public_capture("rtlsdr_868.950M_1M6_samples2.cu8")
    radio = RecordingRadio(open_recording(path), channels, 256)
    calibrator, half = Calibrator(channels, remove_dc=False), radio.slots // 2
    for slot in range(half):
        for channel, frequency_hz in enumerate(radio.frequencies_hz):
            radio.seek(slot)
            calibrator.add(channel, radio.capture(frequency_hz), radio.clipped_share)
    thresholds_dbfs = [channel.threshold_dbfs for channel in calibrator.finish(0.01).channels]
    powers = np.vstack(list(radio.powers(radio.slots)))[half:]
    quiet = powers[powers.sum(axis=1) < 4 * np.median(powers.sum(axis=1))]
    assert 0.01 / 2 < np.mean(10 * np.log10(quiet) > thresholds_dbfs) < 0.01 * 2


def test_a_blocks_power_does_not_depend_on_where_in_memory_it_lies():
    for block in np.random.default_rng(1).normal(0, 0.01, (50, 128)).astype("f4").view("c8"):
        moved = (np.frombuffer(bytes(at) + block.tobytes(), "c8", offset=at) for at in (4, 8, 12))
        assert {mean_power(each) for each in moved} == {mean_power(block)}
