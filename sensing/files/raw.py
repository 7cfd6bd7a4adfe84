"""Read raw files, which have no header. `format` or the extension gives the sample type."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sensing.errors import RecordingError
from sensing.files.recording import Contents, Segment, map_bytes, rows
from sensing.files.sample_types import BY_EXTENSION, FORMATS, SampleType

_LOOKED_AT_BYTES = 2**14
_FEWEST_VALUES = 256


def read_raw(path: Path, format: str | None) -> Contents:
    """Memory-map the samples.

    If the bytes look like floats of a different type than the one given, a note or an error says
    so.
    """
    data, extension = map_bytes(path), path.suffix.lower()
    if _is_text(data[:4096].tobytes()):
        raise RecordingError(
            "it is text, but not IQ samples with one line for each sample. If it is a table, "
            "give it to `sdr-app survey` or to `traffic`, without `format`."
        )
    floats, notes = _float_type(data), []
    implied = "cf32" if path.name.lower().endswith("_fc.raw") else BY_EXTENSION.get(extension)
    name, origin = (format, "`format`") if format else (implied, "its extension")
    if name is None:
        hint = f" Its bytes look like {floats}." if floats else ""
        raise RecordingError(
            f"its name does not show its sample format. Give `format` {FORMATS}.{hint}"
        )
    sample_type = SampleType.named(name)
    is_doubted = floats and sample_type.name != floats
    if format and is_doubted:
        notes.append(f"The file's bytes look like {floats}, and not {format}. Check `format`.")
    elif floats and extension == ".data" and not format:
        notes.append(
            f"A .data file is usually cu8, but this file's bytes look like {floats}, so it is "
            f"read as {floats}."
        )
        sample_type, origin = SampleType.named(floats), "its bytes"
    elif is_doubted:
        raise RecordingError(
            f"its extension says {name}, but its bytes look like {floats}. Give `format` "
            f"{floats}, or give `format` {name} if the extension is right."
        )
    elif extension == ".data" and not format:
        notes.append(
            "A .data file is assumed to be cu8, as rtl_433 writes it. If this file is different, "
            "give `format`."
        )
    segment = Segment(0, rows(data, sample_type.size))
    if settings := _portapack_settings(path):
        beside, rate_hz, centre_hz = settings
        origin = f"{origin} and {beside.name}"
        return Contents("raw IQ", sample_type, (segment,), rate_hz, centre_hz, tuple(notes), origin)
    return Contents("raw IQ", sample_type, (segment,), notes=tuple(notes), origin=origin)


def _portapack_settings(path: Path) -> tuple[Path, float | None, float | None] | None:
    """Read the sample rate and frequency from the text file beside a PortaPack's recording."""
    for beside in filter(Path.is_file, (path.with_suffix(".TXT"), path.with_suffix(".txt"))):
        with beside.open("rb") as file:
            text = file.read(4096).replace(b"\0", b"").decode(errors="ignore")
        rate, centre = (
            re.search(rf"{key} *= *(\d{{1,12}}(\.\d*)?)\s", f"{text}\n")
            for key in ("sample_rate", "center_frequency")
        )
        if rate or centre:
            return beside, float(rate[1]) if rate else None, float(centre[1]) if centre else None
    return None


def _is_text(head: bytes) -> bool:
    return head.count(b"\n") >= 8 and bool(re.fullmatch(rb"[\t\r\n -~]*", head[3:]))


def _float_type(data: NDArray[np.uint8]) -> str | None:
    """Return `cf32` or `cf64` if the middle of the file looks like floats, and otherwise None.

    Bytes that are not floats give absurd exponents when they are read as floats.
    """
    first = max(0, len(data) - _LOOKED_AT_BYTES) // 32 * 16
    middle = rows(data[first : first + _LOOKED_AT_BYTES], 16).ravel()

    def sizes_as(dtype: str) -> NDArray[np.float64] | None:
        with np.errstate(invalid="ignore"):
            sizes = np.abs(middle.view(dtype))
            sizes = sizes[sizes != 0]
            return sizes if np.all((sizes > 1e-24) & (sizes < 1e7)) else None

    low_words = middle.view("<u4")[::2]  # These are all 0 for doubles that are whole numbers.
    name, sizes = "cf32", sizes_as("<f4") if low_words.any() else None
    # Try doubles second, since any pair of floats also looks like a valid double.
    if sizes is None:
        name, sizes = "cf64", sizes_as("<f8")
    is_varied = sizes is not None and len(np.unique(sizes)) > 8 and len(sizes) >= _FEWEST_VALUES
    return name if is_varied else None
