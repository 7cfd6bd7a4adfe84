"""SigMF recordings: a metadata file beside its dataset, or both in a tar archive.

This module memory-maps the samples itself, without the sigmf library. It can therefore open a
dataset whose last sample is cut off, or that has a header before each capture. It can also detect
clipping in the stored integers.
"""

import json
import math
import tarfile
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, PositiveFloat, ValidationError

from sensing.errors import RecordingError
from sensing.files.captures import Capture, lay_out
from sensing.files.recording import Annotation, Contents, map_bytes, rows
from sensing.files.sample_types import SampleType

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
MAX_METADATA_BYTES = 2**28


class _Core(BaseModel):
    model_config = ConfigDict(alias_generator="core:{}".format, allow_inf_nan=False)


class _Global(_Core):
    datatype: str
    sample_rate: PositiveFloat | None = None
    num_channels: int = Field(1, ge=1, le=2**16)
    offset: NonNegativeInt = 0
    dataset: str | None = None
    trailing_bytes: NonNegativeInt = 0


class _Capture(_Core):
    sample_start: NonNegativeInt = 0
    frequency: float | None = None
    header_bytes: NonNegativeInt = 0
    global_index: NonNegativeInt | None = None


class _Annotation(_Core):
    sample_start: NonNegativeInt
    sample_count: NonNegativeInt | None = None
    freq_lower_edge: float = -math.inf
    freq_upper_edge: float = math.inf


class _Metadata(BaseModel):
    general: _Global = Field(alias="global")
    captures: list[_Capture] = []
    annotations: Any = None
    """The annotations, unchecked.

    Each is validated later, so that an invalid annotation does not make the recording unusable.
    """


def read_pair(path: Path) -> Contents:
    """Open a metadata file and its dataset, given the path of either."""
    meta_path = path if path.suffix.lower() == META else _beside(path, META)
    if not meta_path.is_file():
        raise RecordingError(
            f"its metadata file, {meta_path.name}, is not in the same folder. Put it there, or "
            "give `format` and `sample_rate_hz`."
        )
    metadata = _parse(map_bytes(meta_path))
    data_path = _dataset_path(path, metadata)
    if not data_path.is_file():
        raise RecordingError(
            f"its sample file, {data_path.name}, is not in the same folder. Put it there."
        )
    return _contents(metadata, map_bytes(data_path))


def pair_of(path: Path) -> list[Path]:
    """Return the paths of the metadata file and its dataset, given the path of either."""
    meta_path = path if path.suffix.lower() == META else _beside(path, META)
    return [meta_path, _dataset_path(path, _parse(map_bytes(meta_path)))]


def _dataset_path(path: Path, metadata: _Metadata) -> Path:
    named = metadata.general.dataset
    return path.with_name(PurePosixPath(named).name or "?") if named else _beside(path, DATA)


def read_archive(path: Path) -> Contents:
    """Open a SigMF archive in place, with nothing extracted."""
    try:
        with tarfile.open(path, "r:") as archive:
            members = {PurePosixPath(m.name): m for m in archive if m.isfile() and not m.issparse()}
    except (tarfile.TarError, ValueError, OverflowError) as error:
        raise RecordingError(
            f"it is not a whole, uncompressed tar archive ({error}). Unpack it or fetch it again."
        ) from None
    # macOS adds a "._" twin of each file to the archives that it makes.
    metas = [name for name in members if name.suffix == META and not name.name.startswith("._")]
    if len(metas) != 1:
        raise RecordingError(
            f"it contains {len(metas)} recordings, and exactly one is needed. Unpack it and give "
            f"one {META} file."
        )
    whole = map_bytes(path)

    def member(name: PurePosixPath) -> NDArray[np.uint8]:
        if name not in members:
            raise RecordingError(f"it lacks its samples, {name}. Fetch the whole recording.")
        return whole[members[name].offset_data :][: members[name].size]

    metadata = _parse(member(metas[0]))
    named = metas[0].parent / (metadata.general.dataset or "")
    return _contents(metadata, member(named if named in members else metas[0].with_suffix(DATA)))


def _beside(path: Path, suffix: str) -> Path:
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)


def _parse(data: NDArray[np.uint8]) -> _Metadata:
    if len(data) > MAX_METADATA_BYTES:
        raise RecordingError(
            f"its metadata is over {MAX_METADATA_BYTES >> 20} MiB, which is the limit. Make "
            "the metadata smaller, for example by removing annotations."
        )
    try:
        try:
            document = json.loads(data.tobytes())
        except UnicodeDecodeError:  # A legacy code page can only garble text that is not read here.
            document = json.loads(data.tobytes().decode("latin-1"))
        return _Metadata.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        problem = f"{' '.join(map(str, first['loc']))}: {first['msg']}"
    except (ValueError, RecursionError) as error:
        problem = str(error)
    raise RecordingError(f"its metadata is not valid SigMF ({problem}). Correct the {META} file.")


def _contents(metadata: _Metadata, data: NDArray[np.uint8]) -> Contents:
    general = metadata.general
    if general.datatype.lower().startswith("r"):
        raise RecordingError(
            f"its samples are real-valued ({general.datatype}), not IQ. Give a complex recording."
        )
    sample_type = SampleType.named(general.datatype)
    row_bytes = sample_type.size * general.num_channels
    data = data[: max(0, len(data) - general.trailing_bytes)]
    captures = sorted(metadata.captures, key=lambda c: c.sample_start) or [_Capture()]
    # Indices count from core:offset, though some writers count from 0 all the same.
    origin = general.offset if captures[0].sample_start >= general.offset else 0
    starts = [capture.sample_start - origin for capture in captures]

    pieces, header_bytes, lost = [], 0, None
    for capture, start, end in zip(captures, starts, [*starts[1:], len(data)], strict=True):
        header_bytes += capture.header_bytes
        piece = rows(
            data[header_bytes + start * row_bytes : header_bytes + end * row_bytes], row_bytes
        )
        # The global index counts the samples that the recorder dropped too.
        lost_so_far = (lost or 0) if capture.global_index is None else capture.global_index - start
        lost_before, lost = 0 if lost is None else max(0, lost_so_far - lost), lost_so_far
        pieces.append(Capture(piece[:, : sample_type.size], capture.frequency, lost_before))
    layout = lay_out(pieces, general.sample_rate)

    notes = list(layout.notes)
    if general.num_channels > 1:
        notes.insert(
            0,
            f"The recording has {general.num_channels} receivers; the first is used, and the "
            "others are ignored.",
        )
    ends = [at + len(piece.data) for at, piece in zip(layout.starts, pieces, strict=True)]

    def placed(annotation: _Annotation) -> Annotation:
        first = annotation.sample_start - origin
        index = max(0, bisect_right(starts, first) - 1)
        start = layout.starts[index] + first - starts[index]
        count = annotation.sample_count
        edges_hz = (annotation.freq_lower_edge, annotation.freq_upper_edge)
        low_hz, high_hz = _from_centre(edges_hz, layout.frequency_hz, general.sample_rate)
        return Annotation(start, ends[index] if count is None else start + count, low_hz, high_hz)

    def is_a_signal(annotation: Annotation) -> bool:
        """Check that an annotation marks a signal.

        An annotation that covers the whole time and the whole band is only a remark on the
        recording.
        """
        is_throughout = annotation.start <= 0 and annotation.end >= ends[-1]
        return not (is_throughout and annotation.high_hz - annotation.low_hz == math.inf)

    return Contents(
        "SigMF",
        sample_type,
        layout.segments,
        general.sample_rate,
        layout.frequency_hz,
        tuple(notes),
        origin="its metadata",
        annotations=tuple(filter(is_a_signal, map(placed, _annotations(metadata)))),
    )


def _annotations(metadata: _Metadata) -> Iterator[_Annotation]:
    for each in metadata.annotations if isinstance(metadata.annotations, list) else ():
        with suppress(ValidationError):
            yield _Annotation.model_validate(each)


def _from_centre(
    edges_hz: tuple[float, float], centre_hz: float | None, rate_hz: float | None
) -> tuple[float, float]:
    """Convert an annotation's band edges to offsets from the centre.

    SigMF specifies radio frequencies, but many programs already write offsets.
    """
    low_hz, high_hz = edges_hz
    if not centre_hz or max(map(abs, edges_hz)) <= min((rate_hz or 0) / 2, centre_hz / 2):
        return edges_hz
    return low_hz - centre_hz, high_hz - centre_hz
