"""A receiver's roll-off, its mirror images, and a tuner that does not lock."""

import numpy as np
import pytest

from sensing import OperatingPoint
from sensing.calibration import calibrate_levels
from sensing.ghosts import roll_off_db, with_ghosts
from sensing.radios.free_running.lock import RETUNE_CHANCE, Retunes

OFFSETS = [-0.36, -0.25, -0.1, 0.1, 0.25, 0.36]
LENGTH = 2**19


def stream(fall_db, *carriers):
    """Each carrier has an offset, a width and an SNR in dB."""
    at = np.fft.fftfreq(LENGTH)
    powers = 1 + sum(10 ** (db / 10) * (np.abs(at - to) < wide / 2) for to, wide, db in carriers)
    powers = powers * 10 ** (-fall_db * (at / 0.36) ** 4 / 10)
    noise = np.random.default_rng(1).standard_normal(2 * LENGTH).view(complex)
    return np.fft.ifft(np.sqrt(powers) * noise).astype(np.complex64)


@pytest.mark.parametrize("fall_db", [0, 3, 5])
@pytest.mark.parametrize(
    "carriers",
    [[], [(0.36, 0.08, 20)], [(0.01, 0.1, 5)]],
    ids=["none", "at an edge", "at the centre"],
)
def test_the_roll_off_is_measured_whatever_carriers_are_on(fall_db, carriers):
    expected_db = [fall_db * (offset / 0.36) ** 4 for offset in OFFSETS]
    found_db = roll_off_db(stream(fall_db, *carriers), OFFSETS, 0.08, 1)
    assert found_db == pytest.approx(expected_db, abs=0.9)


@pytest.mark.parametrize("fall_db", [0, 3, 5])
def test_carriers_on_both_sides_hide_the_filter_only_under_themselves(fall_db):
    found_db = roll_off_db(stream(fall_db, (0.25, 0.08, 5), (-0.25, 0.08, 5)), OFFSETS, 0.08, 1)
    assert found_db == pytest.approx([fall_db, 0, 0, 0, 0, fall_db], abs=0.9)


def test_the_edges_of_a_wide_carrier_about_the_lo_do_not_make_it_the_floor():
    assert max(roll_off_db(stream(0, (0, 0.6, 20)), OFFSETS, 0.08, 1)) == pytest.approx(6)


def image_of(source_db, own_db, image_db, source_share=0.5, own_share=0.3):
    """Channel 1 has traffic of its own at `own_db`, and channel 0's image."""
    rng = np.random.default_rng(1)
    source = 10 ** (source_db / 10) * (rng.random(128) < source_share)
    own = 10 ** (own_db / 10) * (rng.random(128) < own_share)
    powers = 1 + np.array([source, own + source * 10 ** (image_db / 10)]).T
    powers_db = 10 * np.log10(powers) + rng.normal(0, 0.2, powers.shape)
    calibration = calibrate_levels(list(powers_db.T), OperatingPoint(threshold_dbfs=2))
    fits = with_ghosts(calibration, powers_db, [(0, 1), (1, 0)]).channels
    assert "image" not in fits[0].doubts
    return fits[1].image_of


@pytest.mark.parametrize("own_db", [-np.inf, 6, 36])
def test_an_image_is_named_beside_traffic_of_any_strength_and_only_if_it_is_there(own_db):
    assert image_of(36, own_db, -30) == 0
    assert image_of(36, own_db, -60) is None


def test_the_image_of_a_carrier_that_is_always_on_is_named_too():
    assert image_of(36, -np.inf, -30, source_share=1) == 0


def test_a_weak_carrier_that_stays_on_when_its_mirror_goes_off_is_no_image():
    assert image_of(36, 6, -60, own_share=1) is None


@pytest.mark.parametrize("changes", [1, 3, 10, 100, 10_000])
def test_a_tuner_that_locks_is_hardly_ever_blamed(changes):
    after_retunes = np.random.default_rng(1).binomial(changes, 1.4 * RETUNE_CHANCE, 2000)
    assert np.mean([bool(Retunes(changes, int(n)).warning()) for n in after_retunes]) < 0.02


def test_changes_that_follow_the_tunes_are_first_noted_and_then_blamed_on_the_tuner():
    assert (Retunes(5, 0).note(), Retunes(5, 0).warning()) == (None, None)
    assert Retunes(2, 2).warning() is None
    assert "2 of 2 changes between" in Retunes(2, 2).note()
    assert (Retunes(9, 6).note(), "fails to lock" in Retunes(9, 6).warning()) == (None, True)
