"""What a real receiver does to samples."""

import numpy as np

from emulator.waveforms import Samples

FULL_SCALE_COUNTS = 2048


def colour(noise: Samples, correlation: float) -> Samples:
    """Give white noise the spectrum of a first-order autoregression, at the same mean power."""
    response = 1 / np.abs(1 - correlation * np.exp(-2j * np.pi * np.fft.fftfreq(len(noise))))
    response /= np.sqrt(np.mean(response**2))
    return np.fft.ifft(np.fft.fft(noise) * response).astype(np.complex64)


def digitise(samples: Samples) -> tuple[Samples, float]:
    """Round and clip to 12 bits. Also returns the share of I and Q values that were clipped."""
    counts = np.rint(samples.view(np.float32) * FULL_SCALE_COUNTS)
    kept = counts.clip(-FULL_SCALE_COUNTS, FULL_SCALE_COUNTS - 1)
    return (kept / FULL_SCALE_COUNTS).view(np.complex64), float(np.mean(kept != counts))
