"""Cut a table to a range of frequencies, and merge its columns into channels."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sdr_app.tables.table import MAX_CHANNELS, Table, TableOptions
from sensing.files.reading import in_millions

# As a share of a channel. It puts a frequency on a boundary into the upper channel.
_ROUNDING = 1e-6


def as_channels(table: Table, channels: int | None, options: TableOptions) -> Table:
    """Keep the table's columns that are inside `options.band_hz`, and merge them into channels.

    If a band and `options.spacing_hz` are given, each channel is that wide. Otherwise neighbouring
    frequency bins are merged to make `channels` channels.
    """
    if options.band_hz:
        table = _within(table, *options.band_hz)
        if options.spacing_hz:
            return _by_spacing(table, *options.band_hz, options.spacing_hz)
    columns = table.values.shape[1]
    count = channels or min(columns, MAX_CHANNELS)
    is_spectrum = table.are_levels and (table.has_bins or columns > MAX_CHANNELS)
    if count >= columns or not (is_spectrum or options.band_hz):
        return table
    if table.frequencies_hz:
        table = _keeping(table, np.argsort(table.frequencies_hz))
    elif len(table.values) > 1:  # Without frequencies, the columns may not be neighbours.
        return table
    return _merged(table, np.arange(count) * columns // count)


def _within(table: Table, low_hz: float, high_hz: float) -> Table:
    if not table.frequencies_hz:
        raise ValueError(
            "it does not give the frequencies of its columns, so --band cannot be used. Remove "
            "--band, and select channels with --columns."
        )
    centres_hz = np.array(table.frequencies_hz)
    kept = np.flatnonzero((low_hz <= centres_hz) & (centres_hz <= high_hz))
    if not len(kept):
        low, high = in_millions(centres_hz.min()), in_millions(centres_hz.max())
        raise ValueError(
            f"none of its channels is inside --band. They lie from {low} to {high}, so give a "
            "--band within that range."
        )
    return _keeping(table, kept)


def _by_spacing(table: Table, low_hz: float, high_hz: float, spacing_hz: float) -> Table:
    """Divide the band into channels `spacing_hz` wide, and merge the columns in each channel."""
    planned = int((high_hz - low_hz) / spacing_hz + _ROUNDING)
    table = _within(table, low_hz, low_hz + (planned - 2 * _ROUNDING) * spacing_hz)
    table = _keeping(table, np.argsort(table.frequencies_hz or ()))
    places = (np.array(table.frequencies_hz) - low_hz) / spacing_hz
    _, starts = np.unique((places + _ROUNDING).astype(int), return_index=True)
    if len(starts) < planned:
        note = (
            f"The file has measurements in only {len(starts):,} of the band's {planned:,} channels."
        )
        table = replace(table, notes=(*table.notes, note))
    return table if len(starts) == len(places) else _merged(table, starts)


def _keeping(table: Table, columns: NDArray[np.intp]) -> Table:
    return replace(
        table,
        values=table.values[:, columns],
        frequencies_hz=table.frequencies_hz and [table.frequencies_hz[c] for c in columns],
        labels=table.labels and [table.labels[c] for c in columns],
    )


def _merged(table: Table, starts: NDArray[np.intp]) -> Table:
    """Merge each group of columns into one channel. `starts` gives the first column of each group.

    Levels are merged into their mean power. For states, a channel is idle only if all its columns
    are idle.
    """
    bins = table.values.shape[1]
    if table.are_levels:
        powers = 10 ** (table.values.clip(-300, 300) / 10)
        sums = np.add.reduceat(np.nan_to_num(powers), starts, axis=1)
        counts = np.add.reduceat(powers > 0, starts, axis=1, dtype=np.int32)
        with np.errstate(invalid="ignore"):
            values = 10 * np.log10(sums / counts)
    else:
        values = np.fmin.reduceat(table.values, starts, axis=1)
    centres_hz = None
    if table.frequencies_hz:
        sums_hz = np.add.reduceat(table.frequencies_hz, starts)
        centres_hz = (sums_hz / np.diff([*starts, bins])).tolist()
    notes = (
        *table.notes,
        f"The file's {bins:,} frequency bins are merged into {len(starts)} channels.",
    )
    return replace(table, values=values, frequencies_hz=centres_hz, labels=None, notes=notes)
