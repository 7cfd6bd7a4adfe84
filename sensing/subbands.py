"""Tuning digitally: cut one channel out of a wider band."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sensing.radio import Samples

TAPERED_SHARE = 0.25


class Subbands:
    """Cuts `samples` FFT bins out of blocks `length` long. Power in the sub-band is preserved.

    The band's own DC spike is removed first. A Tukey window keeps a strong signal from leaking
    into other sub-bands, at the price of a tenth of the independent samples.
    """

    def __init__(self, length: int, samples: int) -> None:
        self._length, self._samples = length, samples
        self._bins = np.fft.ifftshift(np.arange(samples) - samples // 2)
        from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
        window = np.sin(np.pi / 2 * np.minimum(from_edge / (TAPERED_SHARE / 2 * length), 1)) ** 2
        if length == samples:
            window[:] = 1
        window /= np.sqrt(np.mean(window**2))
        self._window = window.astype(np.float32).repeat(2)  # For I and for Q.
        self._dc_weights = (window / window.sum()).astype(np.complex64)

    def spectrum(self, blocks: Samples) -> Samples:
        """Of one block, or of one in each row."""
        with np.errstate(invalid="ignore", over="ignore"):  # The detector deals with NaN.
            centred = blocks - self._dc(blocks)
            centred.view(np.float32)[...] *= self._window
        return np.asarray(fft.fft(centred, norm="forward", overwrite_x=True), dtype=np.complex64)

    def samples(self, spectrum: Samples, offset: float) -> Samples:
        """The sub-band centred at `offset`, in cycles per sample of the wide band, as baseband."""
        bins = spectrum.take(self._bins + self._centre(offset), axis=-1, mode="wrap")
        return np.asarray(fft.ifft(bins, norm="forward"), dtype=np.complex64)

    def powers(self, spectra: Samples, offsets: Sequence[float]) -> NDArray[np.float32]:
        """The power of each sub-band (columns) in each spectrum (rows), with nothing copied."""
        parts, found = spectra.view(np.float32), np.zeros((len(spectra), len(offsets)), np.float32)
        for column, offset in enumerate(offsets):
            low = (self._centre(offset) - self._samples // 2) % self._length
            for start, end in ((low, low + self._samples), (0, low + self._samples - self._length)):
                if end > start:  # The second piece is what wraps round past the last bin.
                    band = parts[:, 2 * start : 2 * end]
                    found[:, column] += np.einsum("ij,ij->i", band, band)
        return found

    def _dc(self, blocks: Samples) -> Samples:
        """Estimate each block's DC through the window.

        The plain mean would take in the leakage of every strong signal in the band, and
        subtracting it would put that into the sub-band that holds DC.
        """
        return np.asarray(blocks @ self._dc_weights)[..., None]

    def _centre(self, offset: float) -> int:
        return math.ceil(offset * self._length - 0.501)  # Halves round down, always alike.
