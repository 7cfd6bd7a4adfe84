"""Tuning digitally: cut one channel out of a wider band."""

import math

import numpy as np
from scipy import fft

from sensing.radio import Samples

_TAPERED_SHARE = 0.25


class Subbands:
    """Cuts `samples` FFT bins out of blocks `length` long. Power in the sub-band is preserved.

    The band's own DC spike is removed first. A Tukey window keeps a strong signal from leaking
    into other sub-bands, at the price of a tenth of the independent samples.
    """

    def __init__(self, length: int, samples: int) -> None:
        self._length, self._samples = length, samples
        self._bins = np.fft.ifftshift(np.arange(samples) - samples // 2)
        from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
        window = np.sin(np.pi / 2 * np.minimum(from_edge / (_TAPERED_SHARE / 2 * length), 1)) ** 2
        if length == samples:
            window[:] = 1
        self._window = (window / np.sqrt(np.mean(window**2))).astype(np.float32)

    def spectrum(self, blocks: Samples) -> Samples:
        """Of one block, or of one in each row."""
        with np.errstate(invalid="ignore", over="ignore"):  # The detector deals with NaN.
            centred = (blocks - blocks.mean(axis=-1, keepdims=True)) * self._window
        return np.asarray(fft.fft(centred, norm="forward", overwrite_x=True), dtype=np.complex64)

    def bins(self, spectrum: Samples, offset: float) -> Samples:
        """Those of the sub-band centred at `offset`, in cycles per sample of the wide band."""
        centre = math.ceil(offset * self._length - 0.501)  # Halves round down, always alike.
        return spectrum.take(self._bins + centre, axis=-1, mode="wrap")

    def samples(self, spectrum: Samples, offset: float) -> Samples:
        """That sub-band as complex baseband at its own sample rate."""
        return np.asarray(fft.ifft(self.bins(spectrum, offset), norm="forward"), dtype=np.complex64)
