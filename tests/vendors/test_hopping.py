"""Hopping through the vendors' programs. A busy machine may lose slots, but never spoil one."""

from contextlib import contextmanager

import pytest

from sdr_app import open_rig, run
from sdr_app.reports.verdict_text import first_warning
from tests.support import read_log
from tests.vendors.bench import AIR, bench, decisions, fixed_traffic, unscored

FAR = AIR.replace(frequencies_hz=(433.92e6, 868.3e6, 915e6), calibration_slots=50)


@contextmanager
def warm_bench(driver, air, **faults):
    """The board is slow on its first visit to a frequency, and that must not be timed as a hop."""
    with bench(driver, air, **faults) as (board, scenario):
        with open_rig(unscored(scenario).replace(slot_ms=None)):
            pass
        yield board, scenario


@pytest.mark.parametrize("driver", ["rtl_tcp", "rtlsdr", "hackrf"])
def test_a_sound_radio_gives_no_wrong_decision(tmp_path, driver):
    with warm_bench(driver, FAR.replace(slot_ms=200, slots=60)) as (board, scenario):
        summary = run(scenario, tmp_path)
    decided, wrong = decisions(tmp_path)
    assert (decided > 20, wrong, first_warning(summary)) == (True, 0, None)
    assert (board.settings.manual_gain, board.settings.digital_agc) == (driver != "hackrf", 0)


def test_after_a_split_mark_no_later_hop_is_stale(tmp_path, caplog):
    air = FAR.replace(slot_ms=200, slots=100, p01=0.5, p11=0.5)
    with warm_bench("rtl_tcp", air, split_marks=range(205, 206)) as (board, scenario):
        run(scenario, tmp_path)
    decided, wrong = decisions(tmp_path)
    assert "The stream is losing bytes" in caplog.text
    assert (board.marks > 225, decided > 30, wrong) == (True, True, 0)


def test_a_tuner_that_fails_to_lock_is_named_first_even_with_no_truth(tmp_path):
    air = FAR.replace(slot_ms=60, slots=900, p01=0.3, p11=0.7)
    with warm_bench("rtlsdr", air, unlocked_tunes=range(0, 10**6, 7)) as (_, scenario):
        summary = run(unscored(scenario), tmp_path)
    assert first_warning(summary).startswith("The tuner fails to lock")
    assert summary.theory.verdict != "agrees"
    assert summary.theory.reasons[0] == first_warning(summary)


def test_hopping_on_a_hackrf_no_neighbour_aliases_or_mirrors_into_an_empty_channel(tmp_path):
    """The sender is 5, 10 and 15 MHz from the others, and each is 2 MHz wide."""
    plan = {"frequency_hz": 2405e6, "spacing_hz": 5e6, "sample_rate_hz": 2e6}
    air = AIR.replace(**plan, **fixed_traffic(1, 0.5, 1, 1, 1), slot_ms=100)
    with warm_bench("hackrf", air) as (board, scenario):
        run(scenario.replace(policy="random", slots=100, calibration_slots=50), tmp_path)
    assert board.settings.filter_hz < 8e6 <= board.settings.rate_hz
    assert decisions(tmp_path)[1] == 0
    assert len({row["channel"] for row in read_log(tmp_path) if row["status"] == "ok"}) == 5
