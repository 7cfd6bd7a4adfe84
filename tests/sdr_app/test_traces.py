import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdr_app import Scenario, ScenarioError, simulate
from sdr_app.traces import read_trace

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
        (table() + "1,,0\n", "line 301, column 2 is ''"),
        (table() + "1,0\n", "line 301, column 3"),
        (table() + "1,0,1,1\n", "line 301 has 4 columns"),
        ("1,2,0\n" + table(), "line 1, column 2 is '2'"),
        (table(lambda idle: "-90" if idle else "-60"), "no column holds 0/1"),
    ],
    ids=range(6),
)
def test_what_would_be_a_guess_is_refused(read, content, message):
    with pytest.raises(ScenarioError, match=message):
        read(content)


@given(st.binary(max_size=40) | st.text('01,; \t\n"#a', max_size=40))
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
