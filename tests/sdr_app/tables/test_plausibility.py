"""A guess that cannot be true is refused, and so is a file that has two meanings."""

import re
import shlex

import numpy as np
import pytest

from sdr_app import Scenario, ScenarioError, run_survey
from sdr_app.scenario.traffic import trace_of
from tests.sdr_app.tables.test_table_layouts import CHANNELS, CLOCK, DBM, IDLE, SLOTS, text, wide
from tests.support import sdr_app

RNG = np.random.default_rng(3)
IS_FREE = np.arange(400) // 40 != 5
SPECTRUM = (np.where(IS_FREE, -100, -70) + RNG.normal(0, 0.5, 400)).round(2)
SWAPPED = np.arange(400).reshape(-1, 4)[:, [0, 2, 1, 3]].ravel()  # As hackrf_sweep goes.


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        (tmp_path / "t.csv").write_text(content)
        return trace_of(Scenario(traffic=str(tmp_path / "t.csv"), **settings))

    return read


def each_reading(read, content, words):
    """Expect a refusal, and follow each command that it offers."""
    with pytest.raises(ScenarioError, match=words) as refusal:
        read(content)
    assert "The first rows were interpreted as:" in str(refusal.value)
    offered = [shlex.split(each)[3:] for each in re.findall("  `(.*?)`", str(refusal.value))]
    return [
        read(content, **{flag[2:]: value for flag, value in zip(f[::2], f[1::2], strict=True)})
        for f in offered
    ]


@pytest.mark.parametrize(
    "megahertz", [[868.1, 868.5, 867.1, 867.5], [2462, 2412, 2437, 2484], [868.5, 868.1, 869, 867]]
)
@pytest.mark.parametrize("values", [DBM, DBM.round(), IDLE.astype(int)], ids=range(3))
def test_a_first_row_unlike_the_others_is_a_header_in_any_order(read, megahertz, values):
    trace = read(text(megahertz, *values.T))
    assert np.array_equal(trace.idle, IDLE)
    assert trace.frequencies_hz == pytest.approx([1e6 * each for each in megahertz])


def test_a_busy_range_is_not_given_channel_numbers_that_are_out_of_order(tmp_path):
    (tmp_path / "t.csv").write_text(text([868.5, 868.7, 868.1, 868.3], *DBM.T))
    run_survey(tmp_path / "t.csv", out=tmp_path / "s")
    assert "868.1 to 868.7 MHz (4 channels)" in (tmp_path / "s" / "report.html").read_text()


def test_a_header_of_offsets_is_a_header_too(read):
    trace = read(text([-200, -100, 0, 100], *DBM.T))
    assert (trace.idle.tolist(), trace.labels) == (IDLE.tolist(), ["-200", "-100", "0", "100"])


@pytest.mark.parametrize("first", [[-31.5, -30.2, -32.9, -30.8], [0, 0, 0, 0]], ids=range(2))
def test_a_first_row_that_is_only_strong_or_empty_stays_a_slot(read, first):
    assert len(read(text(first, *DBM.T)).idle) == 401


def test_a_first_row_of_power_that_is_matched_much_later_stays_a_slot(read):
    counts = RNG.uniform(2000, 3000, (1500, 4)).round()
    counts[0], counts[1400] = [9e4, 7e4, 8e4, 6e4], [9.5e4, 7e4, 8e4, 5e4]
    assert len(read(text(None, *counts.T)).idle) == 1500


@pytest.mark.parametrize("start_hz", [2200e6, 1500e6, 88e6])
@pytest.mark.parametrize("order", [SWAPPED, SLOTS[::-1], RNG.permutation(400)], ids=range(3))
def test_one_sweep_in_hertz_is_one_sweep_in_any_order(read, start_hz, order):
    hertz = start_hz + 1e6 * SLOTS
    trace = read(text(None, hertz[order], SPECTRUM[order]))
    assert (trace.idle.tolist(), trace.frequencies_hz) == ([IS_FREE.tolist()], hertz.tolist())


@pytest.mark.parametrize(
    "frequencies",
    [
        2400 + SLOTS,
        (2400 + SLOTS)[SWAPPED],
        80 + 2 * SLOTS,
        (2.4 + SLOTS / 5000).round(4),
        863_000 + 25 * SLOTS,
        np.geomspace(3e7, 1e9, 400).round(),
    ],
    ids=["MHz", "out of order", "wide", "GHz", "kHz", "uneven"],
)
def test_what_may_be_frequencies_is_never_dropped_to_leave_a_time_series(read, frequencies):
    as_sweep, as_log = each_reading(
        read, text(None, frequencies, SPECTRUM), "could contain the freq"
    )
    assert (as_sweep.idle.shape, as_log.idle.shape) == ((1, 400), (400, 1))


@pytest.mark.parametrize("header", [None, ["Frequency", "Trace 01", "Trace 02"]])
def test_nor_beside_several_traces(read, header):
    content = text(header, 470e6 + 1e5 * SLOTS, SPECTRUM, SPECTRUM + 1)
    as_sweeps, as_log = each_reading(read, content, "could contain the freq")
    assert (as_sweeps.idle.tolist(), as_log.idle.shape) == ([IS_FREE.tolist()] * 2, (400, 2))


@pytest.mark.parametrize(
    "clock",
    [
        SLOTS,
        1 + SLOTS,
        1012 + 100 * SLOTS,
        36_000 + SLOTS,
        1_700_000_000 + SLOTS,
        (46_000.4 + SLOTS / 86400).round(8),
        (740_000.4 + SLOTS / 86400).round(8),
    ],
    ids=["from 0", "from 1", "uptime", "time of day", "Unix", "Excel", "MATLAB"],
)
@pytest.mark.parametrize("channels", [1, 4])
def test_an_ordinary_clock_with_no_name_is_no_frequency(read, clock, channels):
    assert np.array_equal(read(text(None, clock, *DBM.T[:channels])).idle, IDLE[:, :channels])


def sensed(labels):
    """Lines as GNU Radio's usrp_spectrum_sense prints them: dB over a floor that is logged too."""
    hertz, floor_db = np.tile(470e6 + 250e3 * np.arange(4), 400), RNG.normal(-108, 0.3, 1600)
    columns = [
        hertz // 500e3 * 500e3 + 125e3,
        hertz,
        (DBM.ravel() + 98).round(1),
        floor_db.round(2),
    ]
    if not labels:
        return text(None, np.repeat(CLOCK, 4), *columns[1:])
    named = [each for pair in zip(labels, columns, strict=True) for each in pair]
    cells = [[each] * 1600 if isinstance(each, str) else each for each in named]
    return text(None, ["2026-03-01"] * 1600, np.repeat(CLOCK, 4), *cells, delimiter=" ")


@pytest.mark.parametrize("after", ["", ":"])
def test_a_name_before_each_value_names_its_column(read, after):
    names = ("center_freq", "freq", "power_db", "noise_floor_db")
    trace = read(sensed([name + after for name in names]))
    assert np.array_equal(trace.idle, IDLE)
    assert trace.frequencies_hz == [470e6, 470.25e6, 470.5e6, 470.75e6]


def test_a_unit_after_each_value_names_nothing(read):
    units = ["dBm"] * 400
    trace = read(text(None, DBM[:, 0], units, DBM[:, 1], units, delimiter=" "))
    assert np.array_equal(trace.idle, IDLE[:, :2])


def test_with_no_names_a_steady_floor_is_not_taken_in_place_of_the_levels(read):
    lively, steady = each_reading(read, sensed(None), "hardly changes")
    assert (lively.idle.tolist(), steady.idle.shape) == (IDLE.tolist(), IDLE.shape)


@pytest.mark.parametrize("columns", [1, 2, 4])
def test_values_that_swing_about_zero_are_not_levels_unless_the_user_says_so(read, columns):
    samples = RNG.normal(0, 40, (columns, 400)).round()
    (as_levels,) = each_reading(read, text(None, *samples), "vary around zero")
    assert as_levels.idle.shape == (400, columns)


def test_decibels_over_the_floor_lie_on_both_sides_of_zero_and_are_levels(read):
    assert np.array_equal(read(wide((DBM + 95).round(1))).idle, IDLE)


def test_levels_that_no_receiver_measures_are_refused(read):
    counts = ((DBM + 93.3) * 15 + 300).round()
    as_db, as_power = each_reading(read, wide(counts), r"would reach \d\d\d dB")
    assert (np.median(as_db.floors_db) > 250, np.median(as_power.floors_db) < 30) == (True, True)


def test_so_are_raw_counts_of_which_only_the_busy_ones_are_too_high(read):
    rng = np.random.default_rng(4)
    counts = (np.where(rng.random((400, 4)) < 0.8, 60, 600) + rng.normal(0, 3, (400, 4))).round()
    with pytest.raises(ScenarioError, match=r"would reach 6\d\d dB"):
        read(wide(counts))


def test_one_dead_bin_at_the_loggers_lowest_value_refuses_nothing(read):
    trace = read(text([*CHANNELS, "ch15"], *DBM.T, [-320] * 400), no_reading="none")
    assert np.array_equal(trace.idle[:, :4], IDLE)


@pytest.mark.slow
def test_a_refusal_shows_the_first_rows_and_never_calls_the_file_damaged(tmp_path):
    (tmp_path / "t.csv").write_text("a\x1b[2J,b\n-95,-60\n-94,-61\n-95,-60,7\n" + "-95,-60\n" * 20)
    done = sdr_app("survey", "t.csv", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.splitlines() == [
        "Error: Cannot use t.csv: line 4 has 3 column(s), where the other lines have 2.",
        "The first rows were interpreted as:",
        "  header: a\\x1b[2J | b",
        "  line 2: -95 | -60",
        "  line 3: -94 | -61",
        "  line 4: -95 | -60",
        "If sdr-app does not recognise the format of your file, convert it to the plain table that "
        "is shown in the manual (docs/files.md, under Tables).",
    ]


@pytest.mark.parametrize("order", [SLOTS, SWAPPED], ids=["rising", "swapped"])
@pytest.mark.parametrize("first", [-5, 0.863], ids=["offsets", "gigahertz"])
def test_an_axis_with_no_name_is_taken_neither_for_levels_nor_for_a_time(read, first, order):
    axis = (first + SLOTS * abs(first) / 1000).round(7)
    sweep, channel = each_reading(read, text(None, axis[order], SPECTRUM[order]), "one sweep")
    assert (sweep.idle.tolist(), channel.idle.shape) == ([IS_FREE.tolist()], (400, 1))


def test_a_sweep_whose_first_level_is_missing_is_still_one_sweep(read):
    levels = np.r_[np.nan, SPECTRUM[1:]]
    trace = read(text(None, 2.4e9 + 1e6 * SWAPPED, levels[SWAPPED]))
    assert trace.idle[:, 1:].tolist() == [IS_FREE[1:].tolist()]


@pytest.mark.parametrize("mark", ",. '")
def test_frequencies_may_be_written_in_thousands(read, mark):
    hertz = 2_400_000_000 + 1_000_000 * SLOTS
    written = [f"{each:,}".replace(",", mark) for each in hertz]
    assert read(text(None, written, SPECTRUM, delimiter=";")).frequencies_hz == hertz.tolist()


@pytest.mark.parametrize(
    "form",
    [
        "t={time} freq={hz} power={level} noise={noise}",
        "Freq: {hz}, NF: {noise} dBm, Power: {level} dBm",
        '{{"time":{time},"freq":{hz},"noise": {noise}, "rssi": {level}}}',
    ],
    ids=range(3),
)
def test_each_value_may_have_its_label(read, form):
    hertz = [868_100_000, 868_300_000, 868_500_000, 868_700_000]
    lines = (
        form.format(time=slot / 2, hz=hz, level=level, noise=-101 + slot % 7 / 10)
        for slot, levels in enumerate(DBM)
        for hz, level in zip(hertz, levels, strict=True)
    )
    trace = read("\n".join(lines) + "\n")
    assert (trace.idle.tolist(), trace.frequencies_hz) == (IDLE.tolist(), hertz)


@pytest.mark.parametrize("label", ["RSSI: ", "power=", "{time}: "])
def test_a_label_before_a_list_costs_no_channel(read, label):
    rows = zip(CLOCK, text(None, *DBM.T).splitlines(True), strict=True)
    trace = read("".join(label.format(time=time) + row for time, row in rows))
    assert np.array_equal(trace.idle, IDLE)


def test_labels_under_a_header_are_left_in_their_cells(read):
    content = text([*CHANNELS, "note"], *DBM.T, [f"mode={slot % 3}" for slot in SLOTS])
    assert np.array_equal(read(content).idle, IDLE)


def test_levels_that_cling_to_other_text_are_not_dropped_unasked(read):
    content = text(None, [f"got>{level}" for level in DBM[:, 0]], *DBM.T[1:])
    (rest,) = each_reading(read, content, "column 1 has power levels mixed with text")
    assert np.array_equal(rest.idle, IDLE[:, 1:])


def test_of_two_readings_in_a_row_each_is_offered(read):
    hertz = np.tile([868_100_000, 868_300_000, 868_500_000, 868_700_000], 400)
    floor = RNG.normal(-101, 0.3, 1600).round(1)
    with pytest.raises(ScenarioError, match="--columns Prx`"):
        read(text(["freq", "N0_dBm", "Prx"], hertz, floor, DBM.ravel()))
    with pytest.raises(ScenarioError, match="--columns b_dBm`"):
        read(text(["freq", "a_dBm", "b_dBm"], hertz, floor, DBM.ravel()))
