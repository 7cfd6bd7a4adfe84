"""I and Q as text: a line for each sample, with two numbers or one complex number."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sensing.errors import RecordingError
from sensing.files.arrays import ArrayChoices, read_arrays
from sensing.files.recording import Contents
from sensing.files.text import head_of, open_text, rest_of_line

KIND = "I and Q as text"

_Values = np.ndarray[Any, Any]
_FEWEST_LINES, _BLOCK_CHARACTERS = 32, 2**20
_BYTE_ZERO = 127.5
# Matches a negative number written as (1.5). Brackets are removed in parsing, so its sign would be
# lost.
_ACCOUNTANTS_MINUS = re.compile(r"\( *[\d.]+ *\)")
_NAMES = (r"(i|re|real|in.?phase)([ _].*)?", r"(q|im|imag|imaginary|quadrature)([ _].*)?")
_IMAGINARY = re.compile(r"(?<=[\d.]) *([-+]) *([\d.]+(?:e[-+]?\d+)?) *[ij]", re.IGNORECASE)
_NO_END = "The file's last line has no line ending, so it may be cut short, and is left out."
_IF_LEVELS = (
    "The file's two columns vary around zero as samples do, so they are treated as I and Q. If "
    "they are power levels, give the file to `sdr-app survey` with `units` db."
)


class _Form(NamedTuple):
    """The layout of the lines in a text file of IQ samples."""

    heading_lines: int
    columns: tuple[int, int]
    width: int
    has_decimal_commas: bool
    is_certain: bool
    """Whether the file marks its values as complex, by its header or by a `j` in each line."""


def swings_about_zero(values: _Values) -> bool:
    """Check whether values reach about as far below zero as above it, as I and Q values do."""
    if len(values) < _FEWEST_LINES:
        return False
    low, high = np.quantile(values, [0.02, 0.98])
    is_even = min(-low, high) > max(-low, high) / 3
    return bool(is_even and abs(np.median(values)) <= (high - low) / 8)


def is_iq_text(path: Path) -> bool:
    """Check from a file's first lines whether it contains IQ samples."""
    return _form_of(path) is not None


def read_iq_text(path: Path) -> Contents | None:
    """Parse a text file of IQ samples into a temporary binary file, and memory-map that file.

    Returns None if the text is not IQ samples.
    """
    if not (form := _form_of(path)):
        return None
    notes = [] if form.is_certain else [_IF_LEVELS]
    with tempfile.TemporaryFile() as parsed:
        for pairs, last_line_is_open in _blocks(path, form):
            parsed.write(pairs.astype("<f4").tobytes())
            notes += [_NO_END] * last_line_is_open
        parsed.flush()
        values = np.asarray(np.memmap(parsed, "<f4", "r"))
    contents = read_arrays(KIND, {"": _centred(values)}, ArrayChoices(), None)
    return replace(contents, notes=(*contents.notes, *notes))


def _centred(values: _Values) -> _Values:
    """Convert parsed I and Q values to the form in which they are stored.

    An RTL-SDR's values, whose zero is at 127.5, become bytes. Other values become complex numbers.
    """
    if values.min() >= 0 and 1 < values.max() <= 255 and not np.any(values % 1):
        return values.astype(np.uint8).reshape(-1, 2)
    return values.view("<c8")


def _form_of(path: Path) -> _Form | None:
    lines = head_of(path).split("\n")[:-1]
    body = "\n".join(lines[len(lines) // 2 :])
    if _ACCOUNTANTS_MINUS.search(body):
        return None
    has_decimal_commas = bool(re.search(r"[;\t]|\d,\d+ +[-+]?\d+,\d", body))
    rows = [_cells(line, has_decimal_commas) for line in lines]
    first = next((number for number, row in enumerate(rows) if row and _are_numbers(row)), None)
    if first is None:
        return None
    width = len(rows[first])
    numbers = [row for row in rows[first:] if len(row) == width and _are_numbers(row)]
    if width not in (2, 3) or len(numbers) < max(_FEWEST_LINES, len(rows[first:]) / 3):
        return None

    values = np.array(numbers, dtype=np.float64)
    header = next((line for line in reversed(lines[:first]) if line.strip()), "")
    if named := _named_columns(header, width):
        return _Form(first, named, width, has_decimal_commas, is_certain=True)
    last_two = width - 2, width - 1
    is_indexed = width == 2 or bool(np.all(np.diff(values[:, 0]) > 0))
    is_complex = bool(_IMAGINARY.search(lines[first]))
    is_named_as_levels = re.search(r"db|rssi|snr|ch", header, re.IGNORECASE)
    swings = not is_named_as_levels and _are_samples(values[:, last_two])
    if is_indexed and (is_complex or swings):
        return _Form(first, last_two, width, has_decimal_commas, is_complex)
    return None


def _are_samples(pairs: _Values) -> bool:
    """Check whether both columns vary around zero, or around the 127.5 of an RTL-SDR's bytes."""
    are_bytes = not np.any(pairs % 1) and np.all(np.abs(pairs.mean(axis=0) - _BYTE_ZERO) < 1.5)
    return all(swings_about_zero(part - _BYTE_ZERO * are_bytes) for part in pairs.T)


def _named_columns(header: str, width: int) -> tuple[int, int] | None:
    """Find the columns that a header calls I and Q, whatever unit follows the name."""
    bare = re.sub(r" *[(\[][^)\]]*[)\]]", "", header.lower())
    names = [name.strip("# \"'") for name in re.split(r"[,;\t]", bare)]
    names = names if len(names) > 1 else bare.strip("# ").split()
    found = [
        [column for column, name in enumerate(names) if re.fullmatch(part, name)] for part in _NAMES
    ]
    return (found[0][-1], found[1][-1]) if len(names) == width and all(found) else None


def _spaced(text: str, has_decimal_commas: bool) -> str:
    """Rewrite lines so that only spaces stand between their numbers."""
    text = text.replace("\N{MINUS SIGN}", "-")
    text = text.replace(",", ".") if has_decimal_commas else text
    if any(letter in text for letter in "ijIJ"):
        text = _IMAGINARY.sub(r" \1\2", text)
    return text.translate(str.maketrans(',;|()[]"\x1a', " " * 9))


def _cells(line: str, has_decimal_commas: bool) -> list[str]:
    return _spaced(line, has_decimal_commas).partition("#")[0].split()


def _are_numbers(cells: list[str]) -> bool:
    try:
        return all(abs(float(cell)) < 1e30 for cell in cells)
    except ValueError:
        return False


def _blocks(path: Path, form: _Form) -> Iterator[tuple[_Values, bool]]:
    """Yield the samples in pieces.

    Each piece comes with a flag, which is True if an unfinished last line was left out.
    """
    with open_text(path) as file:
        for _ in range(form.heading_lines):
            file.readline()
        first_line = form.heading_lines + 1
        while text := file.read(_BLOCK_CHARACTERS):
            try:
                text += rest_of_line(file)
            except ValueError as error:
                raise RecordingError(str(error)) from None
            *lines, rest = _spaced(text, form.has_decimal_commas).split("\n")
            yield _parsed(lines, first_line, form.width)[:, form.columns], bool(rest.strip())
            first_line += len(lines)


def _parsed(lines: list[str], first_line: int, width: int) -> _Values:
    rows = [line.partition("#")[0].split() for line in lines]
    try:
        values = np.array([row for row in rows if row], dtype=np.float64).reshape(-1, width)
        if len(values) == sum(map(bool, rows)) and np.all(np.abs(values) < 1e30):
            return values
    except ValueError:
        pass
    are_good = [not row or (len(row) == width and _are_numbers(row)) for row in rows]
    odd = are_good.index(False)
    raise RecordingError(
        f"it begins as {KIND}, but line {first_line + odd} does not contain {width} numbers. Keep "
        "only the lines of samples."
    )
