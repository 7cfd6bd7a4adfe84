"""Check that the interpretation of a table is plausible, and that it is the only plausible one.

The readers have to guess, because they cannot know every format. A wrong guess usually gives values
that no receiver could measure, or leaves out an important column. Each check here looks for one
such sign, in any format. Anything that the user set with a flag is not checked.
"""

import re
from dataclasses import dataclass

import numpy as np

from sdr_app.tables.choosing import as_flag, listed
from sdr_app.tables.columns import Column, Shape
from sdr_app.tables.frequencies import are_an_axis, may_be_frequencies
from sdr_app.tables.grid import Grid
from sdr_app.tables.names import Meaning
from sdr_app.tables.table import AmbiguousTable, Table, TableOptions
from sdr_app.tables.units import known_values
from sensing.files.iq_text import swings_about_zero

_LOWEST_DB, _HIGHEST_DB = -300, 200
"""The lowest and the highest power level that a table can plausibly contain, in dB.

A logger may write -300 dB for no power at all. An FFT of raw 16-bit samples can reach 190 dB.
"""
_STEADY_DB = 6
_LEVEL_IN_TEXT = re.compile(r"(?<![\w.:])-\d{2,3}(?:\.\d+)?(?![\w:/-])")


@dataclass(frozen=True)
class Interpretation:
    """A table that was read, with the guesses that were made about what its columns contain."""

    table: Table
    grid: Grid
    columns: list[Column]
    keys: list[Column]
    """The columns that identify the channel that each row belongs to."""
    measured: list[Column]
    options: TableOptions

    @property
    def unused(self) -> list[Column]:
        """The columns that were used neither as measurements nor to identify the channel."""
        used = {column.index for column in (*self.keys, *self.measured)}
        return [column for column in self.columns if column.index not in used]


def check_plausible(found: Interpretation) -> None:
    """Raise `AmbiguousTable` unless the interpretation passes every check."""
    if not (found.options.layout or found.keys or found.grid.is_transposed):
        _check_no_frequencies_were_dropped(found)
        _check_each_block_is_one_slot(found)
    if found.table.are_levels and not found.options.columns:
        _check_no_axis_was_taken_for_levels(found)
        _check_no_levels_were_dropped_as_text(found)
        _check_no_livelier_levels_were_dropped(found)
    if found.table.are_levels and not found.options.units:
        _check_levels_are_not_samples(found)
        _check_levels_are_within_reach(found)


def _check_no_frequencies_were_dropped(found: Interpretation) -> None:
    if found.table.frequencies_hz:
        return
    is_one_curve = len(found.measured) == 1
    for column in found.unused:
        is_unexplained = column.meaning in (Meaning.UNKNOWN, Meaning.KEY)
        if is_unexplained and may_be_frequencies(found.grid.values[:, column.index], is_one_curve):
            as_sweeps = ["--layout", "rows"]
            if is_one_curve or column.index:
                both = f"{column.index + 1},{found.measured[0].index + 1}"
                as_sweeps = ["--layout", "long", "--columns", both]
            raise AmbiguousTable(
                f"column {column.label} could contain the frequencies of one sweep or of several, "
                "or it could be a time or an index",
                as_sweeps,
                ["--layout", "wide", *as_flag(found.measured, found.columns)],
            )


def _check_each_block_is_one_slot(found: Interpretation) -> None:
    blocks = found.grid.block_lines
    if blocks is not None and len(found.grid.lines) > len(blocks) + 1:
        raise AmbiguousTable(
            "it consists of blocks that each have several lines of values. If each line is one "
            "slot, give --layout wide. If the lines of a block are parts of one frequency sweep, "
            "sdr-app cannot read the file until you join them into one line",
            ["--layout", "wide"],
        )


def _check_no_axis_was_taken_for_levels(found: Interpretation) -> None:
    for column in found.measured[:2]:
        if are_an_axis(found.grid.values[:, column.index]):
            others = [each for each in found.measured if each is not column] or [column]
            raise AmbiguousTable(
                f"the values in column {column.label} are evenly spaced, so they are not power "
                "levels. They could be the frequencies of one sweep, or times",
                ["--layout", "long", "--columns", f"{column.index + 1},{others[0].index + 1}"],
                ["--layout", "wide", *as_flag(others, found.columns)],
            )


def _check_no_levels_were_dropped_as_text(found: Interpretation) -> None:
    """Refuse a table in which a column of power levels was skipped because it also contains text.

    This happens if a label or a bracket is attached to each number. Skipping the column would
    silently lose one channel, and change the numbers of the later channels.
    """
    for column in found.unused:
        if column.shape is not Shape.TEXT or column.meaning is Meaning.OTHER:
            continue
        cells = (
            found.grid.text(row, column.index) for row in range(min(len(found.grid.lines), 50))
        )
        if len({match[0] for cell in cells if (match := _LEVEL_IN_TEXT.search(cell))}) > 2:
            raise AmbiguousTable(
                f"column {column.label} has power levels mixed with text, as in "
                f"{column.example[:40]!r}. The file can only be read without that column",
                as_flag(found.measured, found.columns),
            )


def _check_no_livelier_levels_were_dropped(found: Interpretation) -> None:
    """Refuse a table if the columns chosen as channels hardly change, but a skipped column varies.

    The wrong columns may have been chosen. A nearly constant column may be a noise floor or a
    threshold that was logged beside the real power levels.
    """
    if any(np.ptp(column.numbers) > _STEADY_DB for column in found.measured if len(column.numbers)):
        return
    if any(column.meaning is Meaning.CHANNEL for column in found.measured):
        return
    others = [
        column
        for column in found.unused
        if column.meaning is Meaning.UNKNOWN and column.shape is Shape.NUMBERS
        if np.ptp(column.numbers) > _STEADY_DB and np.abs(column.numbers).max() < _HIGHEST_DB
    ]
    if others:
        raise AmbiguousTable(
            "it is unclear which columns contain the power levels. Column "
            f"{listed(found.measured)} has values that are typical of power levels but hardly "
            f"changes, and column {listed(others)} varies as power levels do",
            as_flag(others, found.columns),
            as_flag(found.measured, found.columns),
        )


def _check_levels_are_not_samples(found: Interpretation) -> None:
    if all(swings_about_zero(column.numbers) for column in found.measured):
        raise AmbiguousTable(
            "its values vary around zero, so they look like IQ samples and not like power levels. "
            "To read samples, give `sdr-app survey` or --radio a file with two columns, I and Q. "
            "If the values are levels in dB relative to a reference, give --units db",
            ["--units", "db"],
        )


def _check_levels_are_within_reach(found: Interpretation) -> None:
    if not len(levels_db := known_values(found.table.values)):
        return
    typical_db, high_db = np.quantile(levels_db, [0.5, 0.99])
    if typical_db < _LOWEST_DB:
        raise AmbiguousTable(
            f"its typical level would be {typical_db:.0f} dB, which no receiver can measure. If "
            "the values are in tenths or hundredths of a dB, give --units db and a "
            "--threshold-db in the same scale as the values",
            ["--units", "db"],
        )
    if high_db > _HIGHEST_DB:
        as_power = [["--units", "linear"]] if levels_db.min() >= 0 else []
        raise AmbiguousTable(
            f"its levels would reach {high_db:.0f} dB, which no receiver can measure. Some of the "
            "values may be frequencies. If the values are raw readings from an ADC, give --units "
            "db and a --threshold-db in the same scale as the values",
            ["--units", "db"],
            *as_power,
        )
