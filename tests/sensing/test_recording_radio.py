import numpy as np
import pytest

from sensing import RecordingError, RecordingRadio, mean_power, open_recording


def radio_on(tmp_path, values, channels, name="x_100M_1M.cf32", samples=256, slot_s=None):
    values.tofile(tmp_path / name)
    return RecordingRadio(open_recording(tmp_path / name), channels, samples, slot_s)


def tone(offset_hz, count=20_000):
    return (0.5 * np.exp(2j * np.pi * offset_hz / 1e6 * np.arange(count))).astype(np.complex64)


def first_slot(radio):
    return np.array(
        [mean_power(radio.seek(0) or radio.capture(hz), False) for hz in radio.frequencies_hz]
    )


@pytest.mark.parametrize(
    ("channels", "samples", "offset_hz", "channel"),
    [(4, 256, -375e3, 0), (4, 256, 61.3e3, 2), (5, 256, 410.7e3, 4), (4, 255, -100e3, 1)],
)
def test_a_tone_lands_whole_in_its_own_sub_band(tmp_path, channels, samples, offset_hz, channel):
    radio = radio_on(tmp_path, tone(offset_hz), channels, samples=samples)
    powers = first_slot(radio)
    assert abs(radio.frequencies_hz[channel] - 100e6 - offset_hz) < 0.5e6 / channels
    assert powers[channel] == pytest.approx(0.25, rel=1e-3)
    assert np.delete(powers, channel).max() < 0.25e-4
    assert next(radio.powers(1))[0] == pytest.approx(powers, rel=1e-3, abs=1e-9)


@pytest.mark.parametrize("channels", [1, 3, 4])
def test_the_recordings_dc_spike_reaches_no_channel(tmp_path, channels):
    radio = radio_on(tmp_path, np.full(20_000, 0.3 + 0.1j, np.complex64), channels)
    assert first_slot(radio).max() < 1e-12


def test_slots_are_spaced_by_their_length_and_end_with_the_file(tmp_path):
    signal = tone(200e3, 10_300) * (np.arange(10_300) // 1000).astype(np.float32)
    radio = radio_on(tmp_path, signal, 1, slot_s=1e-3)
    powers = [mean_power(radio.capture(100e6)) for _ in range(radio.slots)]
    assert powers == pytest.approx(0.25 * np.arange(11) ** 2, rel=1e-3)
    with pytest.raises(RecordingError, match="no slot 11"):
        radio.capture(100e6)


@pytest.mark.parametrize(
    ("name", "low", "high", "dtype"),
    [("cu8", 0, 255, "u1"), ("cs8", -128, 127, "i1"), ("cs16", -2048, 2047, "<i2")],
)
def test_clipping_is_seen_at_each_formats_rails(tmp_path, name, low, high, dtype):
    ramp = np.linspace(-1, 1, 512) * (high - low)  # Twice the range, so half of it clips.
    values = (np.r_[ramp, ramp / 4] + (high + low) / 2).clip(low, high).round().astype(dtype)
    radio = radio_on(tmp_path, values, 1, f"x_100M_1M.{name}")
    radio.capture(100e6)
    assert radio.clipped_share == pytest.approx(0.5, abs=0.01)
    radio.capture(100e6)
    assert radio.clipped_share == 0


def test_a_slot_too_short_for_its_samples_is_refused(tmp_path):
    with pytest.raises(RecordingError, match="Raise `slot_ms`"):
        radio_on(tmp_path, tone(0), 4, slot_s=1e-3)


@pytest.mark.parametrize("channels", [4, 5, 8])
@pytest.mark.parametrize("offset", [-0.4, -0.013, 0.21])
def test_no_sub_band_hears_a_neighbour_that_is_50_db_stronger(tmp_path, channels, offset):
    count, width_hz = 100 * 256 * channels, 1e6 / channels
    noise = np.random.default_rng(1).standard_normal(2 * count, "f4").view(np.complex64)
    noise *= np.sqrt(0.25e-5 * channels / 2)
    alone = np.vstack(list(radio_on(tmp_path, noise, channels).powers(100))).mean(axis=0)
    for strong in range(channels):
        signal = noise + tone((strong + 0.5 + offset) * width_hz - 0.5e6, count)
        radio = radio_on(tmp_path, signal, channels, name=f"{strong}_100M_1M.cf32")
        rise_db = 10 * np.log10(np.vstack(list(radio.powers(100))).mean(axis=0) / alone)
        assert rise_db[strong] > 45
        assert np.delete(rise_db, strong).max() < 0.2
