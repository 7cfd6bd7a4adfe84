"""Sweeps that are not a row each: blocks of lines, hackrf_sweep's binary log, and one vector."""

import struct

import numpy as np
import pytest

from sdr_app import Scenario, ScenarioError, run, run_survey
from sdr_app.tables import TableOptions, read_trace
from sensing import RecordingError
from tests.sdr_app.tables.test_table_layouts import CLOCK, DBM, HERTZ, IDLE, text, wide

MEGAHERTZ = [hz / 1e6 for hz in HERTZ]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "log.txt").write_text(content)
        return read_trace(tmp_path / "log.txt", options=TableOptions(**options))

    return read


def blocks(block):
    sweeps = zip(CLOCK, DBM.tolist(), strict=True)
    return "".join(block(f"2026-03-01 {time}.013000", levels) for time, levels in sweeps)


def joined(values, delimiter=","):
    return delimiter.join(map(str, values))


FORMS = {
    "printed lists": lambda time, levels: f"{time}\n{MEGAHERTZ}\n{levels}\n\n\n",
    "with labels": lambda time, levels: f"{time}\nFrequencies: {MEGAHERTZ}\nRSSI: {levels}\n",
    "labels, no brackets": lambda time, levels: (
        f"Time: {time}\nFreqs: {joined(MEGAHERTZ)}\nPower: {joined(levels)}\n"
    ),
    "one tuning": lambda time, levels: f"{time}\ncentre 868 MHz\n{MEGAHERTZ}\n{levels}\n",
    "numpy's": lambda time, levels: f"{time}\n{np.array(MEGAHERTZ)}\n{np.array(levels)}\n",
    "plain": lambda time, levels: f"Sweep\n{time}\n---\n{joined(HERTZ)}\n{joined(levels)}\n",
    "semicolons": lambda time, levels: f"{time}\n{joined(HERTZ, ';')}\n{joined(levels, ';')}\n",
    "a line a bin": lambda time, levels: f"{time}\n{text(None, HERTZ, levels)}",
    "a line a bin, spaced": lambda time, levels: (
        f"{time}\n{text(None, HERTZ, levels, delimiter=' ')}\n"
    ),
    "a header in each": lambda time, levels: f"{time}\n{text(['freq', 'dBm'], HERTZ, levels)}",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_block_of_lines_is_one_sweep_with_its_time(read, form):
    trace = read(blocks(FORMS[form]))
    assert (trace.idle.tolist(), trace.frequencies_hz) == (IDLE.tolist(), HERTZ)
    assert trace.times_s == pytest.approx(np.arange(400))


def test_a_retune_late_in_a_long_log_is_seen(read):
    block = "centre {} MHz\n[-95.1, -60.2, -94.8, -95.5]\n"
    with pytest.raises(ScenarioError, match="different frequencies"):
        read(block.format(868) * 1100 + block.format(915) * 400)


def test_a_time_in_a_comment_is_no_header(read):
    trace = read(
        blocks(lambda time, levels: f"# {time}\n{text(None, HERTZ, levels, delimiter=' ')}")
    )
    assert (trace.idle.tolist(), trace.frequencies_hz) == (IDLE.tolist(), HERTZ)


def test_blocks_need_no_frequencies_and_the_last_may_be_cut_short(read):
    trace = read(
        blocks(lambda time, levels: f"{time}\n{levels}\n") + "2026-03-01 10:06:40\n[-95.1,"
    )
    assert (trace.idle.tolist(), trace.frequencies_hz) == (IDLE.tolist(), None)


@pytest.mark.parametrize(
    ("block", "words"),
    [
        (lambda time, levels: f"{time}\n{levels}\n{levels[::-1]}\n", "several lines of values"),
        (lambda time, levels: f"{time}\n{joined(levels, chr(10))}\n", "the other lines have 1"),
        (
            lambda time, levels: f"{time}\n{[f + int(time[17:19]) for f in MEGAHERTZ]}\n{levels}\n",
            "several lines of values",
        ),
        (
            lambda time, levels: f"{time} centre {868 + int(time[18]) % 2} MHz\n{levels}\n",
            "different frequencies or channels",
        ),
        (lambda time, levels: f"Channel {time[18]}\n{levels}\n", "different frequencies"),
    ],
    ids=["two traces", "lone values", "frequencies that move", "two bands", "channels"],
)
def test_blocks_that_we_cannot_be_sure_of_are_refused(read, block, words):
    with pytest.raises(ScenarioError, match=words):
        read(blocks(block))


def test_short_lines_that_come_at_no_regular_interval_are_not_passed_over(read):
    lines = wide().splitlines(True)
    for line in (20, 57, 130, 161, 300):
        lines[line] = "10:00:00,-95\n"
    with pytest.raises(ScenarioError, match="line 21 has 2 column"):
        read("".join(lines))


BAND = np.random.default_rng(1).random((60, 20)) < 0.7
LEVELS = np.where(BAND, -80, -50) + np.random.default_rng(2).normal(0, 0.5, BAND.shape)
RECORDS = [  # Each tuning gives two segments of 5 MHz, which lie 10 MHz apart.
    (2_400_000_000 + 5_000_000 * segment, sweep[5 * segment : 5 * segment + 5])
    for sweep in LEVELS.astype("<f4")
    for segment in (0, 2, 1, 3)
]
BINARY = b"".join(
    struct.pack("<IQQ", 16 + levels.nbytes, low_hz, low_hz + 5_000_000) + levels.tobytes()
    for low_hz, levels in RECORDS
)


@pytest.mark.parametrize("tail", [b"", BINARY[:7], BINARY[:30]], ids=len)
def test_hackrf_sweeps_binary_log_reads_as_its_text_does(tmp_path, read, tail):
    as_text = read(
        "".join(
            f"2026-03-01, 10:00:00, {low}, {low + 5_000_000}, 1000000.00, 20, {joined(levels)}\n"
            for low, levels in RECORDS
        )
    )
    (path := tmp_path / "scan.bin").write_bytes(BINARY + tail)
    survey = run_survey(path, out=tmp_path / "s")
    assert [c.idle_share for c in survey.channels] == BAND.mean(axis=0).tolist()
    assert [c.frequency_hz for c in survey.channels] == as_text.frequencies_hz
    assert ("is incomplete" in " ".join(survey.notes)) == bool(tail)


@pytest.mark.parametrize("level", [-np.inf, np.inf])
def test_an_infinite_level_in_it_is_a_gap(tmp_path, level):
    path, traces = tmp_path / "scan.bin", []
    for first in (level, np.nan):
        path.write_bytes(BINARY[:20] + struct.pack("<f", first) + BINARY[24:])
        traces.append(read_trace(path))
    infinite, missing = traces
    assert not infinite.known[0, 0]
    assert np.array_equal(infinite.idle, missing.idle)


def test_it_is_never_played_as_samples_nor_read_past_a_place_that_is_no_record(tmp_path):
    (path := tmp_path / "scan.bin").write_bytes(BINARY)
    with pytest.raises(RecordingError, match="log of hackrf_sweep"):
        run(Scenario(radio=str(path), format="cs8", sample_rate_hz=20e6), tmp_path / "r")
    path.write_bytes(BINARY[:400] + BINARY[403:])
    with pytest.raises(ScenarioError, match="no valid record at byte 400"):
        read_trace(path)


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".txt"])
@pytest.mark.parametrize(("bins", "channels"), [(500, 500), (6000, 4096)])
def test_one_vector_may_be_one_sweep_and_layout_rows_reads_it_so(tmp_path, suffix, bins, channels):
    levels = np.where(np.arange(bins) < bins / 10, -60, -100)
    levels = levels + np.random.default_rng(1).normal(0, 0.5, bins)
    save = {".npy": np.save, ".npz": np.savez, ".txt": np.savetxt}[suffix]
    save(path := tmp_path / f"psd{suffix}", levels)
    over_time = read_trace(path)
    assert over_time.idle.shape == (bins, 1)
    assert "If it is one sweep over frequency, give --layout rows" in " ".join(over_time.notes)
    sweep = read_trace(path, options=TableOptions(layout="rows"))
    assert sweep.idle.shape == (1, channels)
    assert sweep.idle.mean() == pytest.approx(0.9, abs=0.005)
