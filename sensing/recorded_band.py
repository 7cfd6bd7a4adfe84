"""Read a recording's channels block by block, correcting for the faults of its receiver."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sensing.blanking import blanked_powers
from sensing.cells import CellCutter
from sensing.files import Recording
from sensing.images import FRAME_SAMPLES, MirrorImages
from sensing.radio import Samples
from sensing.rounding import Dither

Starts = NDArray[np.int64]
"""The index of each block's first sample, in rising order."""

_MOST_FRAMES = 1024
_DROPPED_SAMPLES = 16  # This many zeros in a row are samples that the recorder dropped.


class RecordedBand:
    """Reads blocks of `length` samples, and cuts sub-bands of `samples` samples out of them.

    Each block is read with extra samples at both ends. The FFT window fades out over those, so all
    the block's own samples count equally. At the ends of the recording and beside a gap there are
    no extra samples, so the window fades the block's own ends.
    """

    def __init__(self, recording: Recording, length: int, samples: int) -> None:
        self._recording, self._length, self._samples = recording, length, samples
        self._stretches = np.array(recording.stretches()).T
        frames = _frames_across(recording)
        is_rounded = recording.sample_type.component.kind != "f"
        self.dither = Dither.needed_for(frames) if is_rounded and len(frames) else None
        self.images = MirrorImages.among(frames if length > samples else frames[:0])
        self.cutter = CellCutter(length, samples, self.images.removed_from)

    def cells(self, starts: Starts, offsets: Sequence[float]) -> Samples:
        """Cut the sub-bands at `offsets` out of the blocks that begin at `starts`.

        The result's axes are block, sub-band and sample.
        """
        margin = self.cutter.margin
        cells = np.empty((len(starts), len(offsets), self._samples), dtype=np.complex64)
        has_margins = self._is_unbroken(starts, margin)
        if has_margins.any():
            blocks = self._blocks(starts[has_margins] - margin, self._length + 2 * margin)
            whole = self.cutter.whole(blocks, offsets)
            # Margins must not fill a block that is all zeros.
            is_heard = blocks[:, margin : margin + _DROPPED_SAMPLES].any(axis=1)
            if has_margins.all() and is_heard.all():
                return whole
            cells[has_margins] = whole
            has_margins[has_margins] = is_heard
        if not has_margins.all():
            blocks = self._blocks(starts[~has_margins], self._length)
            cells[~has_margins] = self.cutter.tapered(blocks, offsets)
        return cells

    def powers(
        self, starts: Starts, offsets: Sequence[float], blanked: Collection[int]
    ) -> NDArray[np.float32]:
        """Measure the power of the sub-bands at `offsets` in the blocks that begin at `starts`.

        The result has a row for each block and a column for each sub-band. In the `blanked`
        columns, impulses are left out.
        """
        if not (self.cutter.margin or blanked):
            return self.cutter.tapered_powers(self._blocks(starts, self._length), offsets)
        cells = self.cells(starts, offsets)
        values = cells.view(np.float32)
        with np.errstate(invalid="ignore", over="ignore"):
            energies = (values[..., None, :] @ values[..., :, None])[..., 0, 0]
        powers = np.asarray(energies / np.float32(self._samples))
        for column in blanked:
            powers[:, column] = blanked_powers(cells[:, column], remove_dc=False)
        return powers

    def _is_unbroken(self, starts: Starts, margin: int) -> NDArray[np.bool_]:
        """Mark the blocks that can be read with `margin` extra samples at each end.

        The extended block must contain no gap, and must lie within one capture.
        """
        firsts, ends = starts - margin, starts + self._length + margin
        stretch = np.searchsorted(self._stretches[0], firsts, side="right") - 1
        is_inside = (stretch >= 0) & (ends <= self._stretches[1][stretch])
        if each := self._recording.capture_samples:
            is_inside &= firsts // each == (ends - 1) // each
        return np.asarray(is_inside)

    def _blocks(self, starts: Starts, length: int) -> Samples:
        """Read `length` samples from each of `starts`, with one block in each row.

        Evenly spaced blocks that touch or overlap are read from the file in one piece.
        """
        if len(starts) == 1:
            return self._read(int(starts[0]), length)[None]
        first, steps = int(starts[0]), np.diff(starts)
        if (steps == steps[0]).all() and 0 < steps[0] <= length:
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
    """Read short runs of samples from all over the recording, to measure the receiver's faults.

    Runs that contain NaN or huge values are left out.
    """
    count = min(_MOST_FRAMES, recording.length // FRAME_SAMPLES)
    starts = np.linspace(0, recording.length - FRAME_SAMPLES, count).astype(np.int64)
    frames = np.zeros((count, FRAME_SAMPLES), dtype=np.complex64)
    for row, start in enumerate(starts.tolist()):
        frames[row] = recording.read(start, FRAME_SAMPLES)
    return np.asarray(frames[(np.abs(frames.view(np.float32)) < 1e12).all(axis=1)])
