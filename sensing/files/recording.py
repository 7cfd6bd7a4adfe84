"""A recording's samples and settings, whatever file they came from."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sensing.files.reading import Fact, Reading
from sensing.files.sample_types import SampleType
from sensing.radio import Samples


@dataclass(frozen=True)
class Segment:
    """A stretch of a recording with no gap in it."""

    start: int
    """The index of its first sample in the recording."""
    data: NDArray[np.uint8]
    """Mapped bytes, a row per sample."""


@dataclass(frozen=True)
class Annotation:
    """A signal that a recording's metadata marks."""

    start: int
    end: int
    """Both are indices of the recording's samples."""
    low_hz: float = -math.inf
    high_hz: float = math.inf
    """Both are offsets from the recording's centre."""


@dataclass(frozen=True)
class Contents:
    """What a reader finds in a file. A setting that the file does not state is None."""

    kind: str
    sample_type: SampleType
    segments: tuple[Segment, ...]
    sample_rate_hz: float | None = None
    frequency_hz: float | None = None
    notes: tuple[str, ...] = ()
    origin: str = "its header"
    """Of the sample type, and of the rate and frequency if they are here."""
    facts: tuple[Fact, ...] = ()
    """Any others that the reading should show."""
    annotations: tuple[Annotation, ...] = ()
    capture_samples: int | None = None


@dataclass(frozen=True)
class Recording:
    """IQ samples on disk, with their rate and centre frequency."""

    path: Path
    sample_type: SampleType
    segments: tuple[Segment, ...]
    sample_rate_hz: float
    frequency_hz: float
    """The centre of the band."""
    notes: tuple[str, ...] = ()
    """What was assumed or left out in reading it."""
    reading: Reading | None = None
    """What it was taken for, and where each setting came from."""
    annotations: tuple[Annotation, ...] = ()
    capture_samples: int | None = None
    """The length of each capture, if it is a matrix of them."""

    @property
    def length(self) -> int:
        """The number of complex samples."""
        return self.segments[-1].start + len(self.segments[-1].data)

    def stretches(self) -> list[tuple[int, int]]:
        """List the start and the end of each stretch that has no gap in it."""
        stretches: list[tuple[int, int]] = []
        for segment in self.segments:
            joins = stretches and stretches[-1][1] == segment.start
            start = stretches.pop()[0] if joins else segment.start
            stretches.append((start, segment.start + len(segment.data)))
        return stretches

    def read(self, start: int, count: int, copy: bool = True) -> Samples:
        """Read `count` samples from `start`. They are all zeros if any of them is missing.

        Without `copy` they may be the file's own memory, which cannot be changed.
        """
        pieces, position = [], start
        index = max(0, bisect_right(self.segments, start, key=lambda s: s.start) - 1)
        while position < start + count:
            if index == len(self.segments) or self.segments[index].start > position:
                return np.zeros(count, dtype=np.complex64)
            segment = self.segments[index]
            pieces.append(segment.data[position - segment.start : start + count - segment.start])
            position, index = position + len(pieces[-1]), index + 1
        data = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        return self.sample_type.decode(data.ravel(), copy)


def map_bytes(path: Path) -> NDArray[np.uint8]:
    """Memory-map a file for reading."""
    if not path.stat().st_size:  # An empty file cannot be mapped.
        return np.zeros(0, dtype=np.uint8)
    return np.asarray(np.memmap(path, dtype=np.uint8, mode="r"))


def rows(data: NDArray[np.uint8], row_bytes: int) -> NDArray[np.uint8]:
    """Cut bytes into whole rows. A recorder that is stopped often cuts its last sample short."""
    return data[: len(data) - len(data) % row_bytes].reshape(-1, row_bytes)
