import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdr_app import Scenario, ScenarioError, simulate
from sdr_app.tables import read_trace
from tests.support import bounded

IDLE = np.random.default_rng(1).random((300, 3)) < [0.2, 0.9, 0.5]


def table(cell=lambda idle: str(int(idle)), delimiter=",", lead=lambda slot: [], newline="\n"):
    rows = ([*lead(slot), *map(cell, row)] for slot, row in enumerate(IDLE))
    return "".join(delimiter.join(row) + newline for row in rows)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("trace") / "band.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trace(path, **options).idle

    return read


FORMS = {
    "plain": table(),
    "spaces": table(delimiter="  "),
    "title, header, index": "Roof, day 2\n\nslot,a,b,c\n" + table(lead=lambda n: [str(n)]),
    "numbered header": ",0,1,2\n" + table(lead=lambda n: [str(n)]),
    "frequencies as header": "2405,2410,2415\n" + table(),
    "decimal commas": table(lambda i: f"{i:d},0", ";", lambda n: [f"{n / 100}".replace(".", ",")]),
    "timestamps": table(lead=lambda n: [f"2026-01-01 12:00:{n / 10:04.1f}"]),
    "words": table(lambda idle: "Idle" if idle else " BUSY", "\t"),
    "quoted booleans": table(lambda idle: f'"{idle}"'),
    "blank lines, empty column": table(newline=",\r\n\r\n"),
    "utf-16": table().encode("utf-16"),
    "legacy title": ("Café\n" + table()).encode("cp1252"),
    "comments, a broken index": "# a, b\n" + table(lead=lambda n: [str(n or "#REF!")]) + "# end\n",
    "dBm": table(lambda idle: "-95" if idle else "-60"),
    "dBm, header, time": "t;2405;2410;2415\n"
    + table(lambda idle: "\N{MINUS SIGN}95,5" if idle else "-60 dBm", ";", lambda n: [f"{n},5"]),
    "dBm, numbered header": "0,1,2\n" + table(lambda idle: "-95" if idle else "-60"),
    "units row": "slot,a,b,c\n-,-,-,-\n" + table(lead=lambda n: [str(n)]),
    "empty index": ",2405,2410,2415\n"
    + table(lambda i: "-95" if i else "-60", lead=lambda n: [""]),
    "total row": table(lambda i: "-95" if i else "-60", lead=lambda n: [str(n)]) + "Total,-9,-8,-7",
    **{
        f"sweep dated {when}": table(
            lambda idle: "-95" if idle else "-60",
            lead=lambda n, when=when: [when, "1e8,1.03e8,1e6,9"],
        )
        for when in ("2 Jan 2024,10:00:00", "45293,0.4167")
    },
    "numpy": table(lambda idle: f"{idle:.18e}", " "),
}


@pytest.mark.parametrize("form", FORMS)
def test_tables_as_people_save_them(read, form):
    assert np.array_equal(read(FORMS[form]), IDLE)


def test_ones_may_mean_busy_but_words_mean_themselves(read):
    assert np.array_equal(read(FORMS["plain"], ones_are_idle=False), ~IDLE)
    assert np.array_equal(read(FORMS["words"], ones_are_idle=False), IDLE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (table() + "1,x,0\n", "line 301, column 2 is 'x'"),
        (table() + "1,0\n1,0,1\n", "line 301 has 2 column"),
        (table() + "1,0,1,1\n", "line 301 has 4 column"),
        ("1,2,0\n" + table(), "line 1, column 2 is '2'"),
        (table(lambda idle: "quiet" if idle else "loud"), "no column contains states"),
    ],
    ids=range(6),
)
def test_what_would_be_a_guess_is_refused(read, content, message):
    with pytest.raises(ScenarioError, match=message):
        read(content)


SWEEP_WORDS = [
    "2026-01-01, 12:00:00, ",
    "0, 2e6, 1e6, 1, ",
    "2e6, 3e6, 1e-9, 1, ",
    "-9",
    "nan",
    ", ",
    "\n",
]
sweep_text = st.lists(st.sampled_from(SWEEP_WORDS), max_size=20).map("".join)


@given(st.binary(max_size=40) | st.text('01-9,; \t\n"#a', max_size=40) | sweep_text)
@bounded()
@pytest.mark.slow
def test_any_bytes_give_a_table_or_our_own_error(read, content):
    try:
        idle = read(content)
    except ScenarioError:
        return
    assert idle.ndim == 2


def test_a_simulation_on_a_trace_earns_what_the_trace_holds(tmp_path):
    (tmp_path / "band.csv").write_text(table())
    for policy, channel in [("fixed", 1), ("fixed:2", 2)]:
        result = simulate(Scenario(traffic=str(tmp_path / "band.csv"), policy=policy))
        assert (result.slots, result.throughput) == (300, pytest.approx(IDLE[:, channel].mean()))


def test_one_column_of_levels_with_decimal_commas(read):
    assert read("-95,5\n-60,25\n-95\n" * 20).T.tolist() == [[True, False, True] * 20]


def test_a_missing_cell_is_unknown_and_is_said_to_be(tmp_path):
    (tmp_path / "t.csv").write_text("1,0\n,0\n0,n/a\n1,1\n")
    trace = read_trace(tmp_path / "t.csv")
    assert trace.known.tolist() == [[1, 1], [0, 1], [1, 0], [1, 1]]
    assert trace.idle.tolist() == [[1, 0], [1, 0], [0, 0], [1, 1]]
    assert "2 cells are missing" in trace.notes[-1]


BAND = np.random.default_rng(2).random((40, 8)) < 0.6


def sweep_log(order, spelt="{:d}", repeat_last=False):
    """Eight 1 MHz bins from 100 MHz, in rows of two. The clock ticks in mid-sweep."""
    lines = []
    for idle in BAND:
        for row in order:
            levels = ["-80.0" if state else "-50.0" for state in idle[2 * row : 2 * row + 2]]
            edges = [spelt.format(10**8 + 2 * 10**6 * k) for k in (row, row + 1)]
            head = ["2026-01-01", f"12:00:{len(lines) // 3:02d}", *edges, "1000000.00", "20"]
            lines.append(", ".join(head + levels + levels[-1:] * repeat_last) + "\n")
    return "".join(lines)


@pytest.mark.parametrize(
    "text",
    [
        sweep_log([0, 1, 2, 3], repeat_last=True),
        sweep_log([0, 2, 1, 3]),
        sweep_log([0, 1, 2, 3], spelt="{:.1f}"),
        "My scan\n" + sweep_log([0, 1, 2, 3]).replace(", ", ";").replace(".", ","),
        sweep_log([0, 1, 2, 3]) + "2026-01-01, 12:01:00, 100000000, 1020",
    ],
    ids=["rtl_power", "hackrf_sweep", "soapy_power", "spreadsheet", "cut short"],
)
def test_power_sweeps(tmp_path, text):
    (tmp_path / "scan.csv").write_text(text)
    trace = read_trace(tmp_path / "scan.csv")
    assert np.array_equal(trace.idle, BAND)
    assert trace.frequencies_hz == [100.5e6 + 1e6 * k for k in range(8)]
    merged = read_trace(tmp_path / "scan.csv", threshold_db=-70, channels=4)
    assert np.array_equal(merged.idle, BAND[:, ::2] & BAND[:, 1::2])


@pytest.mark.parametrize("junk", ["-inf", "nan", "-1.#J", "-nan(ind)"])
def test_a_sweeps_non_numbers_are_gaps(tmp_path, junk):
    (tmp_path / "scan.csv").write_text(sweep_log([0, 1, 2, 3]).replace("-80.0", junk, 3))
    assert np.count_nonzero(~read_trace(tmp_path / "scan.csv").known) == 3


def test_by_default_the_threshold_lies_between_the_floor_and_the_signals(read):
    assert read("-95\n-94\n-95\n-85\n" * 20).T.tolist() == [[True, True, True, False] * 20]
