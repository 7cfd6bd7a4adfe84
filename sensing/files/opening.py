"""Choose a file's reader, and determine its sample rate and frequency."""

import math
from contextlib import suppress
from pathlib import Path

from sensing.errors import RecordingError
from sensing.files import sigmf
from sensing.files.array_files import ARRAY_FILES
from sensing.files.arrays import ArrayChoices, read_arrays
from sensing.files.containers import HACKRF_SWEEP, container_of
from sensing.files.file_meta import read_file_meta
from sensing.files.iq_text import read_iq_text
from sensing.files.names import is_rate_marked, settings_in_name
from sensing.files.raw import read_raw
from sensing.files.reading import Fact, Reading, in_millions
from sensing.files.recording import Contents, Recording
from sensing.files.sample_types import SampleType
from sensing.files.sdriq import read_sdriq
from sensing.files.text import cannot_read, is_compressed
from sensing.files.wav import read_wav

_READERS = {
    "wav": read_wav,
    "tar": sigmf.read_archive,
    "sdriq": read_sdriq,
    "file meta": read_file_meta,
}
_REFUSALS = {
    "compressed": (
        "it is compressed, and samples can be replayed only from an uncompressed file. "
        "Decompress it first."
    ),
    "hdf5": (
        "it is an HDF5 file, as MATLAB saves with -v7.3, and these cannot be read. Save it with "
        "-v7, or as .npy."
    ),
    "audio": "it is FLAC, Ogg or Wave64 audio. Convert it to WAV first.",
    HACKRF_SWEEP: (
        "it is a log of hackrf_sweep, and not IQ samples. Give it to `sdr-app survey` or to "
        "`traffic`, without `format`."
    ),
    "pickle": "it is a Python pickle, and opening one can run code. Save it with numpy.save.",
}
# Used when the first bytes are not recognised, so that the error names the expected format.
_BY_EXTENSION = {".wav": "wav", ".sdriq": "sdriq", ".npy": "npy", ".npz": "zip", ".mat": "mat"}
_COMPRESSED = (".gz", ".xz", ".zip", ".bz2", ".zst", ".7z")
_NAME = "its name"


def open_recording(
    path: str | Path,
    format: str | None = None,
    sample_rate_hz: float | None = None,
    frequency_hz: float | None = None,
    variable: str | None = None,
    captures_in: str | None = None,
) -> Recording:
    """Open a file of IQ samples.

    An argument overrides the file's metadata, and the metadata overrides the file's name.

    Args:
        path: The file.
        format: A raw file's sample type: cu8, cs8, cs16, cf32 or cf64.
        sample_rate_hz: The sample rate, in complex samples per second.
        frequency_hz: The centre of the band, in Hz.
        variable: The name of the array to read, in a .npz or .mat file that has several.
        captures_in: Whether the captures of a matrix are its "rows" or its "columns".
    """
    path = Path(path)
    try:
        contents = _read(path, format, ArrayChoices(variable, captures_in))
        if not any(len(segment.data) for segment in contents.segments):
            raise RecordingError("it contains no samples. Record it again.")
        return _settled(path, contents, sample_rate_hz, frequency_hz)
    except RecordingError as error:
        raise RecordingError(f"Cannot use {path}: {error}") from None
    except OSError as error:
        raise RecordingError(cannot_read(path, error)) from None


def files_named_by(name: str) -> list[Path]:
    """List the existing files that a name refers to.

    A recording may consist of two files. Any text is accepted: an invalid name raises no error.
    """
    found = []
    with suppress(OSError, ValueError, RuntimeError, RecordingError):
        path = _with_any_sigmf_suffix(Path(name).expanduser())
        parts = [path, path.with_suffix("") if path.suffix == ".hdr" else Path(f"{path}.hdr")]
        found = list(filter(Path.is_file, parts))
        if path.suffix.lower() in (sigmf.META, sigmf.DATA):
            found = list(filter(Path.is_file, sigmf.pair_of(path)))
    return found


def _with_any_sigmf_suffix(path: Path) -> Path:
    meta_path = Path(f"{path}{sigmf.META}")
    return meta_path if not path.exists() and meta_path.is_file() else path


def _read(path: Path, format: str | None, choices: ArrayChoices) -> Contents:
    path = _with_any_sigmf_suffix(path)
    path.stat()
    if not path.is_file():
        raise RecordingError("it is not a regular file. Give the recording itself.")
    contents = _read_described(path, format, choices)
    if contents is None:
        return read_raw(path, format)
    stated, own = format and SampleType.named(format), contents.sample_type
    if stated and (stated.component, stated.size) != (own.component, own.size):
        raise RecordingError(
            f"it is {contents.kind}, and specifies its own sample format, which is not {format}. "
            "Remove `format`."
        )
    return contents


def _read_described(path: Path, format: str | None, choices: ArrayChoices) -> Contents | None:
    """Read a file that has a header or a separate metadata file. Returns None for raw samples."""
    extension, detached = path.suffix.lower(), Path(f"{path}.hdr")
    has_metadata = path.with_suffix(sigmf.META).is_file()
    if extension == sigmf.META or (extension == sigmf.DATA and (has_metadata or not format)):
        return sigmf.read_pair(path)
    container = container_of(path)
    if container == "file meta" and extension == ".hdr":
        return read_file_meta(path.with_suffix(""), detached=path)
    if detached.is_file() and container_of(detached) == "file meta":
        return read_file_meta(path, detached)
    if (container is None or is_compressed(path)) and (as_text := read_iq_text(path)):
        return as_text
    if container is None and extension in _COMPRESSED:
        container = "compressed"
    elif container is None and path.name.lower().endswith((sigmf.ARCHIVE, ".sigmf.tar")):
        container = "tar"
    elif container is None and not format:
        container = _BY_EXTENSION.get(extension)

    if container in _REFUSALS:
        raise RecordingError(_REFUSALS[container])
    if container in ARRAY_FILES:
        kind, load = ARRAY_FILES[container]
        return read_arrays(kind, load(path), choices, format)
    return _READERS[container](path) if container else None


def _settled(
    path: Path, contents: Contents, sample_rate_hz: float | None, frequency_hz: float | None
) -> Recording:
    named_frequency_hz, named_rate_hz = settings_in_name(path.stem)
    notes = list(contents.notes)

    def settle(what: str, key: str, *values: float | None) -> tuple[float, str]:
        origins = (key, contents.origin, _NAME)
        found = [(v, origin) for v, origin in zip(values, origins, strict=True) if v is not None]
        if values[0] is not None and found[1:] and not math.isclose(values[0], found[1][0]):
            notes.append(
                f"The {what} that was given, {values[0]:,.0f} Hz, is used, although the file "
                f"says {found[1][0]:,.0f} Hz."
            )
        return found[0] if found else (0.0, "nowhere")

    rates_hz = sample_rate_hz, contents.sample_rate_hz, named_rate_hz
    centres_hz = frequency_hz, contents.frequency_hz, named_frequency_hz
    rate_hz, rate_origin = settle("sample rate", "`sample_rate_hz`", *rates_hz)
    centre_hz, centre_origin = settle("frequency", "`frequency_hz`", *centres_hz)
    if not rate_hz:
        raise RecordingError(
            f"it is {contents.kind}, and does not specify its sample rate. Give `sample_rate_hz`."
        )
    if rate_origin == _NAME and not is_rate_marked(path.stem):
        notes.append(
            f"The sample rate, {rate_hz:,.0f} Hz, is a guess from the file's name. That number "
            "may be a bandwidth instead. If so, give the real rate as `sample_rate_hz`."
        )
    facts = [
        Fact("samples", contents.sample_type.name, contents.origin),
        *contents.facts,
        Fact("sample rate", in_millions(rate_hz, "MS/s"), rate_origin),
    ]
    if centre_hz:
        facts.append(Fact("centre", in_millions(centre_hz), centre_origin))
    else:
        notes.append(
            "The file's centre frequency is not known or is 0, so frequencies are offsets from "
            "the centre. Give the centre frequency as `frequency_hz` to get absolute frequencies."
        )
    return Recording(
        path,
        contents.sample_type,
        contents.segments,
        float(rate_hz),
        float(centre_hz),
        tuple(notes),
        Reading(path.name, contents.kind, tuple(facts)),
        contents.annotations,
        contents.capture_samples,
    )
