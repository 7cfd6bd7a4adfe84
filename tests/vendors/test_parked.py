"""A parked radio's own ghosts: aliases, mirror images and its filter's roll-off."""

import pytest

from sdr_app import load_scenario, run, run_survey
from tests.vendors.bench import AIR, bench, decisions, fixed_traffic, unscored

NARROWBAND = AIR.replace(frequency_hz=868.125e6, spacing_hz=250e3, slot_ms=40)


def surveyed(tmp_path, driver, air, stated=None, **faults):
    with bench(driver, air, **faults) as (board, scenario):
        scenario = unscored(scenario).replace(slots=150, calibration_slots=128)
        scenario = scenario.replace(**stated or {})
        return board, run_survey(scenario.radio, scenario, tmp_path)


def idle_shares(survey):
    return [None if each.floor == "unknown" else each.idle_share for each in survey.channels]


def are_all_idle(shares):
    return all(share and share >= 0.98 for share in shares)


HACKRF_PLAN = AIR.replace(frequency_hz=868e6, spacing_hz=600e3, sample_rate_hz=500e3, slot_ms=40)


def test_on_a_hackrf_empty_channels_beside_a_sender_are_idle(tmp_path):
    air = HACKRF_PLAN.replace(**fixed_traffic(0.5, 1, 1, 1))
    board, survey = surveyed(tmp_path, "hackrf", air)
    sender, *empty = idle_shares(survey)
    assert (0.3 < sender < 0.7, are_all_idle(empty), survey.warning) == (True, True, None)
    assert board.settings.filter_hz < 8e6 <= board.settings.rate_hz


@pytest.mark.parametrize("rate_hz", [None, 3e6])
def test_a_sender_beyond_the_plan_aliases_into_it_only_at_a_rate_that_is_warned_of(
    tmp_path, rate_hz
):
    channels_hz = (868e6, 868.6e6, 869.2e6, 869.8e6)
    air = HACKRF_PLAN.replace(frequency_hz=None, spacing_hz=None)
    air = air.replace(frequencies_hz=(*channels_hz, 870.9e6), **fixed_traffic(0.5, 1, 1, 1, 0.5))
    stated = {"channels": 4, "free_running": {"sample_rate_hz": rate_hz}}
    _, survey = surveyed(tmp_path, "hackrf", air, stated | {"frequencies_hz": channels_hz})
    if rate_hz:
        assert survey.warning.startswith("At 3 MS/s this radio aliases")
    else:
        assert (are_all_idle(idle_shares(survey)[1:]), survey.warning) == (True, None)


def noise_at(level_dbfs):
    return {"clock": "real-time", "noise_dbfs": level_dbfs}


def strong_sender(*idle_shares):
    return NARROWBAND.replace(**fixed_traffic(*idle_shares), snr_db=36, emulator=noise_at(-48))


def test_where_there_is_room_it_parks_so_that_no_image_falls_on_a_channel(tmp_path):
    _, survey = surveyed(tmp_path, "rtlsdr", strong_sender(0.5, 1, 1, 1), image_db=-30)
    assert (are_all_idle(idle_shares(survey)[1:]), survey.warning) == (True, None)


def test_where_there_is_none_the_image_is_named_first(tmp_path):
    air = strong_sender(1, 0.5, 1, 1, 1, 1, 1, 1)
    _, survey = surveyed(tmp_path, "rtlsdr", air, image_db=-30)
    assert survey.warning.startswith("The signals on channel 6 may be I/Q images")
    assert "when channel 1 has a strong one" in survey.warning


@pytest.mark.parametrize("roll_off_db", [3, 5])
@pytest.mark.parametrize("sender", [0, 3])
def test_roll_off_leaves_empty_channels_idle_and_a_carrier_busy(tmp_path, roll_off_db, sender):
    shares = [0.5 if channel == sender else 0 if channel == 5 else 1 for channel in range(8)]
    air = NARROWBAND.replace(**fixed_traffic(*shares), snr_db=10, emulator=noise_at(-32))
    _, survey = surveyed(tmp_path, "rtlsdr", air, roll_off_db=roll_off_db)
    found = idle_shares(survey)
    assert are_all_idle(found[channel] for channel in range(8) if shares[channel] == 1)
    assert found[5] == 0


@pytest.mark.parametrize("driver", ["rtl_tcp", "rtlsdr"])
def test_the_narrowband_preset_parks_at_a_rate_that_an_rtl_sdr_keeps_up(tmp_path, driver):
    air = load_scenario("narrowband", seed=1, emulator={"clock": "real-time"})
    with bench(driver, air) as (board, scenario):
        summary = run(scenario.replace(slots=60, calibration_slots=50), tmp_path)
    decided, wrong = decisions(tmp_path)
    assert (board.settings.rate_hz, decided > 20, wrong) == (2_400_000, True, 0)
    assert "one stream of 2.4 MS/s" in " ".join(summary.notes)


@pytest.mark.parametrize("driver", ["rtlsdr", "hackrf"])
def test_a_busy_middle_does_not_pass_for_roll_off_and_make_the_edges_busy(tmp_path, driver):
    air = NARROWBAND.replace(**fixed_traffic(1, 1, 0, 0.1, 0.1, 0, 1, 1), snr_db=10)
    _, survey = surveyed(tmp_path, driver, air, {"calibration_slots": 400})
    found = idle_shares(survey)
    assert are_all_idle([*found[:2], *found[6:]])
