"""A table of states or levels, in any layout: from its cells to a value for each slot and channel.

1. `grid` reads every cell, and `transposing` turns the table round if its channels are in rows.
2. `headings` takes off the titles and the header.
3. `long` looks for a column that says which channel each row is of.
4. `choosing` picks the columns that were measured, by `names` and `columns` together.
5. `units` puts levels in dB.
"""

import re
from dataclasses import replace

import numpy as np

from sdr_app.scenario.tables import long, transposing
from sdr_app.scenario.tables.cells import Rows
from sdr_app.scenario.tables.choosing import as_flag, channel_columns, listed, stated_columns
from sdr_app.scenario.tables.columns import Column, Shape, describe
from sdr_app.scenario.tables.grid import ABSENT, BUSY, IDLE, MISSING, NUMBER, Array, Grid, read_grid
from sdr_app.scenario.tables.headings import Headed, without_headings
from sdr_app.scenario.tables.names import Meaning, frequencies_in, words_in
from sdr_app.scenario.tables.table import AmbiguousTable, Table, TableOptions
from sdr_app.scenario.tables.times import times_s
from sdr_app.scenario.tables.units import in_decibels
from sensing.files.reading import Fact

_MOST_COLUMNS = 2**17


def read_table(rows: Rows, ones: str | None, options: TableOptions) -> Table:
    """Read a table. `ones` is `idle` or `busy`, or None to go by the header."""
    grid, notes = read_grid(rows), []
    if options.layout == "rows" or (not options.layout and transposing.has_channels_in_rows(grid)):
        grid = transposing.without_titles(grid).transposed()
        if not options.layout:
            notes.append("Each row is taken as a channel. If it is a slot, give --layout wide.")
    elif not options.layout and transposing.is_squat(grid):
        notes.append("Each row is taken as a slot. If rows are channels, give --layout rows.")
    if grid.kinds.shape[1] > _MOST_COLUMNS:
        raise ValueError(
            f"it has over {_MOST_COLUMNS:,} columns. If they are slots, give --layout rows."
        )

    headed = without_headings(grid, rows)
    columns = describe(headed.data, headed.names, options.no_reading)
    keys, chosen = _keys_and_values(headed.data, columns, rows.comment, options)
    if not options.columns:
        _refuse_several_sensors(headed.data, columns)
    table = _values_of(headed, chosen, ones, options)
    if not len(table.values):
        raise ValueError("it holds no values. Check the file.")

    origin = (
        "--columns"
        if options.columns
        else "its header and values"
        if headed.names
        else "its values"
    )
    facts = [
        Fact("rows" if grid.is_transposed else "columns", listed(chosen), origin),
        *table.facts,
    ]
    used = {column.index for column in (*keys, *chosen)}
    if unused := [
        c for c in columns if c.index not in used and c.is_measured and not options.columns
    ]:
        notes.append(f"Not taken for a channel: {listed(unused)}. --columns chooses others.")
    table = replace(table, facts=tuple(facts), notes=(*headed.data.notes, *notes, *table.notes))
    table = replace(table, times_s=times_s(headed.data, columns, headed.units))
    if keys:
        return _spread(table, headed.data, keys, columns)
    labels = [column.name for column in chosen] if headed.names else None
    unit = f"{headed.units} {columns[0].name if columns[0].meaning is Meaning.KEY else ''}"
    kind = f"a table with a {'column' if grid.is_transposed else 'row'} for each slot"
    return replace(
        table, kind=kind, labels=labels, frequencies_hz=frequencies_in(labels or (), unit)
    )


def _keys_and_values(
    grid: Grid, columns: list[Column], comment: str, options: TableOptions
) -> tuple[list[Column], list[Column]]:
    """Choose the columns that say which channel a row is of, if any do, and the measured ones."""
    stated = stated_columns(columns, options.columns) if options.columns else None
    keys: list[Column] = []
    if options.layout == "long" and stated and len(stated) == 2:
        return stated[:1], stated[1:]
    if options.layout == "long":
        unnamed = long.with_few_values(grid, columns)[:1] or columns[-2:-1]
        named = [column for column in columns if column.meaning is Meaning.KEY]
        if not (keys := named or unnamed):
            raise ValueError("it has only one column. Drop --layout long.")
    elif not (options.layout or grid.is_transposed):
        keys = long.key_columns(grid, columns, comment)

    of_keys = {key.index for key in keys}
    rest = [column for column in stated or columns if column.index not in of_keys]
    chosen = rest if stated and rest else channel_columns(rest)
    if len(chosen) == 1 and not (keys or stated or options.layout or grid.is_transposed):
        _refuse_possible_key(grid, columns, chosen[0])
    if keys and len(chosen) > 1:
        are_numbered = all(re.search(r"\d\d|ch\w*\W?\d", c.name, re.IGNORECASE) for c in chosen)
        if are_numbered or all(key.is_constant for key in keys):
            return [], chosen
        raise AmbiguousTable(
            f"column {keys[0].label} seems to say which channel each row is of, but a row has "
            f"several readings ({listed(chosen)})",
            as_flag(chosen[:1], columns),
            ["--layout", "wide", *as_flag(chosen, columns)],
        )
    return keys, chosen


def _refuse_possible_key(grid: Grid, columns: list[Column], reading: Column) -> None:
    """Beside one column of readings, another with few values may say which channel each is of."""
    for column in long.with_few_values(grid, columns):
        if column is not reading:
            raise AmbiguousTable(
                f"column {column.label} may say which channel each row is of, or may not matter",
                ["--layout", "long", "--columns", f"{column.label},{reading.label}"],
                ["--columns", reading.label],
            )


def _refuse_several_sensors(grid: Grid, columns: list[Column]) -> None:
    for column in columns:
        values = grid.values[:, column.index]
        is_sensor = column.meaning is Meaning.SENSOR and not column.is_like_dbm
        if is_sensor and np.count_nonzero(np.abs(np.diff(values)) > 0) > len(values) / 100 + 1:
            raise ValueError(
                f"by its column {column.label}, it mixes the readings of several receivers. Keep "
                f"one's rows; or if each is a channel, give --layout long --columns {column.label},"
                "READING."
            )


def _values_of(
    headed: Headed, chosen: list[Column], ones: str | None, options: TableOptions
) -> Table:
    """Take the chosen columns' cells, of which every one must be a reading or a gap."""
    grid, indices = headed.data, [column.index for column in chosen]
    kinds, values = grid.kinds[:, indices], grid.values[:, indices].astype(np.float32)
    if isinstance(options.no_reading, float):
        is_marked = (kinds == NUMBER) & (values == np.float32(options.no_reading))
        kinds[is_marked], values[is_marked] = MISSING, np.nan
    headings = " ".join([*(column.name for column in chosen), headed.units])
    shapes = {column.shape for column in chosen} - {Shape.EMPTY}
    if Shape.STATES in shapes and len(shapes) > 1 and not options.units:
        raise ValueError("--columns names both levels and states. Choose one kind.")
    is_number = kinds == NUMBER
    if options.units or shapes != {Shape.STATES}:
        _refuse_odd_cells(grid, indices, is_number | (kinds == MISSING))
        levels = in_decibels(values, headings, options)
        notes, facts = tuple(levels.notes), tuple(levels.facts)
        return Table("", levels.values, True, notes=notes, facts=facts, warning=levels.warning)

    is_bit = is_number & ((values == 0) | (values == 1))
    _refuse_odd_cells(grid, indices, is_bit | np.isin(kinds, (MISSING, IDLE, BUSY)))
    meaning, origin = (ones, "--traffic-ones") if ones else _meaning_of_ones(words_in(headings))
    values = 1 - values if meaning == "busy" else values
    values[kinds == IDLE], values[kinds == BUSY] = 1, 0
    if not is_bit.any():
        return Table("", values, False, facts=(Fact("states as", "words", "its values"),))
    other = "busy" if meaning == "idle" else "idle"
    note = f"1 is taken as {meaning}. If it is {other}, give --traffic-ones {other}."
    return Table("", values, False, notes=(note,), facts=(Fact("1 means", meaning, origin),))


def _meaning_of_ones(words: set[str]) -> tuple[str, str]:
    is_busy, is_idle = (
        words & {"busy", "occupied", "occ", "active", "used"},
        words & {"idle", "free"},
    )
    if bool(is_busy) != bool(is_idle):
        return "busy" if is_busy else "idle", "its header"
    return "idle", "our default"


def _refuse_odd_cells(grid: Grid, indices: list[int], is_good: Array) -> None:
    width = grid.kinds.shape[1]
    if not (is_odd := ~is_good.all(axis=1) | (grid.widths > width)).any():
        return
    row = int(is_odd.argmax())
    column, line = indices[int(is_good[row].argmin())], grid.lines[row]
    if grid.widths[row] > width or grid.kinds[row, column] == ABSENT:
        raise ValueError(f"line {line} has {grid.widths[row]} columns, not {width}. Correct it.")
    place = f"column {line} of row" if grid.is_transposed else f"line {line}, column"
    text = grid.text(row, column)[:40]
    marker = f", or if it stands for no reading give --no-reading {text}"
    raise ValueError(
        f"{place} {column + 1} is {text!r}, unlike the rest of its channel. Correct it, or leave "
        f"it empty{marker * bool(grid.kinds[row, column] == NUMBER)}."
    )


def _spread(table: Table, grid: Grid, keys: list[Column], columns: list[Column]) -> Table:
    """Give each channel of a long table its own column."""
    tuned = next(filter(long.is_frequency, keys), keys[0])
    named = next((key for key in keys if not long.is_frequency(key)), tuned)
    arranged = long.arrange(grid, tuned, columns)
    labels, centres = (
        [grid.text(row, c.index) for row in arranged.first_rows] for c in (named, tuned)
    )
    frequencies_hz = frequencies_in(centres, tuned.name)
    reading, *others = table.facts
    which = Fact("channel in column", tuned.label, reading.origin)
    facts = (which, replace(reading, name="reading in column"), *others)
    return replace(
        table,
        kind="a table with a row for each measurement",
        values=arranged.spread(table.values[:, 0]),
        labels=None if frequencies_hz and named is tuned else labels,
        frequencies_hz=frequencies_hz,
        facts=(*facts, Fact("slots", f"{int(arranged.slots.max()) + 1:,}", arranged.how)),
        has_bins=frequencies_hz is not None and named is tuned,
        times_s=None if table.times_s is None else arranged.earliest(table.times_s),
    )
