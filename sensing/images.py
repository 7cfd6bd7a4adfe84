"""Measure a receiver's I/Q images, and remove them from its spectrum.

If the I and Q paths of a receiver differ slightly, a signal X(f) also appears at -f, as w *
conj(X(f)). The weight w is measured wherever one side of the band is far stronger than the other.
The correction is safe because only an image follows its source in phase. A real signal on the image
frequency does not, so it is kept.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sensing.radio import Samples

FRAME_SAMPLES = 1024
_GROUPS = 32  # Each group of bins has its own weight, since the imbalance can vary with frequency.
_WEAKEST_REJECTION = 50  # 17 dB. Real receivers' images are 20 to 60 dB down.
_SIGNIFICANT_SIGMAS = 5
# An image's power relative to everything else on its frequency. A weaker image makes no block busy.
_LEAST_IMAGE = 0.25
# The largest ratio of two residuals: with one weight for all frames, and with a weight for each
# frame.
_MOST_MISFIT = 2


@dataclass(frozen=True)
class MirrorImages:
    """A receiver's I/Q images: the complex ratio of image to source, for each group of FFT bins."""

    weights: NDArray[np.complex64]

    @classmethod
    def among(cls, frames: Samples) -> "MirrorImages":
        """Measure the I/Q images in `frames`, which has `FRAME_SAMPLES` samples in each row.

        At frequencies where the image cannot be measured reliably, its weight is set to 0.
        """
        centred = frames - frames.mean(axis=1, keepdims=True)
        spectra = fft.fft(centred * np.hanning(FRAME_SAMPLES).astype(np.float32))
        shape = (len(frames), _GROUPS, FRAME_SAMPLES // _GROUPS)
        own, mirror = spectra.reshape(shape), _mirrored(spectra).reshape(shape)
        weights = [_weight(own[:, group], mirror[:, group]) for group in range(_GROUPS)]
        return cls(np.array(weights, dtype=np.complex64))

    @cached_property
    def rejection_db(self) -> float | None:
        """How many dB the strongest image lies below its source. None if there is no image."""
        strongest = float(np.abs(self.weights).max())
        return -20 * float(np.log10(strongest)) if strongest else None

    def removed_from(self, spectra: Samples) -> Samples:
        """Remove the I/Q images from one spectrum of any length, or from one in each row."""
        if self.rejection_db is None:
            return spectra
        length = spectra.shape[-1]
        weights = self.weights[np.arange(length) * _GROUPS // length]
        with np.errstate(invalid="ignore", over="ignore"):  # The detector deals with NaN.
            return np.asarray(spectra - weights * _mirrored(spectra))


def _mirrored(spectra: Samples) -> Samples:
    """Return conj(X(-f)) for each bin f."""
    return np.concatenate([spectra[..., :1], spectra[..., :0:-1]], axis=-1).conj()


def _weight(own: Samples, mirror: Samples) -> complex:
    """Estimate the complex ratio of the I/Q image to its source, in one group of FFT bins.

    It is the least-squares fit of `own` = weight * `mirror`, over the frames in which `mirror`, the
    spectrum on the other side of the LO, is far stronger. It is 0 if the fit is unreliable.
    """
    powers, mirror_powers = (
        np.sum(np.abs(each) ** 2, axis=1, dtype="f8") for each in (own, mirror)
    )
    is_used = (mirror_powers > _WEAKEST_REJECTION * powers) & (powers > 0)
    if not is_used.any():
        return 0
    powers, mirror_powers = powers[is_used], mirror_powers[is_used]
    fits = np.sum(own[is_used] * mirror[is_used].conj(), axis=1, dtype="c16") / mirror_powers
    rest = np.maximum(powers - np.abs(fits) ** 2 * mirror_powers, 1e-6 * powers)
    clearness = mirror_powers / rest
    weight = complex(np.average(fits, weights=clearness))

    independent_bins = own.shape[1] / 2  # The window joins each bin to its neighbours.
    is_certain = abs(weight) ** 2 * clearness.sum() * independent_bins > _SIGNIFICANT_SIGMAS**2
    matters = abs(weight) ** 2 * clearness.max() > _LEAST_IMAGE
    # A real carrier that is phase-locked to the opposite one, but switches independently, does not
    # fit a single weight.
    misfit = 1 + np.mean(np.abs(fits - weight) ** 2 * clearness)
    return weight if is_certain and matters and misfit < _MOST_MISFIT else 0
