"""Read IQ samples that were saved as an array: choose the array, its orientation and its scale."""

import math
import re
import tempfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensing.errors import RecordingError
from sensing.files.array_files import Arrays
from sensing.files.reading import Fact
from sensing.files.recording import Contents, Segment, rows
from sensing.files.sample_types import SampleType

_Array = np.ndarray[Any, Any]

_RATE = re.compile(r"f_?s|sr|rate|(baseband_?)?samp(le|ling)?_?(rate|freq(uency)?)", re.I)
_CENTRE = re.compile(r"f_?[c0]|(rx_?)?lo|(cent(er|re)_?|carrier_?)?freq(uency)?", re.I)
_FEWEST_SAMPLES = 16
_PLUTO_FULL_SCALE = 2048
_PIECE, _PIECES_LOOKED_AT = 2**18, 32


@dataclass(frozen=True)
class ArrayChoices:
    """The settings for reading a file of arrays. A setting that is None is found automatically."""

    variable: str | None = None
    """The name of the array that contains the samples."""
    captures_in: str | None = None
    """Whether a matrix stores its captures as `rows` or as `columns`."""


def read_arrays(kind: str, arrays: Arrays, choices: ArrayChoices, format: str | None) -> Contents:
    """Read the chosen array, or else the only array that could contain IQ samples."""
    variable, arrays = choices.variable, _with_parts_joined(arrays)
    name = variable or _only_candidate(arrays)
    if name not in arrays:
        listed = ", ".join(filter(None, arrays))
        remedy = f"Set `variable` to one of: {listed}." if listed else "Remove `variable`."
        raise RecordingError(f"it has no array called {name}. {remedy}")
    facts = [Fact("array", name, "`variable`" if variable else "its contents")] if name else []
    pairs, notes = _as_pairs(np.squeeze(arrays[name]), is_interleaved=bool(format)), []
    capture_samples = None
    if pairs.ndim == 3 and 2 in pairs.shape[:2] and not choices.captures_in:
        pairs = pairs[0] if len(pairs) == 2 else pairs[:, 0]
        notes.append(
            "The array has two rows or columns of samples. They are treated as the samples of "
            "2 receivers, and only the first is used. If they are 2 captures from one "
            "receiver, give `captures_in`."
        )
    elif pairs.ndim == 3:
        in_columns = choices.captures_in == "columns"
        if not choices.captures_in:
            in_columns = _are_captures_in_columns(pairs, by_default=kind.startswith("MATLAB"))
        pairs = pairs.swapaxes(0, 1) if in_columns else pairs
        count, capture_samples = pairs.shape[:2]
        way = (
            f"{count:,} of {capture_samples:,} samples, one per {'column' if in_columns else 'row'}"
        )
        facts.append(
            Fact("captures", way, "`captures_in`" if choices.captures_in else "its values")
        )
        notes.append(
            "The file's captures are played back to back, as if from one receiver. The time "
            "between them is not known, so the measured transition probabilities, p01 and "
            "p11, may differ from those of the "
            "real traffic."
        )
    sample_type = SampleType(pairs.dtype, _full_scale(pairs))
    if sample_type.full_scale:
        facts.append(Fact("full scale", f"{sample_type.full_scale:,.0f} counts", "its values"))
    data = rows(_contiguous(pairs).reshape(-1).view(np.uint8), sample_type.size)
    return Contents(
        kind,
        sample_type,
        (Segment(0, data),),
        _setting(arrays, _RATE, lowest_hz=1e4),
        _setting(arrays, _CENTRE, lowest_hz=1e6),
        tuple(notes),
        origin="its contents",
        facts=tuple(facts),
        capture_samples=capture_samples,
    )


def could_be_iq(arrays: Arrays) -> bool:
    """Check whether the largest of these arrays is complex, or contains pairs of I and Q."""
    largest = max(_with_parts_joined(arrays).values(), key=lambda array: array.size)
    try:
        _as_pairs(np.squeeze(largest), is_interleaved=False)
    except RecordingError:
        return False
    return True


def _with_parts_joined(arrays: Arrays) -> Arrays:
    """Join separately saved I and Q arrays into one complex array."""
    names = {name.lower(): name for name in arrays}
    for parts in (("i", "q"), ("re", "im"), ("real", "imag")):
        found = [names[part] for part in parts if part in names]
        if len(found) == 2 and arrays[found[0]].shape == arrays[found[1]].shape:
            others = {name: array for name, array in arrays.items() if name not in found}
            return others | {"+j".join(found): arrays[found[0]] + 1j * arrays[found[1]]}
    return arrays


def _is_a_table(pairs: _Array) -> bool:
    """Check whether two columns contain states, dB levels or times, and so are not I and Q."""
    head = pairs[:4096] if pairs.ndim == 2 else pairs[0, :4096]
    rises = np.all(head[1:, 0] > head[:-1, 0])
    return len(head) > 32 and bool(rises or not np.any(head >= 0) or set(np.unique(head)) == {0, 1})


def _only_candidate(arrays: Arrays) -> str:
    long = {name: a for name, a in arrays.items() if a.size >= _FEWEST_SAMPLES or len(arrays) == 1}
    names = [name for name, array in long.items() if array.dtype.kind == "c"] or list(long)
    if len(names) != 1:
        listed = f"Choose one with `variable`: {', '.join(names[:20])}."
        raise RecordingError(
            f"it contains {len(names)} arrays that could be the samples. "
            + (listed if names else "Save the complex array.")
        )
    return names[0]


def _as_pairs(array: _Array, is_interleaved: bool) -> _Array:
    """Return a view of the array whose last axis is I and Q. Nothing is copied."""
    array, kind = np.atleast_1d(array), array.dtype.kind
    if kind == "c" and array.ndim <= 2 and array.itemsize <= 16:
        return array[..., None].view(array.real.dtype)
    if kind in "iuf" and array.itemsize <= 8:
        if array.ndim in (2, 3) and 2 in array.shape:
            pairs = np.moveaxis(array, array.ndim - 1 - array.shape[::-1].index(2), -1)
            if not _is_a_table(pairs):
                return pairs
        if array.ndim == 1 and is_interleaved:
            return array[: len(array) // 2 * 2].reshape(-1, 2)
    interleaved = ""
    if kind in "iuf" and array.ndim == 1:
        interleaved = f" If I and Q alternate in it, give `format` {SampleType(array.dtype).name}."
    raise RecordingError(
        f"its array is {array.dtype} of shape {array.shape}, which is not IQ. Save a complex "
        "vector or a matrix of captures. If the array contains power levels, give the file to "
        f"`sdr-app survey` with `units` db.{interleaved}"
    )


def _are_captures_in_columns(pairs: _Array, by_default: bool) -> bool:
    """Guess whether each capture of a matrix is a column, and not a row.

    Python usually fills rows and MATLAB columns, but either may have written the other's file
    format. So the values decide: captures differ in their mean power, while positions within a
    capture do not. If that test is unclear, the matrix is only noise or one steady signal, and the
    choice matters little.
    """
    height, width = pairs.shape[:2]
    if min(height, width) < _FEWEST_SAMPLES:
        return bool(width < height)
    with np.errstate(all="ignore"):
        corner = pairs[:512, :512].astype(np.float64)
        power = ((corner - corner.mean(axis=(0, 1))) ** 2).sum(axis=-1)
        # Each spread is scaled so that chance alone makes the two equal. The start of each axis is
        # left out, for every capture may begin with the same transient.
        of_columns, of_rows = (
            power.mean(axis=axis)[power.shape[1 - axis] // 8 :].std() * math.sqrt(power.shape[axis])
            for axis in (0, 1)
        )
    if max(of_columns, of_rows) > 2 * min(of_columns, of_rows):
        return bool(of_columns > of_rows)
    return bool(by_default and height > width)


def _full_scale(pairs: _Array) -> float | None:
    """Return the full-scale value of an array of raw ADC counts, as from pyadi-iio's `rx()`.

    Returns None if the samples are already scaled to 1, or are integers of up to 16 bits, which use
    their type's own full scale.
    """
    if pairs.itemsize <= 2 and pairs.dtype.kind != "f":
        return None
    step, peak = max(1, _PIECE * len(pairs) // max(pairs.size, 1)), 0.0
    for first in range(0, len(pairs), max(step, len(pairs) // _PIECES_LOOKED_AT)):
        with np.errstate(invalid="ignore"):
            sizes = np.abs(pairs[first : first + step, :_PIECE].astype(np.float64))
        peak = float(np.max(sizes, where=sizes < 2**40, initial=peak))
    if peak <= 2 and pairs.dtype.kind == "f":
        return None
    return _PLUTO_FULL_SCALE if peak <= _PLUTO_FULL_SCALE else 2 ** math.ceil(math.log2(peak))


def _contiguous(pairs: _Array) -> _Array:
    """Return the array in C order. If necessary, it is copied to a mapped temporary file."""
    if pairs.flags.c_contiguous:
        return pairs
    with tempfile.TemporaryFile() as file:
        step = max(1, _PIECE * len(pairs) // pairs.size)
        for first in range(0, len(pairs), step):
            file.write(pairs[first : first + step].tobytes())
        file.flush()
        return np.asarray(np.memmap(file, pairs.dtype, "r", shape=pairs.shape))


def _setting(arrays: Arrays, pattern: re.Pattern[str], lowest_hz: float) -> float | None:
    """Find a sample rate or frequency among a file's variables, by trying its usual names.

    Values below `lowest_hz` are ignored.
    """
    found = {
        float(array.item())
        for name, array in arrays.items()
        if array.size == 1 and array.dtype.kind in "iuf"
        if pattern.fullmatch(name.rpartition(".")[2].lower().removesuffix("_hz"))
    }
    value = found.pop() if len(found) == 1 else 0
    return value if lowest_hz <= value < 1e12 else None
