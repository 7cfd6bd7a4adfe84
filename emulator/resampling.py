"""Hear one radio's samples on another, whose frequency and sample clock are both different."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from emulator.waveforms import Samples

MARGIN_SAMPLES = 32
_OVERSAMPLING = 8  # Straight lines between samples then err by -34 dB at the very edge of the band.


def retuned(
    sent: Callable[[int, int], Samples],
    positions: NDArray[np.float64],
    shift: float,
    width: float,
    carrier_cycles: NDArray[np.float64],
) -> Samples:
    """Resample a signal at fractional `positions`, moved up by `shift` and cut to `width`.

    `sent(first, count)` gives its samples. `shift` and `width` are in cycles for each of those.
    `carrier_cycles` is the phase that the shift has built up at each position.
    """
    margin = math.ceil(MARGIN_SAMPLES / min(width, 1))
    first = math.floor(positions[0]) - margin
    length = fft.next_fast_len(math.ceil(positions[-1]) + margin - first + 1)
    segment = sent(first, length)
    # Cut off bluntly, a strong neighbour would splash into the band.
    taper = np.sin(np.pi / 2 * (np.arange(margin) + 0.5) / margin) ** 2
    segment[:margin] *= taper
    segment[-margin:] *= taper[::-1]

    low = math.ceil(max(-shift - width / 2, -0.5) * length)
    high = math.ceil(min(-shift + width / 2, 0.5) * length)
    bins, middle = np.arange(low, high), (low + high) // 2
    spectrum = np.zeros(fft.next_fast_len(_OVERSAMPLING * len(bins) + 8), dtype=np.complex64)
    spectrum[bins - middle] = fft.fft(segment, norm="forward")[bins]
    dense = fft.ifft(spectrum, norm="forward", overwrite_x=True)

    share = (positions - first) / length
    between, before = np.modf(share * len(dense))
    index = before.astype(np.intp)
    left, right = dense[index], dense[(index + 1) % len(dense)]
    angle = (2 * np.pi * ((middle * share + carrier_cycles) % 1)).astype(np.float32)
    values = left + (right - left) * between.astype(np.float32)
    return np.asarray(values * (np.cos(angle) + 1j * np.sin(angle)), dtype=np.complex64)
