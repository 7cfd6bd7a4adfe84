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
    """Consecutive samples of a recording, with no gap between them."""

    start: int
    """The index of the segment's first sample in the recording."""
    data: NDArray[np.uint8]
    """The memory-mapped bytes, with a row for each sample."""


@dataclass(frozen=True)
class Annotation:
    """A signal that a recording's metadata marks."""

    start: int
    """The index of the signal's first sample in the recording."""
    end: int
    """The index just after the signal's last sample."""
    low_hz: float = -math.inf
    """The signal's lower edge, in Hz from the recording's centre. -inf if it is not given."""
    high_hz: float = math.inf
    """The signal's upper edge, in Hz from the recording's centre. inf if it is not given."""


@dataclass(frozen=True)
class Contents:
    """What a reader finds in a file. A setting that the file does not specify is None."""

    kind: str
    sample_type: SampleType
    segments: tuple[Segment, ...]
    sample_rate_hz: float | None = None
    frequency_hz: float | None = None
    notes: tuple[str, ...] = ()
    origin: str = "its header"
    """Where the sample type, sample rate and frequency were found, such as "its header"."""
    facts: tuple[Fact, ...] = ()
    """Further properties of the file, to show in the sentence that says how it was read."""
    annotations: tuple[Annotation, ...] = ()
    capture_samples: int | None = None


@dataclass(frozen=True)
class Recording:
    """IQ samples on disk, with their sample rate and centre frequency."""

    path: Path
    """The path that was opened."""
    sample_type: SampleType
    """The number format in which the samples are stored."""
    segments: tuple[Segment, ...]
    """The stretches of samples, in order. There may be gaps between them."""
    sample_rate_hz: float
    """The sample rate, in complex samples per second."""
    frequency_hz: float
    """The centre frequency of the band, in Hz. 0 if it is not known."""
    notes: tuple[str, ...] = ()
    """Notes on what was assumed or left out when the file was read."""
    reading: Reading | None = None
    """How the file was interpreted, and where each setting came from.

    None if the recording was not made by `open_recording`.
    """
    annotations: tuple[Annotation, ...] = ()
    """The signals that the file's metadata marks."""
    capture_samples: int | None = None
    """The number of samples in each capture. None unless the file is a matrix of captures."""

    @property
    def length(self) -> int:
        """The number of complex samples."""
        return self.segments[-1].start + len(self.segments[-1].data)

    def stretches(self) -> list[tuple[int, int]]:
        """List the first and the end sample index of each part of the recording that has no gap."""
        stretches: list[tuple[int, int]] = []
        for segment in self.segments:
            joins = stretches and stretches[-1][1] == segment.start
            start = stretches.pop()[0] if joins else segment.start
            stretches.append((start, segment.start + len(segment.data)))
        return stretches

    def read(self, start: int, count: int, copy: bool = True) -> Samples:
        """Read `count` samples from index `start`.

        The result is all zeros if any sample is missing.

        With `copy=False`, the result may be a read-only view of the mapped file.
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
    """Reshape bytes into one row for each sample, and leave out an incomplete last sample.

    A recorder that is stopped often cuts its last sample short.
    """
    return data[: len(data) - len(data) % row_bytes].reshape(-1, row_bytes)
