"""spectrogram.json: the data of the spectrogram in a folder's report."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel

from sdr_app.errors import FolderError
from sensing.files.text import open_text
from sensing.spectrogram import Band, Spectrogram

SPECTROGRAM = "spectrogram.json"


class _Stored(BaseModel):
    format_version: Literal[1] = 1
    band: Band
    slots: int
    peak_db: list[list[float | None]]
    busy: list[str]
    """For each row of `peak_db`, a string with one character for each span of time.

    The character is 1 if the channel was sensed busy in that span, and otherwise 0.
    """
    mean_db: list[float | None]


def spectrogram_as_json(picture: Spectrogram) -> str:
    """Convert a spectrogram to JSON.

    Power levels are rounded to 0.1 dB. A power that was not measured becomes null.
    """
    stored = _Stored(
        band=picture.band,
        slots=picture.slots,
        peak_db=picture.peak_db.astype(float).round(1).tolist(),
        busy=["".join("01"[is_busy] for is_busy in row) for row in picture.is_busy.tolist()],
        mean_db=picture.mean_db.astype(float).round(1).tolist(),
    )
    return stored.model_dump_json()


def spectrogram_from_json(text: str) -> Spectrogram:
    """Read a spectrogram from the JSON that `spectrogram_as_json` wrote.

    Raise ValueError if the text is not a valid spectrogram.
    """
    stored = _Stored.model_validate_json(text)
    peak_db = np.array(stored.peak_db, dtype=np.float32)
    is_busy = np.array([[mark == "1" for mark in row] for row in stored.busy])
    mean_db = np.array(stored.mean_db, dtype=np.float32)
    is_whole = peak_db.ndim == 2 and peak_db.shape == is_busy.shape
    is_whole &= len(mean_db) == len(peak_db)
    channels = len(stored.band.floors_db)
    is_whole &= len(stored.band.thresholds_db) == channels > 0
    if not (
        is_whole and np.isfinite(peak_db).any() and not np.isinf(peak_db).any() and stored.slots > 0
    ):
        raise ValueError("The spectrogram's tables are empty, invalid or of different sizes.")
    return Spectrogram(stored.band, peak_db, is_busy, mean_db, stored.slots)


def read_spectrogram(folder: Path) -> Spectrogram | None:
    """Read the folder's spectrogram, if it has one."""
    if not (path := folder / SPECTROGRAM).exists():
        return None
    try:
        with open_text(path) as file:
            return spectrogram_from_json(file.read())
    except (OSError, ValueError):
        raise FolderError(
            f"{path} is damaged, or from a newer sdr-app. Delete the file to get a report without "
            "the spectrogram."
        ) from None


def as_stored(picture: Spectrogram) -> Spectrogram:
    """Round a spectrogram's values in the same way as saving it to a file does.

    A report that is made again from the file is then identical to the first report.
    """
    return spectrogram_from_json(spectrogram_as_json(picture))
