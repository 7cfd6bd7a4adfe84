"""Tables as loggers write them. Every one holds the same band, and must give it back."""

import re
import shlex
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdr_app import Scenario, ScenarioError
from sdr_app.scenario.traffic import trace_of
from tests.policy.test_estimation import markov

IDLE = markov([0.2] * 4, [0.8] * 4, 400, seed=1).astype(bool)
RNG = np.random.default_rng(1)
DBM = (np.where(IDLE, -95, -60) + RNG.normal(0, 0.5, IDLE.shape)).round(1)
CHANNELS = ["ch11", "ch12", "ch13", "ch14"]
HERTZ = [868.0e6, 868.2e6, 868.4e6, 868.6e6]
SLOTS = np.arange(400)
CLOCK = [f"10:{slot // 60:02}:{slot % 60:02}" for slot in SLOTS]
FLAG = (RNG.random(400) < 0.8).astype(int)
LATITUDE, LONGITUDE = (start + SLOTS % 50 * 1.1e-5 for start in (29.76043, -95.36981))
CELSIUS = (21 + RNG.normal(0, 0.3, 400)).round(1)


def text(header, *columns, delimiter=","):
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return "".join(f"{delimiter.join(map(str, row))}\n" for row in [*filter(None, [header]), *rows])


def wide(levels=DBM, names=CHANNELS):
    return text(["time", *names], CLOCK, *levels.T)


def long(header, times=SLOTS, keys=(11, 12, 13, 14), values=DBM, rows=slice(None), more=()):
    each_row = [np.repeat(times, 4)] if len(times) == 400 else [times] if len(times) else []
    columns = [*each_row, np.tile(keys, 400), values.ravel(), *more]
    return text(header, *(np.asarray(column)[rows] for column in columns))


def fftw(sweeps=DBM, hertz=HERTZ, comment="# frequency [Hz] power spectral density [dB/Hz]"):
    head = f"# rtl-power-fftw output\n# Acquisition start: 2026-01-01 10:00:00 UTC\n#\n{comment}\n"
    lines = ("".join(f"{f:.8e} {v}\n" for f, v in zip(hertz, s, strict=True)) for s in sweeps)
    return "".join(f"{head}{block}\n\n" for block in lines)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "my band.csv"

    def read(content, **settings):
        path.write_text(content)
        return trace_of(Scenario(traffic=str(path), **settings))

    return read


BY_CHANNEL = np.arange(1600).reshape(400, 4).T.ravel()
SHUFFLED = RNG.permuted(np.arange(1600).reshape(400, 4), axis=1).ravel()
LONG = ["timestamp", "channel", "rssi"]
FORMS = {
    "a flag": text(["time", *CHANNELS, "gps_fix"], CLOCK, *DBM.T, FLAG),
    "a flag with no known name": text([*"abcd", "good"], *DBM.T, FLAG),
    "a flag and no header": text(None, *DBM.T, FLAG),
    "a position": text(["lat", "lon", "temp_c", *"abcd"], LATITUDE, LONGITUDE, CELSIUS, *DBM.T),
    "a position and no header": text(None, LATITUDE, LONGITUDE, CELSIUS, *DBM.T),
    "temperature beside states": text(["Temp (C)", *"abcd"], CELSIUS, *IDLE.T.astype(int)),
    "milliseconds": text(["Time", "Milliseconds", *"abcd"], CLOCK, SLOTS * 337 % 1000, *DBM.T),
    "link quality": text(
        [*CHANNELS, "ch11_lqi", "noise floor"], *DBM.T, SLOTS % 7, DBM[:, 0] * 0 - 96
    ),
    "a mean": text([*CHANNELS, "Average"], *DBM.T, DBM.mean(axis=1)),
    "channel numbers": text([11, 12, 13, 14], *DBM.T),
    "channel numbers over states": text([1, 6, 11, 36], *IDLE.T.astype(int)),
    "a padded title": "Roof survey,,,,\nChannels,4,,,\n" + wide(),
    "bare hashes": "#\n#logger 2\n" + wide().replace("\n10:03:00", "\n#\n10:03:00"),
    "the header again": wide().replace("\n10:03:00", "\ntime,ch11,ch12,ch13,ch14\n10:03:00"),
    "numpy's header": text(["#", "lon", *CHANNELS], LONGITUDE.round(1), *DBM.T, delimiter=" "),
    "R's header": text(CHANNELS, SLOTS + 1, *DBM.T, delimiter=" "),
    "a delimiter at each row's end": wide().replace("\n", ",\n").replace("ch14,", "ch14"),
    "an unnamed last column": wide().replace("\n", ",OK\n").replace("ch14,OK", "ch14"),
    "Arduino's timestamps": "".join(
        f"12:00:00.123 -> {row}" for row in text(None, *DBM.T).splitlines(True)
    ),
    "a reference level": text([*CHANNELS, "ref_level"], *DBM.T, DBM[:, 0] + 3),
    "the best channel": text([*CHANNELS, "best_channel"], *DBM.T, 11 + DBM.argmin(axis=1)),
    "a clamped floor": wide(np.where(IDLE, -100, DBM + SLOTS[:, None] % 9)),
    "full-width digits": wide().translate({ord(c): ord(c) + 0xFEE0 for c in "0123456789-"}),
    "a cut first row": "5.1,-60.2\n" + text(None, *DBM.T),
    "long, no header, one more column": long(None, more=[np.arange(1600) * 7 % 31 + 70]),
    "long, as pandas melts": long(["slot", "variable", "value"], keys=CHANNELS, rows=BY_CHANNEL),
    "long, a scan slower than its clock": long(LONG, np.arange(1600) * 6 // 10),
    "a cut last row": wide() + "10:06:40,-95.1,-9",
    "a cut last cell": wide() + "10:06:40,-95.1,-95.0,-95.0,-9",
    "no end to the last line": wide().rstrip(),
    "ones that the header calls busy": wide(1 - IDLE, [f"{name}_busy" for name in CHANNELS]),
    "milliwatts": wide(10 ** (DBM / 10)),
    "power in counts": wide(10 ** (DBM / 10 + 11)),
    "milliwatts by the header": wide(10 ** (DBM / 10 + 8), [f"{name} (mW)" for name in CHANNELS]),
    "RSSI with no sign": wide(-DBM, [f"rssi_{name}" for name in CHANNELS]),
    "dB over a microvolt": wide(DBM + 107, [f"{name} dBµV" for name in CHANNELS]),
    "long": long(LONG, 1_700_000_000 + SLOTS),
    "long, of states": long(["slot", "channel", "idle"], keys=range(4), values=IDLE.astype(int)),
    "long, no header": long(None),
    "long, no time": long(LONG[1:], times=()),
    "long, a time for each row": long(LONG, np.arange(1600) * 0.013),
    "long, a coarse clock": long(LONG, SLOTS // 5),
    "long, ISO times": long(LONG, [f"2026-01-01T{time}Z" for time in CLOCK]),
    "long, named channels": long(LONG, keys=["north", "east", "south", "west"]),
    "long, more columns": long([*LONG, "lqi", "crc_ok"], more=[np.arange(1600) % 9, np.ones(1600)]),
    "long, channel by channel": long(LONG, CLOCK, rows=BY_CHANNEL),
    "long, in any order": long(LONG, rows=SHUFFLED),
    "long, in any order with no time": long(LONG[1:], times=(), rows=SHUFFLED),
    "long, newest first": long(LONG, rows=slice(None, None, -1)),
    "long, unknown names": long(["wann", "kanal", "pegel"]),
    "fftw": fftw(),
    "fftw with no comments": re.sub("#.*\n", "", fftw()),
    "fftw with decimal commas": fftw().replace(".", ","),
    "rows": text(None, *IDLE.astype(int)),
    "rows of levels": text(None, *DBM),
    "rows with labels": text(None, CHANNELS, *DBM),
    "rows under times": "My log\n" + text(["channel", *CLOCK], [11, 12, 13, 14], *DBM),
    "rows as pandas writes": text(["", *SLOTS], range(4), *DBM),
}


@pytest.mark.parametrize("form", FORMS)
def test_it_gives_the_band_back(read, form):
    trace = read(FORMS[form])
    assert np.array_equal(trace.idle, IDLE)
    assert (trace.known.all(), trace.warning) == (True, None)


@pytest.mark.parametrize(
    ("form", "labels"),
    [
        ("channel numbers", ["11", "12", "13", "14"]),
        ("channel numbers over states", ["1", "6", "11", "36"]),
        ("a padded title", CHANNELS),
        ("numpy's header", CHANNELS),
        ("R's header", CHANNELS),
        ("long", ["11", "12", "13", "14"]),
        ("rows with labels", CHANNELS),
    ],
)
def test_labels_are_kept_and_are_not_frequencies(read, form, labels):
    trace = read(FORMS[form])
    assert (trace.labels, trace.frequencies_hz) == (labels, None)


RF_EXPLORER = (
    "RF Explorer CSV data file\nStart Frequency: 868MHZ\nTotal data entries: 400\n"
    + text(
        ["Sweep", "Date", "Time", "Milliseconds", *(f"{hz / 1e6:08.3f}" for hz in HERTZ)],
        *(SLOTS, ["1/2/2026"] * 400, CLOCK, [f".{slot * 337 % 1000:03}" for slot in SLOTS], *DBM.T),
        delimiter="\t",
    )
)


@pytest.mark.parametrize(
    "content",
    [
        RF_EXPLORER,
        wide(names=[f"rssi_{hz / 1e6:g}MHz" for hz in HERTZ]),
        wide(names=[f"{hz:.0f}" for hz in HERTZ]),
        wide(names=[f"rssi_{hz / 1e6:.1f}MHz".replace(".", "_") for hz in HERTZ]),
        wide(names=[f'"{hz / 1e3:,.0f} kHz"' for hz in HERTZ]),
        text(None, HERTZ, *DBM),
        fftw(),
        long(["time", "Freq (kHz)", "Level (dBm)"], keys=np.array(HERTZ) / 1e3),
        long([*LONG, "frequency"], more=[np.tile(HERTZ, 400)]),
        text(["MHz", *SLOTS], np.array(HERTZ) / 1e6, *DBM),
    ],
    ids=range(10),
)
def test_frequencies_are_read_with_their_unit(read, content):
    trace = read(content)
    assert np.array_equal(trace.idle, IDLE)
    assert trace.frequencies_hz == HERTZ


@pytest.mark.parametrize("comment", ["# frequency [Hz] power [dB]", ""])
def test_one_sweep_is_one_slot_of_many_bins(read, comment):
    busy = (np.arange(512) // 100) == 2
    trace = read(fftw([np.where(busy, -60, -95)], 868e6 + 2e3 * np.arange(512), comment))
    assert np.array_equal(trace.idle, [~busy])
    merged = read(fftw([np.where(busy, -60, -95)], 868e6 + 2e3 * np.arange(512)), channels=4)
    assert merged.idle.tolist() == [[True, False, False, True]]


@pytest.mark.parametrize("start", [0, 0.5, 1_700_000_000, 1_700_000_000_000])
def test_one_channel_beside_its_times_is_no_sweep(read, start):
    assert np.array_equal(read(text(None, start + 60 * SLOTS, DBM[:, 0])).idle, IDLE[:, :1])


@pytest.mark.parametrize("times", [SLOTS, np.arange(1600) * 0.013, ()], ids=range(3))
def test_a_missing_row_of_a_long_table_is_a_gap_and_moves_nothing(read, times):
    kept = np.ones(1600, bool)
    kept[[40, 403, 801, 802]] = False
    trace = read(long(LONG[-2 - bool(len(times)) :], times, rows=kept))
    assert np.array_equal(trace.known.ravel(), kept)
    assert np.array_equal(trace.idle[trace.known], IDLE.ravel()[kept])


def test_a_channel_that_starts_late_or_never_keeps_its_place(read):
    levels = DBM.astype(object)
    levels[:390, 1] = levels[:, 2] = ""
    trace = read(wide(levels))
    assert trace.known.sum(axis=0).tolist() == [400, 10, 0, 400]
    assert np.array_equal(trace.idle[:, 3], IDLE[:, 3])


@pytest.mark.parametrize(
    ("marker", "sign"), [(-128, 1), (-999, 1), (0, 1), (-1, 1), (127, 1), (-150, 1), (0, -1)]
)
def test_a_marker_for_no_reading_is_a_gap(read, marker, sign):
    is_gap = np.random.default_rng(2).random(IDLE.shape) < 0.125
    content = wide(np.where(is_gap, marker, sign * DBM), [f"rssi {name}" for name in CHANNELS])
    for trace in (read(content), read(content, no_reading=marker)):
        assert np.array_equal(trace.known, ~is_gap)
        assert np.array_equal(trace.idle[~is_gap], IDLE[~is_gap])
    assert read(content, no_reading="none").known.all()


def test_a_marker_that_may_be_the_only_quiet_level_is_kept_with_a_warning(read):
    trace = read(wide(np.where(IDLE, -128, DBM)))
    assert np.array_equal(trace.idle, IDLE)
    assert "--no-reading -128" in trace.warning


def test_a_marker_among_states_is_refused_until_it_is_named(read):
    content = wide(np.where(SLOTS[:, None] % 7 == 3, -1, IDLE))
    with pytest.raises(ScenarioError, match="--no-reading -1"):
        read(content)
    assert read(content, no_reading=-1).known.sum() == 4 * (400 - 57)


def test_levels_that_may_have_lost_their_sign_get_a_warning_and_not_a_guess(read):
    assert "--units minus-db" in read(wide(-DBM)).warning
    for levels, units in ((-DBM, "minus-db"), (DBM + 130, "db")):
        trace = read(wide(levels), units=units)
        assert (np.array_equal(trace.idle, IDLE), trace.warning) == (True, None)


def test_linear_power_is_ten_decibels_to_a_factor_of_ten(read):
    milliwatts = np.where(IDLE, 1e-9, 1e-6)
    trace = read(wide(milliwatts), units="linear", threshold_db=-75)
    assert trace.floors_db == pytest.approx([-90] * 4)
    assert np.array_equal(trace.idle, IDLE)


def test_a_band_that_is_mostly_always_busy_gets_the_floor_of_the_rest(read):
    content = wide(np.c_[DBM[:, 0], np.full((400, 3), -62.0)])
    trace = read(content)
    assert np.array_equal(trace.idle, IDLE & [True, False, False, False])
    assert "channels 1, 2, 3 always busy" in " ".join(trace.notes)
    assert "always busy" not in " ".join(read(content, threshold_db=-80).notes)


def test_a_radio_that_dwells_on_each_channel_has_a_slot_for_each_row(read):
    trace = read(text(LONG[1:], 11 + np.arange(400) // 10 % 4, DBM[:, 0]))
    assert np.array_equal(trace.idle[trace.known], IDLE[:, 0])
    assert trace.known.sum(axis=1).tolist() == [1] * 400


def test_a_few_spectra_stay_rows_with_a_hint(read):
    spectra = np.tile(np.where(np.arange(200) // 20 == 3, -60, -95), (5, 1))
    trace = read(text(None, *spectra.T))
    assert trace.idle.shape == (5, 200)
    assert "--layout rows" in " ".join(trace.notes)
    assert read(text(None, *spectra.T), layout="rows").idle.shape == (200, 5)


@pytest.mark.parametrize(
    ("content", "channels"),
    [
        (text(["rssi", "idle"], DBM[:, 0], IDLE[:, 0].astype(int)), [1, 1]),
        (text([*CHANNELS[:3], "roof top"], *DBM.T), [3, 4, 1]),
        (text(None, DBM[:, 0] * 0 - 122.4, *DBM.T), [4, 5]),
        (long([*LONG, "rssi_b"], more=[DBM.ravel()]), [4, 4, 2]),
        (text(["temp", "lon"], CELSIUS, LONGITUDE), [2, 1]),
        (text(None, 868 + SLOTS / 8, DBM[:, 0]), [400, 1]),
        (long(None, np.arange(1600), rows=RNG.random(1600) < 0.4), [4, 1]),
        (text([f"{c}_{of}" for of in ("avg", "max") for c in CHANNELS], *DBM.T, *DBM.T), [4, 4]),
    ],
    ids=range(8),
)
def test_an_ambiguous_table_is_refused_with_commands_that_each_settle_it(read, content, channels):
    with pytest.raises(ScenarioError, match="Choose an interpretation") as refusal:
        read(content)
    found = []
    for command in re.findall("`(.*?)`", str(refusal.value)):
        _, _, path, *flags = shlex.split(command)
        assert path.endswith("/my band.csv")
        settings = {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
        found.append(read(content, **settings).idle.shape[1])
    assert found == channels


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [("CH14,ch11", [3, 0]), ("2..4", [0, 1, 2]), ([3, 5], [1, 3]), ("ch11,3-4", [0, 1, 2])],
)
def test_columns_are_chosen_by_name_or_number(read, columns, chosen):
    trace = read(wide(), columns=columns)
    assert np.array_equal(trace.idle, IDLE[:, chosen])
    assert "(from --columns)" in trace.reading.in_words()


def test_a_number_that_names_a_column_is_its_name(read):
    assert np.array_equal(read(text([4, 3, 2, 1], *DBM.T), columns="1,2").idle, IDLE[:, [3, 2]])


@pytest.mark.parametrize(
    ("content", "settings", "words"),
    [
        (wide(), {"columns": "ch9"}, "no column 'ch9'.*time, ch11"),
        (wide(), {"columns": "time"}, "line 2, column 1 is 'a time'"),
        (FORMS["a flag"], {"columns": "2..6"}, "names both .* power levels and .* states"),
        (wide(), {"units": "linear"}, "negative values"),
        (long([*LONG, "node"], more=[np.arange(1600) // 4 % 2 + 7]), {}, "several receivers"),
        (long(LONG).replace("\n7,12,", "\n7,,"), {}, "line 31 has no valid value in the channel"),
        (wide((100 * DBM).round()), {}, "tenths or hundredths"),
        (FORMS["a flag"].replace(",-", ",dBm:-"), {}, "Column ch14 contains text such as 'dBm:-"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, content, settings, words):
    with pytest.raises(ScenarioError, match=words):
        read(content, **settings)


CELLS = ["time", "channel", "rssi", "freq", "ch1", "0", "1", "11", "-95", "-128", "8.68e8", "idle"]
CELLS += ["", "-", "10:00:01", "1e-9", "#", "node"]
rows = st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4).map(",".join), max_size=6)
options = st.fixed_dictionaries(
    {},
    optional={
        "layout": st.sampled_from(["wide", "long", "rows"]),
        "columns": st.sampled_from(["1", "1,2", "rssi", "2..3"]),
        "units": st.sampled_from(["db", "minus-db", "linear"]),
        "no_reading": st.sampled_from(["none", -128, 0]),
    },
)


@given(rows, st.integers(1, 3), options)
def test_any_table_gives_a_trace_or_an_error_in_our_own_words(read, lines, repeats, settings):
    try:
        trace = read("\n".join(lines[:1] + lines[1:] * repeats), **settings)
    except ScenarioError as error:
        assert str(error).endswith(".")  # noqa: PT017
    else:
        assert trace.idle.shape == trace.known.shape


@pytest.mark.parametrize("content", [wide(), long(LONG[1:], times=())], ids=["wide", "long"])
def test_memory_grows_no_faster_than_the_table(read, content):
    header, _, body = content.partition("\n")
    peaks = []
    for repeats in (5, 20):
        tracemalloc.start()
        assert len(read(f"{header}\n{body * repeats}").idle) == 400 * repeats
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 4.2 * peaks[0]
    assert peaks[1] < 20 * 20 * len(body)


def test_a_header_alone_is_refused_whatever_the_layout(read):
    with pytest.raises(ScenarioError, match="contains no values"):
        read("time,time", layout="long", columns="1,2")
