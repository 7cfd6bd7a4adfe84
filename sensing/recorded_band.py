"""A recording's blocks as spectra, with what its receiver did to them put right."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sensing.files import Recording
from sensing.images import FRAME_SAMPLES, MirrorImages
from sensing.radio import Samples
from sensing.rounding import Dither
from sensing.subbands import Subbands

Starts = NDArray[np.int64]
"""The index of each block's first sample, in rising order."""

_MOST_FRAMES = 1024
_DROPPED_SAMPLES = 16  # So many zeros in a row are samples that the recorder dropped.


class Spectra(NamedTuple):
    """The spectra of some of the blocks that were asked for."""

    rows: NDArray[np.intp]
    """Which of those blocks they are."""
    values: Samples
    subbands: Subbands
    """Cuts channels out of them."""


class RecordedBand:
    """Transforms blocks of `length` samples, out of which sub-bands of `samples` are then cut.

    A block is read with margins, so that all of its samples count alike. Where the recording has
    none to give, as at its ends and beside a gap, the block itself is tapered.
    """

    def __init__(self, recording: Recording, length: int, samples: int) -> None:
        self._recording, self._length = recording, length
        self._stretches = np.array(recording.stretches()).T
        self._with_margins = Subbands(length, samples, with_margins=True)
        self.tapered = Subbands(length, samples)
        frames = _frames_across(recording)
        is_rounded = recording.sample_type.component.kind != "f"
        self.dither = Dither.needed_for(frames) if is_rounded and len(frames) else None
        self.images = MirrorImages.among(frames if length > samples else frames[:0])

    def spectra(self, starts: Starts) -> Iterator[Spectra]:
        """Transform the blocks at `starts`: those that have margins, and then any others."""
        margin, is_done = self._with_margins.margin, np.zeros(len(starts), dtype=np.bool_)
        if margin and len(rows := np.flatnonzero(self._is_unbroken(starts, margin))):
            blocks = self._blocks(starts[rows] - margin, self._length + 2 * margin)
            values = self._with_margins.spectrum(blocks)
            # Margins must neither spoil a block with their NaN, nor fill one that is all zeros.
            is_sound = np.isfinite(values[:, 1]) & blocks[:, margin:][:, :_DROPPED_SAMPLES].any(1)
            if not is_sound.all():
                rows, values = rows[is_sound], values[is_sound]
            is_done[rows] = True
            if len(rows):
                yield Spectra(rows, self.images.removed_from(values), self._with_margins)
        if len(rows := np.flatnonzero(~is_done)):
            values = self.tapered.spectrum(self._blocks(starts[rows], self._length))
            yield Spectra(rows, self.images.removed_from(values), self.tapered)

    def _is_unbroken(self, starts: Starts, margin: int) -> NDArray[np.bool_]:
        """Tell which blocks lie, with this margin, in one stretch and in one capture."""
        firsts, ends = starts - margin, starts + self._length + margin
        stretch = np.searchsorted(self._stretches[0], firsts, side="right") - 1
        is_inside = (stretch >= 0) & (ends <= self._stretches[1][stretch])
        if each := self._recording.capture_samples:
            is_inside &= firsts // each == (ends - 1) // each
        return np.asarray(is_inside)

    def _blocks(self, starts: Starts, length: int) -> Samples:
        """Read a row of `length` samples from each start, in one piece if they lie close."""
        first, steps = int(starts[0]), np.diff(starts)
        if len(steps) and (steps == steps[0]).all() and 0 < steps[0] <= length:
            count = int(starts[-1]) + length - first
            if self._is_whole(first, count):
                return sliding_window_view(self._read(first, count), length)[:: steps[0]]
        return np.array([self._read(start, length) for start in starts.tolist()])

    def _is_whole(self, start: int, count: int) -> bool:
        stretch = np.searchsorted(self._stretches[0], start, side="right") - 1
        return bool(stretch >= 0 and start + count <= self._stretches[1][stretch])

    def _read(self, start: int, count: int) -> Samples:
        samples = self._recording.read(start, count, copy=False)
        if self.dither and self._is_whole(start, count):
            return self.dither.added_to(samples, start)
        return samples


def _frames_across(recording: Recording) -> Samples:
    """Read frames from all over the recording, and leave out those that hold NaN or are huge."""
    count = min(_MOST_FRAMES, recording.length // FRAME_SAMPLES)
    starts = np.linspace(0, recording.length - FRAME_SAMPLES, count).astype(np.int64)
    frames = np.zeros((count, FRAME_SAMPLES), dtype=np.complex64)
    for row, start in enumerate(starts.tolist()):
        frames[row] = recording.read(start, FRAME_SAMPLES)
    return np.asarray(frames[(np.abs(frames.view(np.float32)) < 1e12).all(axis=1)])
