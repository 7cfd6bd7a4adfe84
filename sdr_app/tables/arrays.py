"""Read tables of power levels or idle/busy states from .npy, .npz and MATLAB .mat files."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from sdr_app.tables import layout
from sdr_app.tables.grid import Array, Grid
from sdr_app.tables.headings import Headed, without_headings
from sdr_app.tables.names import Meaning, meaning_of, words_in
from sdr_app.tables.table import MAX_CELLS, AmbiguousTable, TableOptions
from sensing.files.array_files import ARRAY_FILES, Arrays
from sensing.files.arrays import could_be_iq

_LOOKED_AT = 2**16
_FEWEST_OF_A_SIGN = 0.25  # Samples take both signs about equally often, and levels do not.


def load_arrays(path: Path, container: str) -> Arrays:
    """Return a file's arrays by name. Each field of a structured array counts as one array."""
    arrays: Arrays = {}
    for name, array in ARRAY_FILES[container][1](path).items():
        fields = {field: array[field] for field in array.dtype.names or ()}
        arrays |= fields or {name: array}
    return {name: np.squeeze(array) for name, array in arrays.items() if array.size > 1}


def hold_a_table(arrays: Arrays, options: TableOptions) -> bool:
    """Check whether the arrays contain power levels or idle/busy states, and not IQ samples.

    IQ samples are recognised if they are complex, in separate I and Q arrays, or interleaved.
    """
    if options.variable in arrays:
        arrays = {options.variable: arrays[options.variable]}
    if not arrays or any(array.dtype.kind == "c" for array in arrays.values()):
        return False
    if options.units:
        return True
    largest = max(arrays.values(), key=lambda array: array.size)
    if could_be_iq(arrays) or largest.dtype.kind not in "biuf":
        return False
    if largest.ndim == 2 and min(largest.shape) == 2:  # The first may be frequencies or times.
        largest = largest.take(1, axis=int(np.argmin(largest.shape)))
    some = largest.flat[:: max(1, largest.size // _LOOKED_AT)]
    swings = min(np.mean(some > 0), np.mean(some < 0)) > _FEWEST_OF_A_SIGN
    is_raw_bytes = largest.dtype == np.uint8 and largest.ndim == 1 and some.max() > 1
    return not (swings or is_raw_bytes)


def table_in(arrays: Arrays, options: TableOptions) -> Headed:
    """Build a table from a file's arrays.

    The file may have one matrix, with optional vectors of its frequencies and times. Or it may have
    several vectors of equal length, which become the table's columns.
    """
    numeric = {name: a for name, a in arrays.items() if a.dtype.kind in "biuf" and a.ndim <= 2}
    has_samples = any(array.dtype.kind == "c" for array in arrays.values())
    if not numeric or (has_samples and not options.variable):
        raise ValueError(
            "it contains no vector or matrix of power levels. If it contains IQ samples, give it "
            "to --radio."
        )
    if options.variable and options.variable not in numeric:
        raise ValueError(
            f"it has no array of power levels called {options.variable}. Set --variable to one "
            f"of: {', '.join(numeric)}."
        )
    if sum(array.size for array in numeric.values()) > MAX_CELLS:
        raise ValueError(
            f"it has more than {MAX_CELLS:,} cells, which is the limit. Split the file."
        )
    chosen = (
        [options.variable] if options.variable else [n for n in numeric if numeric[n].ndim == 2]
    )
    if len(chosen) > 1:
        raise AmbiguousTable(
            "it contains several matrices, and only one can be read",
            *(["--variable", n] for n in chosen[:4]),
        )
    vectors = {name: a for name, a in numeric.items() if a.ndim == 1 and name not in chosen}
    if chosen:
        headed, used = _of_matrix(chosen[0], numeric[chosen[0]], vectors, options.layout)
    else:
        headed, used = _of_vectors(vectors, options.layout)
    left_out = [name for name in arrays if name not in used]
    note = (
        f"These arrays were not used: {', '.join(left_out[:20])}. To read another array, give "
        "--variable."
    )
    return headed.noting(note) if left_out and not options.variable else headed


def _of_vectors(vectors: Arrays, stated: str | None) -> tuple[Headed, list[str]]:
    lengths = Counter(len(vector) for vector in vectors.values())
    length = max(lengths, key=lambda length: length * lengths[length])
    names = [name for name, vector in vectors.items() if len(vector) == length]
    columns = [vectors[name] for name in names]
    if stated == "rows":
        return _of_matrix(" ".join(names), np.column_stack(columns), {}, stated)[0], names
    headed = _headed(columns, names)
    return headed if stated or len(names) > 1 else headed.noting(layout.MAY_BE_ONE_SWEEP), names


def _of_matrix(
    name: str, matrix: Array, vectors: Arrays, stated: str | None
) -> tuple[Headed, list[str]]:
    """Build a table from a matrix, and return it with the names of the arrays that were used.

    If there is a vector of frequencies or times, its length shows whether the matrix's rows are
    slots or channels.
    """
    matrix = matrix.reshape(len(matrix), -1)

    def axis_named(meaning: Meaning) -> str | None:
        fitting = (n for n, vector in vectors.items() if len(vector) in matrix.shape)
        return next((n for n in fitting if meaning_of(n.rpartition(".")[2]) is meaning), None)

    centres, times = axis_named(Meaning.KEY), axis_named(Meaning.TIME)
    if not stated and centres:
        stated = "wide" if len(vectors[centres]) == matrix.shape[1] else "rows"
    elif not stated and times:
        stated = "wide" if len(vectors[times]) == len(matrix) else "rows"
    grid = layout.upright(Grid.of_numbers(matrix.astype(np.float64)), stated)
    count, width = grid.values.shape
    centres = centres if centres and len(vectors[centres]) == width else None
    times = times if times and len(vectors[times]) == count else None
    if not (centres or times):
        headed = replace(without_headings(grid), units=name)
        is_settled = stated or headed.names or grid.notes or width == 1
        return headed if is_settled else headed.noting(layout.ROWS_ARE_SLOTS), [name]
    labels = [f"ch{number}" for number in range(width)]
    if centres:
        labels = [f"{centre:.12g}" for centre in vectors[centres]]
    unit = " ".join(words_in(centres or "") & {"hz", "khz", "mhz", "ghz"})
    columns = [vectors[times], *grid.values.T] if times else list(grid.values.T)
    headed = _headed(columns, [times, *labels] if times else labels, f"{name} {unit}")
    return headed, [name, centres or "", times or ""]


def _headed(columns: list[Array], names: list[str], units: str = "") -> Headed:
    grid = Grid.of_numbers(np.column_stack(columns).astype(np.float64))
    return Headed(grid, names if any(names) else None, units)
