"""Cut channels out of the blocks of a long capture, without losing bursts at a block's ends.

A window that tapers within a block hides a short burst near either end. So each block is extended
by margins from the samples around it, and the window tapers over the margins.

This has one cost. A strong signal that switches abruptly at a block's edge leaves a click in the
blocks on both sides, on every channel. Slotted primary users do that. A click appears as one sample
at the very edge that is far stronger than the samples further in. A block with a click is tapered
in the ordinary way instead.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sensing.radio import Samples
from sensing.subbands import Subbands

# The power ratios that mark a click at the first sample, where most of a click falls, and at the
# last. Noise is mistaken for a click in one block of 25, which is then merely tapered.
_CLICK_RATIOS = np.array([4, 8], dtype=np.float32)
_FURTHER_IN = np.arange(3, 11)
_AT_EDGES = np.array([[0, *_FURTHER_IN], [-1, *(-1 - _FURTHER_IN)]])


class CellCutter:
    """Cuts narrow sub-bands out of blocks of wideband samples.

    Each block has `length` samples, and each sub-band gets `samples` samples. The function
    `corrected` is applied to each block's spectrum first, for example to remove I/Q images.
    """

    def __init__(
        self,
        length: int,
        samples: int,
        corrected: Callable[[Samples], Samples] = lambda spectra: spectra,
    ) -> None:
        self._length, self._samples, self._corrected = length, samples, corrected
        self._tapered = Subbands(length, samples)
        self._with_margins = Subbands(length, samples, with_margins=samples > _FURTHER_IN[-1])
        self.margin = self._with_margins.margin

    def tapered(self, blocks: Samples, offsets: Sequence[float]) -> Samples:
        """Cut each sub-band out of each block (one per row), fading the block's ends with a window.

        The offsets are the sub-bands' centre frequencies, as shares of the wide sample rate.
        """
        return self._tapered.several(self._corrected(self._tapered.spectrum(blocks)), offsets)

    def tapered_powers(self, blocks: Samples, offsets: Sequence[float]) -> NDArray[np.float32]:
        """Measure each sub-band's power in each block, fading the block's ends with a window.

        This takes half the time of calling `tapered` and measuring its samples.
        """
        return self._tapered.powers(self._corrected(self._tapered.spectrum(blocks)), offsets)

    def whole(self, blocks: Samples, offsets: Sequence[float]) -> Samples:
        """Cut each sub-band out of rows that have `margin` extra samples at each end.

        The window tapers over the margins, so all samples of the block count equally.
        """
        spectra = self._corrected(self._with_margins.spectrum(blocks))
        cells = self._with_margins.several(spectra, offsets)
        is_spoilt = _is_spoilt(cells) if self.margin else np.zeros(cells.shape[:2], dtype=np.bool_)
        if len(rows := np.flatnonzero(is_spoilt.any(axis=1))):
            tapered = self.tapered(blocks[rows, self.margin : self.margin + self._length], offsets)
            cells[is_spoilt] = tapered[is_spoilt[rows]]
        return cells

    def cut(self, capture: Samples, starts: Sequence[int], offset: float) -> Samples:
        """Cut one sub-band out of each block of `capture` that begins at one of `starts`.

        The window normally fades out over extra samples on each side of a block. Near an end of the
        capture there are none, so the window fades the block's own ends.
        """
        firsts, margin = np.array(starts), self.margin
        has_margins = (firsts >= margin) & (firsts + self._length + margin <= len(capture))
        cells = np.empty((len(firsts), 1, self._samples), dtype=np.complex64)
        if has_margins.any():
            blocks = sliding_window_view(capture, self._length + 2 * margin)
            cells[has_margins] = self.whole(blocks[firsts[has_margins] - margin], [offset])
        if not has_margins.all():
            blocks = sliding_window_view(capture, self._length)
            cells[~has_margins] = self.tapered(blocks[firsts[~has_margins]], [offset])
        return cells[:, 0]


def _is_spoilt(cells: Samples) -> NDArray[np.bool_]:
    """Mark the sub-band blocks that the extra samples at their ends may have corrupted.

    Such a block has a NaN, or a click (one very strong sample) at either edge.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        powers = np.abs(cells[..., _AT_EDGES]) ** 2
        is_clean = powers[..., 0] <= _CLICK_RATIOS * powers[..., 1:].mean(axis=-1)
    return np.asarray(~is_clean.all(axis=-1))
