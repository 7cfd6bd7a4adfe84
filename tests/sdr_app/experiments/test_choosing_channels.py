"""From a range of frequencies to a choice of channels, and figures that agree with each other."""

import numpy as np
import pytest

from emulator import AirServer, VirtualRtlSdr
from sdr_app import Scenario, ScenarioError, load_scenario, open_rig, run, run_survey
from sdr_app.analysis.band_use import BandUse, BusyRange, worth_hopping_among
from sdr_app.radios.emulated.air import air_for
from sdr_app.reports.survey_text import conclusion
from sdr_app.scenario.settings import resolve
from tests.policy.test_estimation import markov
from tests.sdr_app.tables.test_table_layouts import text
from tests.support import in_thread, pluto_with_truth, public_capture, read_log, sdr_app

BAND = Scenario(band_hz="863M..870M", spacing_hz="200k")
HALF_IDLE = markov([0.2] * 4, [0.8] * 4, 400, seed=1).astype(bool)


def recording(tmp_path, idle):
    """A slot has 64 samples of each sub-band, with noise 20 dB up in the middle of a busy one."""
    slots, channels = idle.shape
    in_middle = np.abs(np.arange(64) - 31.5) < 20
    gains = np.where(~idle[:, :, None] & in_middle, 10, 1).reshape(slots, -1)
    noise = np.random.default_rng(1).normal(0, 0.1, (slots, 128 * channels)).view(complex)
    samples = np.fft.ifft(np.fft.ifftshift(gains * noise, axes=1))
    samples.astype("c8").tofile(path := tmp_path / "x_868M_1Msps.cf32")
    return path


def table(tmp_path, idle, names=None):
    names = names or [f"{860.05 + 0.1 * column:.2f} MHz" for column in range(idle.shape[1])]
    (path := tmp_path / "t.csv").write_text(text(names, *idle.astype(int).T))
    return path


def sweep_log(tmp_path, idle):
    """Its bins are 100 kHz wide, from 860 MHz up."""
    levels = np.where(idle, -60, -30) + np.random.default_rng(1).normal(0, 0.5, idle.shape)
    head = f"2026-01-01, 12:00:00, 860000000, {860_000_000 + 100_000 * idle.shape[1]}, 100000, 9"
    rows = (f"{head}, {', '.join(map(str, row))}\n" for row in levels.round(2).tolist())
    (path := tmp_path / "scan.csv").write_text("".join(rows))
    return path


@pytest.mark.parametrize(
    ("settings", "first_hz", "channels", "width_hz"),
    [
        ({"band_hz": "863M..870M", "spacing_hz": "200k"}, 863.1e6, 35, 200e3),
        ({"band_hz": "863 MHz - 870 MHz", "channels": 7}, 863.5e6, 7, 1e6),
        ({"band_hz": [2400e6, 2483.5e6], "spacing_hz": "5M"}, 2402.5e6, 16, 4e6),
        ({"band_hz": "433.05M..433.1M", "spacing_hz": "50k"}, 433.075e6, 1, 50e3),
    ],
)
def test_a_band_makes_the_plan(settings, first_hz, channels, width_hz):
    found = resolve(Scenario(**settings), real_time=True)
    assert (found.frequencies_hz[0], found.channels) == (pytest.approx(first_hz), channels)
    assert (found.sample_rate_hz, found.samples / width_hz < 0.005) == (width_hz, True)
    assert load_scenario("802.15.4", **settings).stated_channels == channels


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"band_hz": "870M..863M"}, "lower frequency first"),
        ({"band_hz": "863..870M"}, "write both with their unit"),
        ({"band_hz": "863M"}, "lowest and highest"),
        ({"band_hz": "863M..870M", "spacing_hz": "1k"}, "contains 7,000 channels"),
        ({"band_hz": "863M..870M", "spacing_hz": "1M", "channels": 8}, "contains only 7"),
    ],
)
def test_a_band_that_makes_no_plan_is_refused(settings, words):
    with pytest.raises(ScenarioError, match=words):
        Scenario(**settings)


@pytest.mark.slow
def test_a_pluto_senses_channels_narrower_than_its_lowest_rate(tmp_path):
    band = BAND.replace(band_hz="868M..869M", snr_db=20, seed=1)
    with pluto_with_truth(air_for(band)) as (pluto, where):
        summary = run(band.replace(slots=500, calibration_slots=200, **where), tmp_path)
        with open_rig(band.replace(**where)):
            assert pluto.settings.sample_rate_hz == 1.2e6
    assert (summary.theory.verdict, summary.frequencies_hz[0]) == ("agrees", 868.1e6)
    assert all(row["sensed_idle"] == row["true_idle"] for row in read_log(tmp_path))


@pytest.mark.slow
def test_a_survey_of_a_band_on_an_rtl_sdr_saves_the_frequencies_worth_hopping_among(tmp_path):
    band, shares = BAND.replace(band_hz="868M..869M", slot_ms=20), (0, 0.5, 1, 0, 0.7)
    air = band.replace(p01=shares, p11=shares, snr_db=20, emulator={"clock": "real-time"})
    with in_thread(server := AirServer(air_for(air))), VirtualRtlSdr(server.medium) as dongle:
        # Channel 2's neighbours leak into it, and in real time that may pass for a weak user.
        stated = band.replace(slots=150, calibration_slots=128, weakest_snr_db=10)
        survey = run_survey(f"rtl_tcp:{dongle.address}", stated, tmp_path)
    assert survey.use.best[0] == 2
    assert load_scenario(tmp_path).frequencies_hz == (868.3e6, 868.5e6, 868.9e6)


def test_a_band_is_summed_up_by_its_ranges_and_the_middles_of_its_quiet_ones():
    shares = [1, 1, 1, 0.5, 0, 1, 1, 1, 1, 1, 0.9, None, 0, 0]
    hertz = [*range(100, 113), 200]
    use = BandUse.of(shares, hertz)
    assert (use.channels_in_use, use.channels_known) == (5, 13)
    assert use.busy_share == pytest.approx(3.6 / 13)
    assert use.busiest[:3] == [BusyRange(3, 4, 0.75), BusyRange(12, 12, 1), BusyRange(13, 13, 1)]
    assert use.best[:2] == [7, 1]
    assert BandUse.of([None, None], None) is None


@pytest.mark.parametrize(
    ("shares", "fewest", "kept"),
    [
        ([0.5, 0.4, 0.6], 1, [0, 1, 2]),
        ([0.5, 0.02, None, 0.6], 1, [0, 3]),
        ([1, 0, 0.03, 1], 1, [0, 2, 3]),
        ([0.5, 0, 0], 2, [0, 1, 2]),
        ([0, 0], 1, [0, 1]),
        ([0.5, *np.linspace(0.96, 1, 40)], 1, [0, *range(10, 41)]),
    ],
)
def test_which_channels_are_worth_hopping_among(shares, fewest, kept):
    assert worth_hopping_among(shares, None, fewest) == kept


def test_channels_that_never_change_are_not_identical_and_one_of_them_is_enough(tmp_path):
    (tmp_path / "t.csv").write_text("ch1,ch2,ch3,ch4\n" + "0,1,0,0\n" * 400)
    survey = run_survey(tmp_path / "t.csv", out=tmp_path / "out")
    assert survey.identical.holds is False
    assert conclusion(survey).startswith("One channel is enough: staying on ch2 (channel 1)")


@pytest.mark.slow
@pytest.mark.parametrize("make", [recording, sweep_log])
def test_of_a_file_only_the_band_is_surveyed_and_the_saved_scenario_plays_its_best(tmp_path, make):
    idle = markov(
        [0.2, 0.2, 0, 0.2, 0, 0.1, 0.2, 0.2], [0.8, 0.8, 0, 0.8, 0, 0.5, 0.8, 0.8], 800, 1
    )
    idle = idle.astype(bool)
    if make is recording:
        stated = Scenario(band_hz="867.625M..868.25M", spacing_hz="125k", samples=64)
    else:
        stated = Scenario(band_hz="860.1M..860.6M")
    survey = run_survey(make(tmp_path, idle), stated, tmp_path / "band")
    shares = [channel.idle_share for channel in survey.channels]
    assert shares == pytest.approx(idle.mean(axis=0)[1:6], abs=0.01)
    assert survey.saved_channels == [0, 2, 4]
    for number, column in enumerate((1, 3, 5)):
        saved = load_scenario(tmp_path / "band", policy=f"fixed:{number}", samples=64)
        summary = run(saved, tmp_path / f"run{number}")
        assert summary.throughput == pytest.approx(idle[:, column].mean(), abs=0.01)
        assert summary.frequencies_hz[number] == survey.channels[column - 1].frequency_hz
        assert summary.scenario.p11[number] == pytest.approx(
            survey.channels[column - 1].p11, abs=0.01
        )


@pytest.mark.slow
@pytest.mark.parametrize("make", [table, sweep_log])
def test_a_spacing_merges_a_file_by_frequency_and_the_saved_scenario_runs(tmp_path, make):
    idle = markov(
        [0.2, 0.6, 0.6, 0, 0, 0.6, 0.6, 0.2], [0.8, 0.9, 0.9, 0, 0, 0.9, 0.9, 0.8], 800, 1
    )
    stated = Scenario(band_hz="859.7M..861.1M", spacing_hz="200k")
    survey = run_survey(make(tmp_path, idle), stated, tmp_path / "band")
    merged = [idle[:, part].all(axis=1).mean() for part in np.split(np.arange(8), [1, 3, 5, 7])]
    assert [channel.idle_share for channel in survey.channels] == pytest.approx(merged, abs=0.01)
    centres_hz = [channel.frequency_hz for channel in survey.channels]
    assert centres_hz == pytest.approx([860.05e6, 860.2e6, 860.4e6, 860.6e6, 860.75e6])
    assert "only 5 of the band's 7 channels" in str(survey.notes)
    assert survey.saved_channels == [0, 1, 3, 4]
    summary = run(load_scenario(tmp_path / "band", policy="fixed:2"), tmp_path / "run")
    assert summary.throughput == pytest.approx(merged[3], abs=0.02)
    again = run(load_scenario(tmp_path / "run"), tmp_path / "again")
    assert again.throughput == summary.throughput


def test_a_band_takes_the_sub_bands_of_a_recording_whose_centres_lie_in_it(tmp_path):
    stated = Scenario(band_hz="867.6M..868.05M", spacing_hz="240k", samples=64)
    with open_rig(stated.replace(radio=str(recording(tmp_path, HALF_IDLE)))) as rig:
        assert list(rig.frequencies_hz) == [867.625e6, 867.875e6]
        assert "250,000 Hz apart" in str(rig.notes)


def test_channels_far_apart_are_not_identical_though_one_changes_once(tmp_path):
    (tmp_path / "t.csv").write_text("ch1,ch2,ch3,ch4\n" + "1,1,0,0\n" * 399 + "1,1,0,1\n")
    assert run_survey(tmp_path / "t.csv", out=tmp_path / "out").identical.holds is False


@pytest.mark.parametrize(
    ("shares", "settings", "advice"),
    [
        ([0.1, 0.7], {}, "Use fixed, on ch1 (channel 1): it"),
        ([1, 0.7], {"rates": (1, 8)}, "Use fixed, on ch1 (channel 1): it"),
        (
            [0.5, 0.35, 0.05, 0.06],
            {"sensed_channels": 2},
            "Use fixed, on ch0 (channel 0) and ch1 (channel 1): it",
        ),
    ],
)
def test_the_advice_names_the_channels_that_fixed_stays_on(tmp_path, shares, settings, advice):
    names = [f"ch{number}" for number in range(len(shares))]
    path = table(tmp_path, markov(shares, shares, 1000, seed=1), names)
    assert conclusion(run_survey(path, Scenario(**settings), tmp_path / "out")).startswith(advice)


@pytest.mark.slow
def test_a_random_choice_of_two_channels_earns_twice_the_idle_share(tmp_path):
    radio = str(recording(tmp_path, HALF_IDLE))
    summary = run(Scenario(radio=radio, channels=4, samples=64, sensed_channels=2), tmp_path / "a")
    assert summary.theory.random_choice == pytest.approx(2 * HALF_IDLE.mean(), abs=0.04)


@pytest.mark.slow
def test_a_survey_of_a_run_invents_no_model_for_channels_that_it_never_saw(tmp_path):
    stated = Scenario(p01=(0.9, 0.1, 0.1), p11=(0.95, 0.5, 0.5), policy="fixed:0", slots=2000)
    run(stated.replace(seed=1), tmp_path / "run")
    run_survey(tmp_path / "run", out=tmp_path / "band")
    assert load_scenario(tmp_path / "band").p01 == stated.p01


@pytest.mark.slow
def test_a_survey_of_a_wide_sweep_fits_on_one_screen(tmp_path):
    done = sdr_app("survey", public_capture("rtl_power_80-1000M.csv"), cwd=tmp_path)
    assert len((done.stdout + done.stderr).splitlines()) <= 24
    assert "791.5 to 820.5 MHz" in done.stdout


def varied_band(seed):
    """Channels that are always idle, always busy, quick, slow, or that change once."""
    rng = np.random.default_rng(seed)
    kinds = [(1, 1), (0, 0), (0.2, 0.8), (0.02, 0.99), (0.01, 0.9), (0.8, 0.2), (0.001, 0.999)]
    p01, p11 = np.array(kinds)[rng.integers(len(kinds), size=rng.integers(2, 6))].T
    return markov([*p01, 0.3], [*p11, 0.6], int(rng.choice([150, 400, 1500])), seed).astype(bool)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("source", ["recording", "table", "survey"])
def test_no_throughput_is_over_its_bound_and_no_baseline_far_from_a_replay(tmp_path, source, seed):
    idle = varied_band(seed)
    if source == "table":
        (path := tmp_path / "t.csv").write_text(text(None, *idle.astype(int).T))
        scenario = Scenario(traffic=str(path), layout="wide", samples=256)
    else:
        scenario = Scenario(
            radio=str(recording(tmp_path, idle)), channels=idle.shape[1], samples=64
        )
    if source == "survey":
        survey = run_survey(scenario.radio, scenario, tmp_path / "band")
        scenario, idle = (
            load_scenario(tmp_path / "band"),
            idle[:, survey.saved_channels or slice(None)],
        )
    else:
        scenario = scenario.replace(policy=["round-robin", "ucb", "fixed:0"][seed % 3])
    summary = run(scenario.replace(seed=1), tmp_path / "run")
    theory = summary.theory
    for bound in (theory.genie_bound, theory.lagrangian_bound):
        assert bound is None or summary.throughput <= bound
    assert theory.random_choice == pytest.approx(idle.mean(), abs=0.02)


@pytest.mark.slow
def test_a_path_that_never_saw_some_channels_gives_no_baseline(tmp_path):
    air = air_for(Scenario(p01=(0.5, 0.01, 0.01), p11=(0.99, 0.5, 0.5), snr_db=20, seed=1))
    with pluto_with_truth(air) as (_, where):
        stated = Scenario(radio=where["radio"], channels=3, policy="fixed:0", slots=600)
        summary = run(stated, tmp_path / "run")
    theory = summary.theory
    assert (theory.predicted is None, theory.random_choice, theory.genie_bound) == (
        False,
        None,
        None,
    )
    assert "Random choice" not in (tmp_path / "run/report.html").read_text()
