"""Read a table, following the steps that are listed in the docstring of `sdr_app.tables`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from sdr_app.tables import arrays, layout, long
from sdr_app.tables.blocks import without_block_titles
from sdr_app.tables.cells import Rows
from sdr_app.tables.choosing import listed
from sdr_app.tables.columns import Column, Shape, describe
from sdr_app.tables.grid import ABSENT, BUSY, IDLE, MISSING, NUMBER, Array, Grid, read_grid
from sdr_app.tables.headings import Headed, without_headings
from sdr_app.tables.names import Meaning, frequencies_in
from sdr_app.tables.plausibility import Interpretation, check_plausible
from sdr_app.tables.power_sweep import is_sweep_row, read_binary_sweeps, read_sweeps
from sdr_app.tables.states import OTHER, meaning_of_ones
from sdr_app.tables.table import Table, TableOptions, UnreadableTable
from sdr_app.tables.times import times_of
from sdr_app.tables.units import in_decibels
from sensing.files.array_files import ARRAY_FILES
from sensing.files.containers import HACKRF_SWEEP, container_of
from sensing.files.iq_text import is_iq_text
from sensing.files.reading import Fact
from sensing.files.text import head_of, is_compressed, open_text

_MOST_COLUMNS = 2**17
_TEXT_SUFFIXES = {".csv", ".tsv", ".txt", ".log"}


def is_table(path: Path, options: TableOptions) -> bool:
    """Check whether a file is a table of power levels or idle/busy states, and not IQ samples.

    A cu8 recording of a weak signal can look like text. It is recognised because it has no line
    breaks.
    """
    suffix, container = path.suffix.lower(), container_of(path)
    if suffix.startswith(".xls"):
        return True  # The table reader refuses it, and explains how to convert a spreadsheet.
    if container == HACKRF_SWEEP:
        return True
    if container in ARRAY_FILES:
        try:
            return arrays.hold_a_table(arrays.load_arrays(path, container), options)
        except ValueError:
            return False  # The reader of recordings reports what is wrong with the file.
    if suffix.startswith(".sigmf") or (container and not is_compressed(path)):
        return False
    if not options.says_how_to_read and is_iq_text(path):
        return False
    head = head_of(path)
    tabular = re.sub(r"[^\d\s,;.:a-zA-Z-]", "", head)
    is_named_so = _TEXT_SUFFIXES & {each.lower() for each in path.suffixes[-1 - bool(container) :]}
    return bool(is_named_so) or ("\n" in head and len(tabular) > 0.9 * len(head))


def read_table(path: Path, ones: str | None, options: TableOptions) -> Table:
    """Read a table or a spectrum log.

    `ones` says whether a 1 in the table means `idle` or `busy`. With None, the header decides.
    """
    container = container_of(path) if path.is_file() else None
    if container in ARRAY_FILES and not path.suffix.lower().startswith(".xls"):
        headed = arrays.table_in(arrays.load_arrays(path, container), options)
        return _table_of(headed, "", ones, options)
    if container == HACKRF_SWEEP:
        _refuse_flags_for_sweeps(options)
        return read_binary_sweeps(path)
    if container and not is_compressed(path):
        raise ValueError(
            "it is not a text file. If it is a table, save it as CSV. If it contains IQ samples, "
            "give it to --radio."
        )
    with open_text(path) as file:
        rows = Rows(file)
        if 2 * sum(is_sweep_row(cells) for _, cells in rows.preview) >= len(rows.preview):
            _refuse_flags_for_sweeps(options)
            return read_sweeps(rows.every())
        grid = layout.upright(without_block_titles(read_grid(rows)), options.layout)
    _refuse_if_too_wide(grid)
    headed = _with_empty_rows(without_headings(grid, rows), rows)
    return _table_of(headed, rows.comment, ones, options)


def _refuse_flags_for_sweeps(options: TableOptions) -> None:
    if options.says_how_to_read:
        raise ValueError(
            "it is a log of power sweeps, which has a fixed format. Remove --columns, --layout, "
            "--units and --no-reading."
        )


def _refuse_if_too_wide(grid: Grid) -> None:
    if grid.kinds.shape[1] > _MOST_COLUMNS:
        raise ValueError(
            f"it has more than {_MOST_COLUMNS:,} columns. If each column is a slot, give --layout "
            "rows."
        )


def _with_empty_rows(headed: Headed, rows: Rows) -> Headed:
    """Decide whether rows of empty cells are slots without measurements, or only separators.

    If the table has a time column or a channel column, such rows are separators, and are skipped.
    Otherwise they are kept as slots. A completely blank line is always skipped. In a table with one
    column a blank line could be an empty cell, so a note is added.
    """
    grid = headed.data
    if grid.is_transposed or grid.block_lines is not None or not len(grid.lines):
        return headed
    blank, empty = (
        lines[(grid.lines[0] < lines) & (lines < grid.lines[-1])]
        for lines in map(np.asarray, (rows.blank_lines, rows.empty_rows))
    )
    if len(blank) and not len(empty) and grid.kinds.shape[1] == 1:
        return headed.noting(
            f"{len(blank):,} blank line(s) were skipped. If they are slots without a measurement, "
            "write nan on each of those lines."
        )
    if not len(empty):
        return headed
    columns = describe(grid, headed.names)
    is_marked = any(
        c.shape is Shape.RISING or c.meaning in (Meaning.TIME, Meaning.KEY) for c in columns
    )
    found = f"{len(empty):,} row(s) of empty cells, starting at line {empty[0]},"
    if is_marked:
        return headed.noting(f"{found} have no time or channel, and were skipped.")
    with_gaps = replace(headed, data=grid.with_gaps_at(empty))
    return with_gaps.noting(
        f"{found} are treated as slots without measurements. If they are not slots, remove them "
        "from the file."
    )


def _table_of(headed: Headed, comment: str, ones: str | None, options: TableOptions) -> Table:
    """Work out what the table's cells mean, and check that the result is plausible.

    If the table is refused, the error shows how its first rows were split into cells.
    """
    _refuse_if_too_wide(headed.data)
    try:
        found = _interpreted(headed, comment, ones, options)
        check_plausible(found)
    except ValueError as error:
        refusal = error if isinstance(error, UnreadableTable) else UnreadableTable(str(error))
        refusal.first_rows = headed.data.first_rows(headed.names)
        raise refusal from None
    return found.table


def _interpreted(
    headed: Headed, comment: str, ones: str | None, options: TableOptions
) -> Interpretation:
    grid, notes = headed.data, []
    columns = describe(headed.data, headed.names, options.no_reading)
    keys, chosen = layout.keys_and_values(grid, columns, comment, options)
    table = _values_of(headed, chosen, comment, ones, options)
    if not len(table.values):
        raise ValueError("it contains no values. Check the file.")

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
        notes.append(
            f"These columns were not used as channels: {listed(unused)}. To choose the columns "
            "yourself, give --columns."
        )
    if not options.columns:
        notes += _on_rising_columns([c for c in columns if c.index not in used])
    table = replace(table, facts=tuple(facts), notes=(*headed.data.notes, *notes, *table.notes))
    times = times_of(grid, columns, headed.column_units, comment)
    table = replace(table, times_s=times.seconds, time_problem=times.problem)
    if keys:
        table = _spread(table, grid, keys, columns)
    else:
        labels = [column.name for column in chosen] if headed.names else None
        unit = f"{headed.units} {columns[0].name if columns[0].meaning is Meaning.KEY else ''}"
        kind = f"a table with a {'column' if grid.is_transposed else 'row'} for each slot"
        if grid.block_lines is not None:
            kind = "a log with a block of lines for each sweep"
        frequencies_hz = frequencies_in(labels or (), unit)
        table = replace(table, kind=kind, labels=labels, frequencies_hz=frequencies_hz)
    return Interpretation(table, grid, columns, keys, chosen, options)


def _on_rising_columns(unused: list[Column]) -> list[str]:
    """Return a note for each column that is treated as a time only because its values increase."""
    return [
        f"Column {c.label} is treated as a time or an index, because its values increase (from "
        f"{c.numbers[0]:.10g}). If it contains the frequencies of one sweep, give --layout long."
        for c in unused
        if c.shape is Shape.RISING and c.meaning is Meaning.UNKNOWN
        if len(c.numbers) and c.numbers[0] > 1
    ]


def _values_of(
    headed: Headed, chosen: list[Column], comment: str, ones: str | None, options: TableOptions
) -> Table:
    """Return the values of the chosen columns. Every cell must be a measurement, or be missing."""
    grid, indices = headed.data, [column.index for column in chosen]
    kinds, values = grid.kinds[:, indices], grid.values[:, indices].astype(np.float32)
    if isinstance(options.no_reading, float):
        is_marked = (kinds == NUMBER) & (values == np.float32(options.no_reading))
        kinds[is_marked], values[is_marked] = MISSING, np.nan
    headings = [*(column.name for column in chosen), headed.units]
    shapes = {column.shape for column in chosen} - {Shape.EMPTY}
    if Shape.STATES in shapes and len(shapes) > 1 and not options.units:
        raise ValueError(
            "--columns names both columns of power levels and columns of busy/idle states. Choose "
            "only one kind."
        )
    is_number = kinds == NUMBER
    if options.units or shapes != {Shape.STATES}:
        _refuse_odd_cells(grid, indices, is_number | (kinds == MISSING))
        levels = in_decibels(values, " ".join(headings), options)
        notes, facts = tuple(levels.notes), tuple(levels.facts)
        return Table("", levels.values, True, notes=notes, facts=facts, warning=levels.warning)

    is_bit = is_number & ((values == 0) | (values == 1))
    _refuse_odd_cells(grid, indices, is_bit | np.isin(kinds, (MISSING, IDLE, BUSY)))
    values[kinds == IDLE], values[kinds == BUSY] = 1, 0
    if not is_bit.any():
        return Table("", values, False, facts=(Fact("states as", "words", "its values"),))
    meaning, origin = (ones, "--traffic-ones") if ones else meaning_of_ones(headings, comment)
    values, other = np.where(is_bit & (meaning == "busy"), 1 - values, values), OTHER[meaning]
    note = (
        f"A 1 in the table is read as {meaning}. If a 1 means {other}, give --traffic-ones {other}."
    )
    return Table("", values, False, notes=(note,), facts=(Fact("1 means", meaning, origin),))


def _refuse_odd_cells(grid: Grid, indices: list[int], is_good: Array) -> None:
    width = grid.kinds.shape[1]
    if not (is_odd := ~is_good.all(axis=1) | (grid.widths > width)).any():
        return
    row = int(is_odd.argmax())
    column, line = indices[int(is_good[row].argmin())], grid.lines[row]
    if grid.widths[row] > width or grid.kinds[row, column] == ABSENT:
        raise ValueError(
            f"line {line} has {grid.widths[row]} column(s), where the other lines have {width}."
        )
    place = f"column {line} of row" if grid.is_transposed else f"line {line}, column"
    text = grid.text(row, column)[:40]
    marker = f" If this value marks a missing measurement, give --no-reading {text}."
    raise ValueError(
        f"{place} {column + 1} is {text!r}, which is not the same kind of value as the rest of "
        f"that channel.{marker * bool(grid.kinds[row, column] == NUMBER)}"
    )


def _spread(table: Table, grid: Grid, keys: list[Column], columns: list[Column]) -> Table:
    """Rearrange a table that has one row per measurement, so that each channel has a column."""
    # A row may have both the bin's frequency and the tuner's. The bin's has more distinct values.
    counts = {c.index: len(np.unique(grid.values[:, c.index])) for c in keys}
    frequencies = filter(long.is_frequency, keys)
    tuned = max(frequencies, key=lambda key: counts[key.index], default=keys[0])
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
