import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from emulator import Medium
from emulator.medium import Emission
from sensing.modem import Packet, burst_samples, demodulate, modulate
from tests.support import air_config


def received(packet, rng, es_n0_db, offset_hz=0.0, ppm=0.0, start_s=1e-3):
    burst, rate_hz = modulate(packet), 1e6 * (1 + ppm / 1e6)
    medium = Medium(air_config(path_loss_db=40))
    end_s = start_s + len(burst) / rate_hz
    medium.add(Emission("sender", burst, rate_hz, offset_hz, 1, start_s, start_s, end_s))
    samples = rng.normal(0, 10 ** (-es_n0_db / 20), 16_000).astype("f4").view("c8")
    medium.add_to(samples, 0, 0, 1e6)
    return samples + np.complex64(3)


@given(
    st.binary(min_size=1, max_size=512) | st.just(bytes(512)),
    st.floats(-1.5e5, 1.5e5),
    st.floats(-100, 100),
    st.floats(0, 3e-3),
)
def test_a_packet_survives_any_delay_frequency_and_clock_error(payload, offset_hz, ppm, start_s):
    packet = Packet(7, 2**32 - 1, 1234, payload)
    samples = received(packet, np.random.default_rng(1), 20, offset_hz, ppm, start_s)
    found = demodulate(samples, len(payload))
    assert found.packet == packet
    assert abs(found.start - start_s * 1e6) <= 1
    assert abs(found.frequency_offset * 1e6 - offset_hz) < 1000


def test_packet_errors_are_within_a_decibel_of_ideal_qpsk():
    rng, packet, trials = np.random.default_rng(1), Packet(1, 2, 3, bytes(64)), 400
    found = [demodulate(received(packet, rng, 11, 5e4, 50), 64) for _ in range(trials)]
    lost = sum(each.packet is None for each in found) / trials
    ideal, a_decibel_worse = (1 - ndtr(10 ** (db / 20)) ** 640 for db in (11, 10))
    error = 4 * np.sqrt(lost * (1 - lost) / trials)
    assert ideal - error < lost < a_decibel_worse - error
    assert {each.packet for each in found} == {packet, None}
    assert np.mean([each.snr_db for each in found]) == pytest.approx(11, abs=0.3)


@pytest.mark.parametrize("level", [0, 1, np.nan])
def test_noise_silence_and_short_captures_hold_no_burst(level):
    rng = np.random.default_rng(1)
    for count in [0, 10, *[5000] * 50]:
        noise = rng.standard_normal(2 * count, dtype="f4").view("c8")
        assert demodulate(noise * np.float32(level), 32) is None


def test_a_burst_keeps_to_its_band_and_inside_the_converters_range():
    burst = modulate(Packet(0, 0, 0, bytes(128)))
    spectrum = np.abs(np.fft.fft(burst, 2**14)) ** 2
    assert len(burst) == burst_samples(128)
    assert spectrum[np.abs(np.fft.fftfreq(2**14)) > 0.36].sum() < 1e-5 * spectrum.sum()
    assert np.abs(burst.view("f4")).max() < 1.2


def test_a_phase_that_wanders_is_followed_without_lag():
    packet = Packet(1, 2, 3, bytes(512))
    samples = received(packet, np.random.default_rng(1), 30) - np.complex64(3)
    samples *= np.exp(0.5j * np.sin(2 * np.pi * np.arange(len(samples)) / 1500))
    assert demodulate(samples, 512).snr_db > 24
