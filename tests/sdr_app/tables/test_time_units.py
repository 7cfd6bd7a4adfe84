"""A column of times is read in its own unit, or not at all."""

import numpy as np
import pytest

from sdr_app import Scenario, ScenarioError, run_survey
from sdr_app.scenario.traffic import with_trace
from tests.sdr_app.tables.test_table_layouts import CHANNELS, DBM, IDLE, SLOTS, text

SECONDS = 2.0 * SLOTS
DAYS = SECONDS / 86400


@pytest.fixture
def row_ms(tmp_path):
    def row_ms(content, stated="auto"):
        (tmp_path / "t.csv").write_text(content)
        scenario, trace = with_trace(Scenario(traffic=str(tmp_path / "t.csv"), row_ms=stated))
        assert np.array_equal(trace.idle, IDLE)
        return scenario.row_ms

    return row_ms


@pytest.mark.parametrize(
    ("name", "times"),
    [
        *((name, SECONDS / 60) for name in ("Time (minutes)", "time [min]", "t_min", "t/min")),
        *((name, SECONDS / 3600) for name in ("Time (h)", "hours", "elapsed_hrs")),
        *((name, DAYS) for name in ("days", "Time (d)")),
        *((name, 46_082.4 + DAYS) for name in ("Time", "date")),
        *((name, 740_042.4 + DAYS) for name in ("t", "datenum")),
        *((name, 40_000.25 + SECONDS) for name in ("Time", "time of day", "time of day (s)")),
        ("time", 61_100.4 + DAYS),
        ("time", 40_000.123456 + SECONDS),
        ("seconds since start of the day", 0.5 + SECONDS),
        ("time since start", 0.5 + SECONDS),
        ("Time (ms)", 1000 * SECONDS),
        ("timestamp", 1.7e9 + SECONDS),
    ],
    ids=lambda value: value if isinstance(value, str) else f"{value[0]:.0f}",
)
def test_a_row_takes_as_long_in_any_unit(row_ms, name, times):
    assert row_ms(text([name, *CHANNELS], times.round(10), *DBM.T)) == pytest.approx(2000, rel=1e-4)


def test_a_spreadsheets_days_may_be_minutes_apart(row_ms):
    days = (46_082.5 + SLOTS / 1440).round(7)
    assert row_ms(text(["Time", *CHANNELS], days, *DBM.T)) == pytest.approx(60_000, rel=1e-4)


def test_the_unit_may_stand_in_a_row_of_its_own_and_is_only_that_columns(row_ms):
    rows = text(None, SECONDS / 60, *DBM.T)
    assert row_ms(f"time,a,b,c,d\nmin,dBm,dBm,dBm,dBm\n{rows}") == pytest.approx(2000)


def test_a_column_called_date_is_in_days_however_far_apart(row_ms):
    assert row_ms(text(["Date", *CHANNELS], 46_082 + SLOTS / 4, *DBM.T)) == 6 * 3_600_000


@pytest.mark.parametrize(("name", "expected_ms"), [("time", 30_000), ("time_s", 500)])
def test_a_comment_gives_the_unit_where_the_heading_has_none(row_ms, name, expected_ms):
    content = "# time in minutes\n" + text([name, *CHANNELS], SLOTS / 2, *DBM.T)
    assert row_ms(content) == pytest.approx(expected_ms)


def test_a_table_that_is_shorter_than_one_slot_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text(text(CHANNELS, *DBM.T))
    with pytest.raises(ScenarioError, match=r"less than one slot|Shorten --slot-ms"):
        run_survey(tmp_path / "t.csv", Scenario(row_ms=1, slot_ms=1000), tmp_path / "s")


def test_of_several_clocks_the_finest_is_read(row_ms):
    content = text(["hour", "time_s", *CHANNELS], 10 + SLOTS // 300, SECONDS, *DBM.T)
    assert row_ms(content) == pytest.approx(2000)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Time (weeks)", SLOTS / 7),
        ("t [m]", SLOTS / 60),
        ("time_fortnights", SLOTS / 14),
        ("Time (ticks)", 32 * SLOTS),
        ("time_ticks", SLOTS / 2),
        ("time (ms) day 1", SLOTS / 2),
        ("time (x10 ms)", 5 * SLOTS),
        ("time", (46_000 + SLOTS / 48).round(3)),
        ("time", 46_000 + np.cumsum(np.random.default_rng(1).uniform(9e-4, 11e-4, 400))),
    ],
    ids=range(9),
)
def test_a_unit_that_we_do_not_know_is_refused_where_the_time_is_needed(row_ms, name, times):
    content = text([name, *CHANNELS], times.round(6), *DBM.T)
    with pytest.raises(ScenarioError, match=r"time column '(Time|t).*Give that time with --row-ms"):
        row_ms(content)
    assert (row_ms(content, None), row_ms(content, 5)) == (None, 5)


@pytest.mark.slow
def test_a_table_in_minutes_gets_the_plan_of_the_same_table_in_seconds(tmp_path):
    def plan(unit, times):
        (path := tmp_path / f"{unit}.csv").write_text(
            text([f"Time ({unit})", *"abcd"], times, *DBM.T)
        )
        return run_survey(path, Scenario(overhead_ms=100), tmp_path / unit).plan

    in_minutes, in_seconds = plan("minutes", (SLOTS / 60).round(6)), plan("s", 1.0 * SLOTS)
    assert in_minutes == in_seconds
    assert in_seconds.slot_ms >= 1000
