"""Cutting channels out of a wide capture, and putting right what the receiver did to it."""

import numpy as np
import pytest

from sensing.cells import CellCutter
from sensing.images import FRAME_SAMPLES, MirrorImages
from sensing.rounding import Dither


def noise(shape, seed=1):
    values = np.random.default_rng(seed).standard_normal((*shape, 2), dtype=np.float32)
    return values.view(np.complex64)[..., 0] / np.float32(2**0.5)


@pytest.mark.parametrize("start", [1030, 1500, 2010])
def test_a_short_burst_counts_in_full_wherever_it_lies_in_its_cell(start):
    capture = np.zeros(4096, np.complex64)
    burst = np.hanning(32) * np.exp(2j * np.pi * 0.25 * np.arange(32))
    capture[start : start + 32] = burst
    cells = CellCutter(1024, 256).cut(capture, [0, 1024, 2048, 3072], 0.25)
    powers = np.mean(np.abs(cells) ** 2, axis=1)
    assert powers[1] == pytest.approx(np.sum(np.abs(burst) ** 2) / 1024, rel=0.02)
    assert powers[[0, 2, 3]].max() < powers[1] / 100


def test_cells_with_and_without_margins_measure_the_same_noise():
    cells = CellCutter(16384, 4096).cut(noise([3 * 16384]), [0, 16384, 32768], -0.25)
    assert np.mean(np.abs(cells) ** 2, axis=1) == pytest.approx(0.25, rel=4 / 60)


def one_sided(seed):
    """Make frames of a signal that lies 40 dB over the noise, above the LO."""
    spectra = noise([200, FRAME_SAMPLES], seed)
    spectra[:, :200] = spectra[:, 300:] = 0
    return 100 * np.fft.ifft(spectra, norm="ortho")


def under_the_lo_db(spectra):
    return 10 * np.log10(np.mean(np.abs(spectra[:, -295:-205]) ** 2))


def test_a_mirror_image_is_measured_and_taken_out():
    signal = one_sided(2)
    frames = signal + 0.03j * signal.conj() + noise(signal.shape)
    images, spectra = MirrorImages.among(frames), np.fft.fft(frames, norm="ortho")
    assert images.rejection_db == pytest.approx(30.5, abs=0.5)
    assert under_the_lo_db(spectra) == pytest.approx(10, abs=0.3)
    assert under_the_lo_db(images.removed_from(spectra)) == pytest.approx(0, abs=0.3)


def test_another_user_on_the_mirror_frequency_stays():
    frames = one_sided(2) + 0.03 * one_sided(3).conj() + noise([200, FRAME_SAMPLES])
    assert MirrorImages.among(frames).rejection_db is None


def rounded(sigma_steps):
    values = noise([100, FRAME_SAMPLES]).view(np.float32) * sigma_steps * 2**0.5
    return (values.round() / 128).view(np.complex64)


def test_noise_under_one_step_gets_the_floor_of_the_rounding():
    frames = rounded(0.17)
    dither = Dither.needed_for(frames)
    assert dither.added_to(frames[0], 0).var() == pytest.approx(1 / 128**2 / 6, rel=0.15)
    assert np.array_equal(dither.added_to(frames[0], 5)[3:], dither.added_to(frames[0, 3:], 8))


def test_ordinary_noise_with_dropped_samples_is_left_alone():
    frames = rounded(1)
    frames[:20] = 0
    assert Dither.needed_for(frames) is None


@pytest.mark.parametrize("offset", [0.125, -0.125, -0.375])
def test_a_strong_user_who_switches_at_a_blocks_edge_stays_in_its_own_blocks(offset):
    is_on = np.array([0, 1, 1, 0, 0, 1, 0, 0], bool)
    tone = 300 * np.exp(2j * np.pi * 0.1317 * np.arange(8192)) * is_on.repeat(1024)
    capture = (2 * noise([8192]) + tone).astype(np.complex64)
    cells = CellCutter(1024, 256).cut(capture, range(0, 8192, 1024), offset)
    is_busy = np.mean(np.abs(cells) ** 2, axis=1) > 1.3
    assert is_busy.tolist() == (is_on & (offset > 0)).tolist()
