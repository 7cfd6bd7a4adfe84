"""Tuning digitally: cut one channel out of a wider band."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sensing.radio import Samples

TAPERED_SHARE = 0.25
_DC_REACH_BINS = 160  # Further out, the window's DC leakage is below float32's rounding error.


class Subbands:
    """Cuts sub-bands of `samples` FFT bins out of blocks of `length` samples.

    A sub-band keeps its power. The wide band's DC spike is removed first. A Tukey window keeps a
    strong signal from leaking into other sub-bands. The window lowers the effective number of
    independent samples by a tenth, and it hides a short burst near either end of the block.

    `with_margins` avoids both costs. Each block must then come with `margin` more samples on each
    side. The window tapers over those, and they are left out of the sub-band.
    """

    def __init__(self, length: int, samples: int, with_margins: bool = False) -> None:
        spare = math.ceil(TAPERED_SHARE / 2 * samples) if with_margins and length > samples else 0
        self.margin = round(spare * length / samples)
        self._kept = slice(spare, spare + samples)
        length, samples = length + 2 * self.margin, samples + 2 * spare
        self._length, self._samples = length, samples
        self._bins = np.fft.ifftshift(np.arange(samples) - samples // 2)
        from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
        taper = self.margin or TAPERED_SHARE / 2 * length
        window = np.sin(np.pi / 2 * np.minimum(from_edge / taper, 1)) ** 2
        if length == samples:
            window[:] = 1
        if not self.margin:
            window /= np.sqrt(np.mean(window**2))
        self._window = window.astype(np.float32).repeat(2)  # For I and for Q.
        is_near = np.minimum(np.arange(length), length - np.arange(length)) <= _DC_REACH_BINS
        leakage = (np.fft.fft(window) / window.sum()).astype(np.complex64)
        above = int(is_near.argmin()) or length
        self._dc_above, self._dc_below = leakage[:above], leakage[above:][is_near[above:]]

    def spectrum(self, blocks: Samples) -> Samples:
        """Compute the spectrum of one block, or of each row, with the DC removed.

        The DC is measured through the window, as bin 0. A plain mean would include leakage from
        every strong signal in the band. Subtracting that mean would put the leakage into the
        sub-band at DC.
        """
        with np.errstate(invalid="ignore", over="ignore"):  # The detector deals with NaN.
            if blocks.dtype != np.complex64 or blocks.strides[-1] != blocks.itemsize:
                blocks = np.ascontiguousarray(blocks, dtype=np.complex64)
            values = blocks.view(np.float32)
            windowed = (values * self._window).view(np.complex64)
            spectrum = fft.fft(windowed, norm="forward", overwrite_x=True)
            dc = spectrum[..., :1].copy()
            spectrum[..., : len(self._dc_above)] -= dc * self._dc_above
            spectrum[..., self._length - len(self._dc_below) :] -= dc * self._dc_below
        return np.asarray(spectrum, dtype=np.complex64)

    def samples(self, spectrum: Samples, offset: float) -> Samples:
        """Return the samples of one sub-band.

        `offset` is its centre frequency, as a share of the wide band's sample rate.
        """
        return self.several(spectrum, [offset])[..., 0, :]

    def several(self, spectrum: Samples, offsets: Sequence[float]) -> Samples:
        """Return the baseband samples of several sub-bands, with a row for each.

        This is far quicker than cutting them out one by one.
        """
        bins = np.empty((*spectrum.shape[:-1], len(offsets), self._samples), np.complex64)
        below, above = self._samples // 2, (self._samples + 1) // 2
        for row, offset in enumerate(offsets):
            centre = self._centre(offset) % self._length
            if below <= centre <= self._length - above:  # Slices are quicker, where none wraps.
                bins[..., row, :above] = spectrum[..., centre : centre + above]
                bins[..., row, above:] = spectrum[..., centre - below : centre]
            else:
                bins[..., row, :] = spectrum.take(self._bins + centre, axis=-1, mode="wrap")
        return np.asarray(fft.ifft(bins, norm="forward", overwrite_x=True)[..., self._kept])

    def powers(self, spectra: Samples, offsets: Sequence[float]) -> NDArray[np.float32]:
        """Measure the power of each sub-band in each spectrum.

        The result has a row for each spectrum and a column for each sub-band. Any extra samples at
        a block's ends are included.
        """
        parts, found = spectra.view(np.float32), np.zeros((len(spectra), len(offsets)), np.float32)
        for column, offset in enumerate(offsets):
            low = (self._centre(offset) - self._samples // 2) % self._length
            for start, end in ((low, low + self._samples), (0, low + self._samples - self._length)):
                if end > start:  # The second piece is what wraps round past the last bin.
                    band = parts[:, 2 * start : 2 * end]
                    with np.errstate(invalid="ignore", over="ignore"):
                        found[:, column] += (band[:, None, :] @ band[:, :, None])[:, 0, 0]
        return found

    def _centre(self, offset: float) -> int:
        return math.ceil(offset * self._length - 0.501)  # A tie always rounds down.
