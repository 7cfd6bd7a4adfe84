"""What only several channels together can show: impulses, raised floors, ghosts and slow rises."""

from dataclasses import replace

import numpy as np
import pytest

from sensing import Calibrator, EnergyDetector
from sensing.calibration import calibrate_levels
from sensing.ghosts import with_ghosts
from tests.sensing.test_operating_point import MARGIN

BLOCKS, SAMPLES = 400, 256
SENDING = replace(MARGIN, is_for_sending=True)


def traffic(channels, seed=1):
    """Make each channel's blocks. A user who is 12 dB up is on in every fourth."""
    rng = np.random.default_rng(seed)
    blocks = rng.normal(0, 0.01, (channels, BLOCKS, 2 * SAMPLES)).view(complex)
    blocks[:, ::4] *= 4
    return blocks


def add_spikes(blocks, which):
    blocks[which, 100:104] += 0.3


def calibrated(blocks, point=MARGIN, is_one_capture=False):
    calibrator = Calibrator(len(blocks))
    for channel, own in enumerate(blocks):
        for block in own.astype(np.complex64):
            calibrator.add(channel, block)
    return calibrator.finish(point, offsets_hz=[0.0] * len(blocks) * is_one_capture)


@pytest.mark.parametrize("is_one_capture", [False, True])
def test_spikes_on_every_channel_at_once_are_blanked_with_no_doubt(is_one_capture):
    blocks = traffic(4)
    for own in blocks:
        add_spikes(own, slice(1, None, 8))
    calibration = calibrated(blocks, SENDING, is_one_capture)
    assert calibration.blanked_channels == [0, 1, 2, 3]
    assert [fit.pulsed_share for fit in calibration.channels] == [0] * 4


@pytest.mark.parametrize("pulsed", [[2], [0, 2]])
def test_pulses_on_some_channels_are_a_user(pulsed):
    blocks = traffic(4)
    for channel in pulsed:
        add_spikes(blocks[channel], slice(1, None, 8))
    calibration = calibrated(blocks)
    assert calibration.blanked_channels == []
    assert calibration.channels[2].idle_share == pytest.approx(0.625, abs=0.01)


@pytest.mark.parametrize(("is_one_capture", "blanked"), [(True, []), (False, [0, 1, 2, 3])])
def test_only_one_capture_shows_that_pulses_hop_from_channel_to_channel(is_one_capture, blanked):
    blocks = traffic(4)
    for own, first in zip(blocks, (1, 2, 3, 5), strict=True):
        add_spikes(own, slice(first, None, 8))
    assert calibrated(blocks, MARGIN, is_one_capture).blanked_channels == blanked


def test_pulses_on_a_lone_channel_widen_its_range_and_stop_a_sender():
    blocks = traffic(1)
    add_spikes(blocks[0], slice(1, None, 8))
    calibration = calibrated(blocks)
    assert calibration.channels[0].idle_share_range(0.75) == pytest.approx((0.625, 0.75), abs=0.01)
    assert calibration.wide_range([0]).code == "blanked_pulses"
    assert calibrated(blocks, SENDING).blanked_channels == []


def levels(floor_db, busy_db=None, seed=1):
    rng = np.random.default_rng(seed)
    return rng.normal(np.where(np.arange(600) % 3, floor_db, busy_db or floor_db), 0.4)


def test_a_carrier_with_bursts_on_it_proves_no_floor():
    band = [levels(-100)] * 3 + [levels(-92, -80)] + [levels(-92)] * 6
    floors = [fit.floor for fit in calibrate_levels(band, MARGIN).channels]
    assert floors == ["neighbours"] * 3 + ["unknown"] * 7


def test_steady_levels_alone_prove_nothing():
    band = [levels(-100)] * 3 + [levels(-92)] * 7
    assert {fit.floor for fit in calibrate_levels(band, MARGIN).channels} == {"unknown"}


def test_a_signal_that_rises_slowly_does_not_lift_the_floor():
    rng = np.random.default_rng(1)
    band = rng.normal(-68, 1.1, (4, 1800))
    snrs_db = np.r_[np.full(900, -99), np.linspace(-5, 35, 900)]
    band[1] = 10 * np.log10(10 ** (band[1] / 10) + 10 ** ((snrs_db - 68) / 10))
    fit = calibrate_levels(list(band), MARGIN).channels[1]
    assert fit.noise_dbfs == pytest.approx(-68, abs=0.5)
    assert 0.5 < fit.idle_share < 0.62  # Up to 4 dB, the signal is within the noise.


def beside_a_strong_user(is_weak_on):
    rng = np.random.default_rng(1)
    is_strong_on = np.arange(1200) // 20 % 2 == 1
    snrs = np.array([1e4 * is_strong_on, 6 * is_weak_on]).T
    powers_dbfs = -60 + 10 * np.log10((1 + snrs) * rng.gamma(255, 1 / 255, snrs.shape))
    return with_ghosts(calibrate_levels(list(powers_dbfs.T), MARGIN), powers_dbfs)


def test_what_is_faintly_there_just_when_a_strong_user_is_on_is_its_ghost():
    calibration = beside_a_strong_user(np.arange(1200) // 20 % 2 == 1)
    assert calibration.first_finding().code == "ghost"
    assert calibration.channels[1].ghost_of == 0
    assert calibration.channels[1].idle_share_range(0.5) == pytest.approx((0.5, 1), abs=0.01)


def test_a_weak_user_who_keeps_its_own_times_is_no_ghost():
    assert not beside_a_strong_user((np.arange(1200) + 7) // 33 % 2 == 1).findings()


def after_a_rise(signal_db, may_calibrate_anew=True):
    """Raise the floor by 15 dB, under signals that are so far over the new one."""
    calibration = calibrated(traffic(4))
    detector = EnergyDetector(calibration, may_calibrate_anew=may_calibrate_anew)
    rng = np.random.default_rng(1)
    is_busy = rng.random(600) < 0.4
    powers = 2e-4 * 10 ** (1.5 + is_busy * signal_db / 10) * rng.gamma(255, 1 / 255, 600)
    idle = [detector.decide_power(power, slot % 4).idle for slot, power in enumerate(powers)]
    return detector, np.mean((idle != is_busy)[300:])


@pytest.mark.parametrize("signal_db", [2.6, 6])
def test_a_large_rise_is_calibrated_anew_when_signals_come_and_go_above_it(signal_db):
    detector, right_share = after_a_rise(signal_db)
    (step,) = detector.floor_steps
    assert step.change_db == pytest.approx(15, abs=0.3)
    assert step.finding().code == "calibrated_anew"
    assert right_share > 0.97


def test_listening_hears_the_weak_signals_that_the_new_threshold_was_lowered_for():
    detector, _ = after_a_rise(2.6)
    is_busy = np.arange(20) % 2 == 1
    noise = np.random.default_rng(2).normal(0, 0.01, (20, 2 * SAMPLES)).view(complex)
    cells = noise * 10 ** ((15 + 2.6 * is_busy[:, None]) / 20)
    assert detector.hear(cells.astype(np.complex64), 0).tolist() == is_busy.tolist()


@pytest.mark.parametrize(("signal_db", "may_calibrate_anew"), [(0, True), (6, False)])
def test_it_stays_a_signal_without_that_proof_or_for_a_sender(signal_db, may_calibrate_anew):
    assert after_a_rise(signal_db, may_calibrate_anew)[0].floor_steps == []


def test_far_more_pulses_than_on_other_tunings_are_blanked_with_a_range():
    blocks = traffic(4)
    for own, spacing in zip(blocks, (40, 40, 40, 4), strict=True):
        add_spikes(own, slice(1, None, spacing))
    shares = [fit.pulsed_share for fit in calibrated(blocks).channels]
    assert shares == pytest.approx([0, 0, 0, 1 / 3], abs=0.01)
    assert calibrated(blocks, SENDING).blanked_channels == [0, 1, 2]


def test_a_channel_is_not_plainly_busy_if_many_of_its_levels_could_be_the_noise():
    rng = np.random.default_rng(1)
    witness = rng.exponential(np.repeat([1, 1e5], [800, 200]))
    half_idle = rng.exponential(np.repeat([1, 30], [400, 600]))
    fit = calibrate_levels(list(10 * np.log10([witness, witness, half_idle])), MARGIN).channels[2]
    assert "always_busy" in fit.doubts
    assert fit.is_in_doubt
    assert fit.idle_share_range(0.0)[1] > 0.4


def judged_together(snrs):
    """Calibrate on a table of these SNRs, with a row for each moment."""
    noise = np.random.default_rng(1).gamma(255, 1 / 255, np.shape(snrs))
    powers_dbfs = -60 + 10 * np.log10((1 + np.array(snrs)) * noise)
    return with_ghosts(calibrate_levels(list(powers_dbfs.T), MARGIN), powers_dbfs)


def switching(channels, seed=2):
    return (np.random.default_rng(seed).random((100, channels)) < 0.5).repeat(12, axis=0)


def test_a_ghost_is_found_under_a_user_who_is_on_for_most_of_the_time():
    strong, own = switching(1)[:, 0], np.roll(switching(2, seed=3).any(axis=1), 5)
    fit = judged_together(np.c_[1e4 * strong, 10 * strong + 100 * own]).channels[1]
    assert fit.ghost_of == 0
    assert fit.threshold_range.maybe_idle == pytest.approx(np.mean(strong & ~own), abs=0.01)


def test_a_gain_that_dips_under_a_strong_user_gives_the_other_channels_a_range():
    strong = switching(1)
    calibration = judged_together(np.where(strong, [3000, 0, 0, 0, 0], 1.5))
    assert calibration.first_finding().code == "common_rise"
    assert calibration.channels[3].idle_share_range(strong.mean())[1] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("snrs", [1.5 * switching(5), 100 * switching(1).repeat(5, axis=1)])
def test_users_with_their_own_times_and_one_strong_wide_user_are_no_change_of_gain(snrs):
    assert not judged_together(snrs).findings()


def test_a_sloping_floor_makes_no_channel_plainly_busy():
    band = [levels(-100, -80), *(levels(-100 + 1.2 * step) for step in range(1, 9))]
    fits = calibrate_levels(band, MARGIN).channels
    assert [
        fit.idle_share_range(float(fit.idle_share > 0))[1] for fit in fits[1:]
    ] == pytest.approx([1] * 8, abs=0.01)


@pytest.mark.parametrize(("level_db", "is_plain"), [(-95, False), (-92, True)])
def test_a_weak_carrier_may_be_the_receivers_spur(level_db, is_plain):
    calibration = calibrate_levels([levels(-100, -80), levels(level_db)], MARGIN)
    assert calibration.channels[1].is_plainly_busy == is_plain
    assert (calibration.first_finding() is None) == is_plain


def test_the_strict_reading_allows_for_a_user_who_fades_into_the_noise():
    rng = np.random.default_rng(3)
    snrs = rng.exponential(2, 4000) * (np.arange(4000) % 2)
    blocks = rng.normal(0, 0.01, (4000, 2 * SAMPLES)).view(complex) * np.sqrt(1 + snrs[:, None])
    (fit,) = calibrated([blocks]).channels
    idle_share = np.mean(10 * np.log10(blocks.var(axis=1)) < fit.threshold_dbfs)
    assert idle_share > 0.53
    assert fit.idle_share_range(idle_share)[0] == pytest.approx(0.5, abs=0.015)
