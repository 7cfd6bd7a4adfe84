"""Tables in arrays and in compressed files, and what must not be lost or turned round silently."""

import bz2
import gzip
import lzma

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from sdr_app import Scenario, ScenarioError, run_survey
from sdr_app.tables import TableOptions, grid, is_table, read_trace
from sensing import open_recording
from tests.policy.test_estimation import markov
from tests.sdr_app.tables.test_table_layouts import CHANNELS, DBM, HERTZ, IDLE, SLOTS, text, wide

BITS = IDLE.astype(int)
VECTORS = {f"rssi_{name}": DBM[:, [c]] for c, name in enumerate(CHANNELS)}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t.csv").write_text(content)
        return read_trace(tmp_path / "t.csv", options=TableOptions(**options))

    return read


def saved(tmp_path, suffix, arrays):
    path = tmp_path / f"band{suffix}"
    if suffix == ".npy":
        np.save(path, arrays)
    elif suffix == ".npz":
        np.savez_compressed(path, **arrays)
    else:
        savemat(path, arrays)
    return path


@pytest.mark.parametrize(
    ("suffix", "arrays", "frequencies_hz"),
    [
        (".npy", DBM, None),
        (".npy", DBM.T, None),
        (".npy", IDLE, None),
        (".npy", DBM.round().astype(np.int8), None),
        (".npy", np.rec.fromarrays([SLOTS, *DBM.T], names=["time", *CHANNELS]), None),
        (".npz", {"power": DBM, "freqs": HERTZ, "t": SLOTS / 10, "gain": 30}, HERTZ),
        (".npz", {"psd": DBM.T, "freq_mhz": np.divide(HERTZ, 1e6)}, HERTZ),
        (".npz", {"busy": ~IDLE}, None),
        (".npz", {"busy": ~IDLE, "freqs": HERTZ}, HERTZ),
        (".npz", {"occupancy": ~IDLE}, None),
        (".npz", {"power": DBM.T, "t": SLOTS / 10}, None),
        (".npz", {"Sxx": DBM.T, "f_hz": [-4e5, -3e5, -2e5, 1e5], "fc": 868e6}, None),
        (".npy", np.vstack([HERTZ, DBM]), HERTZ),
        (".npy", np.column_stack([HERTZ, DBM.T]), HERTZ),
        (".mat", VECTORS | {"fs": 100}, None),
        (".mat", {"log": {"rssi": DBM, "f": HERTZ}}, HERTZ),
    ],
)
def test_levels_and_states_in_arrays_give_the_band(tmp_path, suffix, arrays, frequencies_hz):
    path = saved(tmp_path, suffix, arrays)
    assert is_table(path, TableOptions())
    trace = read_trace(path)
    assert (trace.idle.tolist(), trace.frequencies_hz) == (IDLE.tolist(), frequencies_hz)


def test_of_two_matrices_one_must_be_named_and_an_array_that_is_left_out_is_told(tmp_path):
    path = saved(tmp_path, ".npz", {"before": DBM[::-1], "after": DBM})
    with pytest.raises(ScenarioError, match=r"(?s)several matrices.*--variable after"):
        run_survey(path, out=tmp_path / "a")
    survey = run_survey(path, Scenario(variable="after"), tmp_path / "b")
    assert [c.idle_share for c in survey.channels] == IDLE.mean(axis=0).tolist()
    with_more = saved(tmp_path, ".npz", VECTORS | {"rssi_ch15": DBM[:100, 0]})
    assert "not used: rssi_ch15" in " ".join(read_trace(with_more).notes)


NOISE = np.random.default_rng(1).normal(0, 100, 4000)


@pytest.mark.parametrize(
    "samples",
    [NOISE.view(complex), NOISE.reshape(-1, 2), NOISE.astype("i2"), (NOISE / 9 + 127).astype("u1")],
)
def test_samples_in_an_array_are_not_taken_for_levels(tmp_path, samples):
    assert not is_table(saved(tmp_path, ".npy", samples), TableOptions())


@pytest.mark.parametrize(("packing", "suffix"), [(gzip, "gz"), (bz2, "bz2"), (lzma, "xz")])
def test_a_compressed_table_is_read_and_a_damaged_one_is_refused(tmp_path, packing, suffix):
    path, packed = tmp_path / f"t.csv.{suffix}", packing.compress(wide().encode("utf-16"))
    path.write_bytes(packed)
    survey = run_survey(path, out=tmp_path / "a")
    assert [c.idle_share for c in survey.channels] == IDLE.mean(axis=0).tolist()
    path.write_bytes(packed[:-40])
    with pytest.raises(ScenarioError, match="damaged or cut short"):
        run_survey(path, out=tmp_path / "b")


def test_compressed_samples_are_still_refused_as_such(tmp_path):
    (path := tmp_path / "x_868M_1M.cs16.gz").write_bytes(
        gzip.compress(NOISE.astype("i2").tobytes())
    )
    with pytest.raises(ValueError, match="Decompress it first"):
        run_survey(path, out=tmp_path / "a")


@pytest.mark.parametrize(("suffix", "dtype"), [(".C16", "<i2"), (".C8", "i1")])
def test_a_portapacks_recording_has_its_settings_beside_it(tmp_path, suffix, dtype):
    (NOISE / 9).astype(dtype).tofile(path := tmp_path / f"BBD_0001{suffix}")
    path.with_suffix(".TXT").write_text("center_frequency=433920000\r\nsample_rate=500000")
    recording = open_recording(path)
    assert (recording.sample_rate_hz, recording.frequency_hz) == (500e3, 433.92e6)
    assert recording.length == 2000


def test_a_quoted_cell_may_hold_a_line_break_and_a_lone_quote_is_only_a_character(read):
    header = ",".join(f'"{name}\n(dBm)"' for name in CHANNELS)
    trace = read(f"{header}\n{text(None, *DBM.T)}")
    assert trace.labels == [f"{name} (dBm)" for name in CHANNELS]
    assert trace.idle.tolist() == IDLE.tolist()
    assert read(f'Whip of 5" on the roof\n{wide()}').idle.tolist() == IDLE.tolist()


@pytest.mark.parametrize("empty", [",", '"",""'])
def test_rows_of_empty_cells_are_slots_with_no_reading(tmp_path, empty):
    bits = markov([0.9] * 2, [0.1] * 2, 6000, seed=1).astype(int)
    is_empty = np.random.default_rng(1).random(6000) < 0.3
    rows = (empty if gone else f"{a},{b}" for (a, b), gone in zip(bits, is_empty, strict=True))
    (tmp_path / "t.csv").write_text("\n".join(["idle_0,idle_1", *rows, ""]))
    survey = run_survey(tmp_path / "t.csv", out=tmp_path / "out")
    assert (survey.channels[0].p01, survey.channels[0].p11) == pytest.approx((0.9, 0.1), abs=0.03)
    assert "row(s) of empty cells" in " ".join(survey.notes)


def test_where_rows_have_a_time_one_with_none_is_a_spacer_and_that_is_told(read):
    trace = read(wide().replace("\n10:03:00", "\n,,,,\n10:03:00"))
    assert (trace.idle.tolist(), trace.known.all()) == (IDLE.tolist(), True)
    assert "have no time or channel" in " ".join(trace.notes)
    assert "1 blank line(s)" in " ".join(read("1\n0\n\n1\n1\n").notes)


@pytest.mark.parametrize(
    ("name", "are_ones_idle"),
    [
        *(("ch{}_busy", False), ("busy_ch{}", False), ("wifi{}_occupied", False)),
        *(("ch{}_not_busy", True), ("ch{}NotBusy", True), ("ch{}_not_idle", False)),
        *(("ch{} (0 = busy)", True), ("ch{} (1=busy 0=idle)", False), ("ch{}_unused", True)),
        *(("ch{} isn't busy", True), ("!busy{}", True), ("ch{}_un_occupied", True)),
        *(("ch{} (0 when busy)", True), ("ch{}_in_use", False), ("Channel {} (busy)", False)),
        *(("idle_roof{}", True), ("busy_b{}", False)),
    ],
)
def test_a_header_says_what_a_one_means_only_as_a_person_would_read_it(read, name, are_ones_idle):
    trace = read(text([name.format(n) for n in range(4)], *(are_ones_idle == IDLE).astype(int).T))
    assert trace.idle.tolist() == IDLE.tolist()


@pytest.mark.parametrize(("comment", "bits"), [("1 = busy", 1 - BITS), ("a busy office", BITS)])
def test_of_a_comment_only_a_legend_says_what_a_one_means(read, comment, bits):
    assert read(f"# {comment}\n{text(CHANNELS, *bits.T)}").idle.tolist() == IDLE.tolist()


@pytest.mark.parametrize("axis", [0, 1])
def test_a_matrix_of_frequencies_and_levels_is_one_sweep(tmp_path, axis):
    hertz, is_idle = np.linspace(88e6, 108e6, 500), np.arange(500) % 100 > 9
    levels = np.where(is_idle, -100, -70) + np.random.default_rng(1).normal(0, 1, 500)
    path = saved(tmp_path, ".npy", np.stack([hertz, levels], axis))
    trace = read_trace(path)
    assert is_table(path, TableOptions())
    assert (trace.idle.tolist(), trace.frequencies_hz[0]) == ([is_idle.tolist()], 88e6)


def test_a_note_says_which_way_round_a_bare_matrix_is_taken(tmp_path):
    assert "Each row is treated as a slot" in str(read_trace(saved(tmp_path, ".npy", DBM)).notes)


def test_a_compressed_file_that_is_damaged_in_its_middle_is_refused(tmp_path):
    packed = lzma.compress(wide().encode())
    (path := tmp_path / "t.csv.xz").write_bytes(packed[:100] + bytes(20) + packed[120:])
    with pytest.raises(ScenarioError, match=r"damaged or cut short\. Copy it again"):
        read_trace(path)


@pytest.mark.parametrize(
    "names",
    [
        ["busy_road_ch1", "busy_road_ch2"],
        ["ch1_busy", "ch2_idle"],
        ["not_wifi_busy", "not_ble_busy"],
        ["ch1 (busy: 0)", "ch2 (busy: 0)"],
        ["ch1 (false = busy)", "ch2 (false = busy)"],
        ["ch1_clear_when_busy", "ch2_clear_when_busy"],
    ],
)
def test_a_header_that_leaves_it_in_doubt_is_refused_with_both_commands(read, names):
    with pytest.raises(ScenarioError, match=r"(?s)--traffic-ones idle.*--traffic-ones busy"):
        read(text(names, *BITS.T[:2]))


def test_one_sweep_whose_segments_overlap_is_never_taken_for_one_channel(read):
    megahertz = np.concatenate([start + 0.05 * np.arange(401) for start in (470, 489.963, 509.926)])
    levels = np.where((megahertz > 500) & (megahertz < 508), -60, -105) + NOISE[:1203] / 200
    sweep = text(None, megahertz.round(3), levels.round(2))
    with pytest.raises(ScenarioError, match=r"(?s)frequencies of one sweep.*--layout long"):
        read(sweep)
    trace = read(sweep, layout="long")
    assert (trace.idle.shape, trace.frequencies_hz[0]) == ((1, 1203), 470e6)
    assert trace.idle.mean() == pytest.approx(np.mean(levels < -80), abs=0.005)


def test_a_bare_column_that_is_taken_for_a_clock_is_told_of(read):
    assert "a time or an index, because its values increase (from 36000)" in " ".join(
        read(text(None, 36_000 + SLOTS, DBM[:, 0])).notes
    )


CELLS = ["-60.5", "-95", " -7e1", "+3", ".5", "nan", "-inf", "", "1e40", "-6_0", "#", "x", '"-60"']


@given(
    st.lists(st.lists(st.sampled_from(CELLS[:2] * 9 + CELLS), min_size=1, max_size=3), max_size=5)
)
def test_numpy_and_the_cell_by_cell_reader_make_the_same_of_any_lines(rows):
    block = grid.Block(7, [",".join(row) + "\n" for row in [["1", "2"], *rows]])
    if (quick := grid._all_at_once(block, ",", 2)) is not None:
        cells = enumerate((line.split(",") for line in block.lines), 7)
        slow = grid._cell_by_cell(cells, 2, grid._cell)
        np.testing.assert_equal(vars(quick), vars(slow))


def test_deep_in_a_long_plain_table_a_gap_is_a_gap_and_damage_is_named_by_its_line(read):
    lines = text(None, *np.tile(DBM, (100, 1)).T).splitlines(True)
    lines[20_000] = ",,,\n"
    trace = read("".join(lines) + "-60.1,-95.2,-95.0,-9")
    assert (len(trace.idle), np.flatnonzero(~trace.known.all(axis=1)).tolist()) == (
        40_000,
        [20_000],
    )
    assert trace.idle[-400:].tolist() == IDLE.tolist()
    lines[30_000] = "-60,oops,-95,-95\n"
    with pytest.raises(ScenarioError, match="line 30001, column 2 is 'oops'"):
        read("".join(lines))
