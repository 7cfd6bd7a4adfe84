"""The floor among blocks of odd noise, and the doubts where power cannot tell."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import floors
from sensing import Calibrator, OperatingPoint
from sensing.calibration import calibrate_levels
from sensing.calibration.histogram import lowest_peak, other_gap_db, valley_over
from tests.sensing.test_operating_point import MARGIN
from tests.sensing.test_real_noise import white


def blocks_at(counts, samples=1024):
    """Make so many white blocks at each level, in dBFS, in a random order."""
    levels_db = np.random.default_rng(1).permutation(np.repeat(list(counts), list(counts.values())))
    return white(len(levels_db), samples) * (10 ** (levels_db[:, None] / 20) / 2**0.5)


def calibrated(*channels, point=MARGIN):
    calibrator = Calibrator(len(channels))
    for channel, blocks in enumerate(channels):
        for block in blocks.astype(np.complex64):
            calibrator.add(channel, block)
    return calibrator.finish(point)


def levels(counts, spread_db=0.3):
    centres_db = np.repeat(list(counts), list(counts.values()))
    return np.sort(np.random.default_rng(1).normal(centres_db, spread_db))


@pytest.mark.slow
def test_a_seeded_part_of_the_benchmark_keeps_its_limits():
    found = [each for seed in range(180) for each in floors.outcomes(seed)]
    easy = [each for each in found if each.is_easy]
    right, _, wrong, silent = floors.shares(easy)

    def slack(share, count):
        return 3 * (share / count) ** 0.5

    assert right > 0.8
    assert wrong + silent <= floors.MOST_WRONG + slack(floors.MOST_WRONG, len(easy))
    assert silent <= floors.MOST_SILENTLY_WRONG + slack(floors.MOST_SILENTLY_WRONG, len(easy))
    hard = [each for each in found if not each.is_easy]
    assert floors.shares(hard)[-1] <= 0.03 + slack(0.03, len(hard))


@pytest.mark.parametrize(("idle", "peak_db"), [(3, -30), (10, -60), (900, -60)])
def test_the_lowest_peak_needs_more_blocks_than_chance_gathers(idle, peak_db):
    assert lowest_peak(levels({-60: idle, -30: 500})).level_db == pytest.approx(peak_db, abs=0.3)


def test_no_chance_cluster_in_the_tail_of_raw_fft_bins_is_a_peak():
    for column in np.random.default_rng(1).exponential(size=(300, 230)):
        assert lowest_peak(np.sort(10 * np.log10(column))).level_db > -6


def test_a_straggler_stays_under_the_valley():
    seen = np.sort([*levels({-60: 50, -30: 50}), -58])
    assert valley_over(seen, lowest_peak(seen)).level_db > -58


@pytest.mark.parametrize(
    ("counts", "threshold_db", "gap_db"),
    [
        ({-60: 500, -30: 500}, -60, -45),  # It cuts through a peak.
        ({-65: 20, -60: 500, -30: 500}, -63, -45),  # It calls nearly everything busy.
        ({-74: 20, -60: 500, -45: 500}, -72, -52.5),
        ({-65: 200, -60: 500, -30: 500}, -63, None),
        ({-80: 20, -40: 500, -30: 500}, -78, None),  # Its own gap is the clearest.
        ({-60: 500, -30: 500}, -59.3, None),
        ({-60: 500, -30: 4}, -60, None),
    ],
)
def test_a_threshold_is_held_against_the_gaps(counts, threshold_db, gap_db):
    expected = gap_db and pytest.approx(gap_db, abs=1)
    assert (
        other_gap_db(np.random.default_rng(1).permutation(levels(counts)), threshold_db) == expected
    )


def test_a_floor_that_is_gone_for_long_may_have_stepped():
    before, after = (np.tile([floor_db, -30.0], 200) for floor_db in (-60, -55))
    stepped = np.random.default_rng(1).normal([*before, *after], 0.3)
    assert other_gap_db(stepped, -59) == pytest.approx(-42.5, abs=1)
    assert other_gap_db(np.random.default_rng(1).permutation(stepped), -59) is None


def test_a_gap_far_up_among_signals_is_no_other_reading_of_a_crowded_floor():
    seen = [*levels({-98: 500}), *np.linspace(-97, -75, 400), *levels({-40: 50})]
    assert other_gap_db(np.random.default_rng(1).permutation(seen), -96) is None


def test_quiet_bins_of_a_tilted_sweep_are_judged_by_those_near_them():
    floors_db = np.linspace(-100, -88, 120)
    bins = [levels({db: 100, -60: 50 * (c % 2)}) for c, db in enumerate(floors_db)]
    bins = [np.random.default_rng(1).permutation(each) for each in bins]
    assert calibrate_levels(bins, MARGIN).warnings() == []


def test_a_floor_in_doubt_calls_no_other_channel_always_busy():
    doubted = np.random.default_rng(1).permutation(levels({-70: 20, -60: 300, -30: 300}))
    calibration = calibrate_levels([doubted, levels({-60: 600})], MARGIN)
    assert [fit.doubts for fit in calibration.channels] == [("two_readings",), ("one_level",)]


def test_dips_are_not_the_floor():
    dips = {-62 - step: 1 for step in range(20)}
    (fit,) = calibrated(blocks_at({**dips, -60: 330, -20: 350}, 64)).channels
    assert (fit.floor, fit.doubts, fit.histogram) == ("two_levels", (), None)
    assert fit.noise_dbfs == pytest.approx(-60.07, abs=0.1)  # The block's mean is 1/64 of it.
    assert fit.idle_share == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("samples", [128, 256, 1024])
@pytest.mark.parametrize("width", [1 / 6, 1 / 10])
def test_the_fades_of_narrow_noise_are_neither_gaps_nor_impulses(width, samples):
    passband = np.abs(np.fft.fftfreq(samples)) < width / 2
    blocks = np.fft.ifft(white(800, samples) * passband)
    blocks[::2] += 10 * white(400, samples)
    (fit,) = calibrated(1e-3 * blocks).channels
    assert (fit.floor, fit.blanks_impulses) == ("two_levels", False)
    assert fit.idle_share == pytest.approx(0.5, abs=0.01)


TWO_MODES = {-60: 300, -59: 300, -25: 400}


def test_two_modes_under_strong_signals_are_noise_and_both_readings_are_named():
    calibration = calibrated(blocks_at(TWO_MODES))
    (fit,) = calibration.channels
    assert fit.doubts == ("two_readings",)
    assert -60 < fit.other_threshold_dbfs < -59.3 < -58.5 < fit.threshold_dbfs
    warning = calibration.first_warning()
    assert f"as noise, which puts the threshold at {fit.threshold_dbfs:.1f} dB" in warning
    assert f"weak primary user, the threshold should be {fit.other_threshold_dbfs:.1f}" in warning
    assert "`weakest_snr_db`" in warning
    assert sum(fit.histogram.counts) == 1000
    assert fit.histogram.lowest_db == pytest.approx(-60.4, abs=0.2)


@pytest.mark.parametrize(
    ("counts", "settings", "idle_share", "doubts"),
    [
        (TWO_MODES, {"is_for_sending": True}, 0.3, ("two_readings",)),
        (TWO_MODES, {"weakest_snr_db": -6}, 0.3, ()),
        (TWO_MODES, {"weakest_snr_db": 0}, 0.6, ()),
        (TWO_MODES, {"weakest_snr_db": 0, "is_for_sending": True}, 0.6, ()),
        ({-60: 300, -59: 300}, {}, 0.5, ("two_readings",)),
        ({-60: 300, -57: 300, -25: 400}, {}, 0.3, ()),
    ],
)
def test_which_reading_is_taken(counts, settings, idle_share, doubts):
    (fit,) = calibrated(blocks_at(counts), point=replace(MARGIN, **settings)).channels
    assert (fit.idle_share, fit.doubts) == (pytest.approx(idle_share, abs=0.01), doubts)


def test_a_threshold_that_calls_nearly_everything_busy_is_doubted_until_a_flag_settles_it():
    blocks = blocks_at({-66: 50, -60: 500, -20: 450})
    calibration = calibrated(blocks)
    other_dbfs = calibration.channels[0].other_threshold_dbfs
    assert -59.5 < other_dbfs < -55
    assert "treated as a weak primary user" in calibration.first_warning()
    for point, idle_share in (
        (OperatingPoint(threshold_dbfs=other_dbfs), 0.55),
        (OperatingPoint(threshold_dbfs=-63), 0.05),
        (replace(MARGIN, weakest_snr_db=20), 0.55),
        (replace(MARGIN, weakest_snr_db=3), 0.05),
    ):
        settled = calibrated(blocks, point=point)
        assert settled.warnings() == []
        assert settled.channels[0].idle_share == pytest.approx(idle_share, abs=0.01)


def test_a_channel_whose_lower_level_is_far_over_the_others_floors_is_always_busy():
    traffic, never_idle = blocks_at({-60: 100, -40: 100}), blocks_at({-40: 100, -25: 100})
    calibration = calibrated(traffic, never_idle, never_idle)
    assert calibration.doubted("always_busy") == [1, 2]
    assert calibration.channels[1].threshold_dbfs < -55
    assert not calibration.warnings()
    assert calibration.channels[1].idle_share_range(0.0) == (0, 0)


@pytest.mark.parametrize(("snr_db", "doubts"), [(20, ("low_snr",)), (40, ())])
def test_raw_fft_bins_are_doubted_where_signals_fade_into_the_noise(snr_db, doubts):
    powers = np.random.default_rng(1).exponential(np.repeat([1, 10 ** (snr_db / 10)], [800, 200]))
    (fit,) = calibrate_levels([10 * np.log10(powers)], MARGIN).channels
    assert fit.doubts == doubts
    assert (fit.noise_dbfs, fit.threshold_dbfs) == pytest.approx((0, 9), abs=2.5)


def test_the_tail_of_one_wide_level_proves_no_floor():
    (fit,) = calibrate_levels([levels({-60: 2000}, spread_db=3)], MARGIN).channels
    assert fit.floor == "unknown"


def test_a_silent_channel_must_detect_the_weakest_signal_of_the_others():
    weak, strong = blocks_at({-60: 200, -57.5: 200}), blocks_at({-60: 200, -30: 200})
    silent = calibrated(weak, strong, blocks_at({-60: 400})).channels[2]
    assert -59.6 < silent.threshold_dbfs < -58.3


def test_dropped_samples_are_no_gaps_between_packets():
    blocks = blocks_at({-60: 200, -30: 200})
    blocks[::20, 400:500] = 0
    (fit,) = calibrated(blocks).channels
    assert (fit.floor, fit.noise_dbfs) == ("two_levels", pytest.approx(-60, abs=0.1))


def test_a_few_signals_that_lie_far_apart_leave_no_margin():
    fading = {-54 + 2 * step: 1 for step in range(12)}
    assert calibrated(blocks_at({-60: 100, **fading})).margin_db == 0
    assert calibrated(blocks_at({-60: 100, -54: 12})).margin_db == pytest.approx(2)


@pytest.mark.parametrize(
    ("others_floor_db", "is_for_sending", "idle_share"),
    [(-60, False, 0.55), (-66, False, 0.05), (-60, True, 0.05)],
)
def test_other_channels_floors_choose_between_two_readings(
    others_floor_db, is_for_sending, idle_share
):
    lulled, plain = (
        blocks_at({-66: 50, -60: 500, -20: 450}),
        blocks_at({others_floor_db: 99, -20: 99}),
    )
    point = replace(MARGIN, is_for_sending=is_for_sending)
    fit = calibrated(lulled, plain, point=point).channels[0]
    assert (fit.idle_share, fit.doubts) == (pytest.approx(idle_share, abs=0.01), ("two_readings",))


def test_signals_that_run_on_down_into_a_wandering_floor_are_doubted():
    floor = dict.fromkeys(np.random.default_rng(1).normal(-60, 0.5, 1500).tolist(), 1)
    down_to_it, clear_of_it = (
        dict.fromkeys(np.linspace(weakest_db, -45, 500).tolist(), 1) for weakest_db in (-59, -56)
    )
    assert calibrated(blocks_at(floor | down_to_it)).channels[0].doubts == ("low_snr",)
    assert calibrated(blocks_at(floor | clear_of_it)).channels[0].doubts == ()


def test_a_floor_of_a_handful_of_blocks_is_doubted_whatever_the_margin():
    assert calibrated(blocks_at({-60: 8, -30: 900})).channels[0].doubts == ("few",)
    assert calibrated(blocks_at({-60: 20, -30: 900})).channels[0].doubts == ()


@pytest.mark.parametrize("seed", range(6))
def test_in_short_blocks_the_fades_of_narrow_noise_are_never_silently_the_floor(seed):
    noise = np.random.default_rng(seed).standard_normal(2 * 64 * 1000).view(complex)
    narrow = np.convolve(noise, np.hanning(19), "same").reshape(-1, 64)
    calibration = calibrated(1e-4 * narrow)
    assert calibration.channels[0].idle_share > 0.9 or calibration.warnings()
