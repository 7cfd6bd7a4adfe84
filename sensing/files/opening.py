"""Choose a file's reader, and settle its rate and frequency."""

import math
from pathlib import Path

from sensing.errors import RecordingError
from sensing.files import sigmf
from sensing.files.names import settings_in_name
from sensing.files.recording import Contents, Recording, Segment, map_bytes, rows
from sensing.files.sample_types import BY_EXTENSION, SampleType
from sensing.files.wav import read_wav


def open_recording(
    path: str | Path,
    format: str | None = None,
    sample_rate_hz: float | None = None,
    frequency_hz: float | None = None,
) -> Recording:
    """Open SigMF, WAV or raw IQ. An argument outranks the metadata, and that the file's name."""
    path = Path(path)
    try:
        contents = _read(path, format)
        if not any(len(segment.data) for segment in contents.segments):
            raise RecordingError("it holds no samples. Record it again.")
        named_frequency_hz, named_rate_hz = settings_in_name(path.stem)
        notes = list(contents.notes)

        def settle(what: str, given: float | None, *own: float | None) -> float | None:
            found = next((value for value in own if value is not None), None)
            if given is not None and found is not None and not math.isclose(given, found):
                notes.append(f"The {what} used is {given:,.0f} Hz; the file says {found:,.0f} Hz.")
            return found if given is None else given

        rate_hz = settle("sample rate", sample_rate_hz, contents.sample_rate_hz, named_rate_hz)
        centre_hz = settle("frequency", frequency_hz, contents.frequency_hz, named_frequency_hz)
        if not rate_hz:
            raise RecordingError("it does not state its sample rate. Give --sample-rate.")
        if not centre_hz:
            notes.append("Frequencies are offsets from the centre; --frequency would place them.")
    except RecordingError as error:
        raise RecordingError(f"Cannot use {path}: {error}") from None
    except OSError as error:
        raise RecordingError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return Recording(
        path, contents.sample_type, contents.segments, rate_hz, centre_hz or 0.0, tuple(notes)
    )


def _read(path: Path, format: str | None) -> Contents:
    if not path.exists() and Path(f"{path}{sigmf.META}").is_file():
        path = Path(f"{path}{sigmf.META}")
    path.stat()
    if not path.is_file():
        raise RecordingError("it is not a regular file. Give the recording itself.")
    name, extension = path.name.lower(), path.suffix.lower()
    if extension in (".gz", ".xz", ".zip", ".bz2", ".zst", ".7z"):
        raise RecordingError("a compressed file cannot be replayed in place. Decompress it first.")

    described = path.with_suffix(sigmf.META).is_file()
    if extension == sigmf.ARCHIVE or name.endswith(".sigmf.tar"):
        contents = sigmf.read_archive(path)
    elif extension == sigmf.META or (extension == sigmf.DATA and (described or not format)):
        contents = sigmf.read_pair(path)
    elif extension == ".wav" and (not format or map_bytes(path)[8:12].tobytes() == b"WAVE"):
        contents = read_wav(path)
    else:
        implied = "cf32" if name.endswith("_fc.raw") else BY_EXTENSION.get(extension)
        return _read_raw(path, format or implied)
    if format and SampleType.named(format) != contents.sample_type:
        raise RecordingError(f"it states its own format, which is not {format}. Drop --format.")
    return contents


def _read_raw(path: Path, format: str | None) -> Contents:
    if format is None:
        raise RecordingError(
            "its name does not say what its samples are. Give --format cu8, cs8, cs16 or cf32."
        )
    sample_type = SampleType.named(format)
    return Contents(sample_type, (Segment(0, rows(map_bytes(path), sample_type.size)),))
