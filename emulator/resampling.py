"""Convert one radio's transmitted samples to another radio's frequency and sample clock."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from emulator.waveforms import Samples

MARGIN_SAMPLES = 32
# With this oversampling, the error of linear interpolation is -34 dB at the edge of the band.
_OVERSAMPLING = 8


def retuned(
    sent: Callable[[int, int], Samples],
    positions: NDArray[np.float64],
    shift: float,
    width: float,
    carrier_cycles: NDArray[np.float64],
) -> Samples:
    """Resample a signal at fractional `positions`, shifted up by `shift` and filtered to `width`.

    `sent(first, count)` returns the signal's samples. `shift` and `width` are in cycles per sample
    of that signal. `carrier_cycles` is the accumulated phase of the shift at each position.
    """
    margin = math.ceil(MARGIN_SAMPLES / min(width, 1))
    first = math.floor(positions[0]) - margin
    length = scipy.fft.next_fast_len(math.ceil(positions[-1]) + margin - first + 1)
    segment = sent(first, length)
    # Taper both ends. With an abrupt cut, a strong neighbouring signal would leak into the band.
    taper = _taper(margin)
    segment[:margin] *= taper
    segment[-margin:] *= taper[::-1]

    low = math.ceil(max(-shift - width / 2, -0.5) * length)
    high = math.ceil(min(-shift + width / 2, 0.5) * length)
    bins, middle = np.arange(low, high), (low + high) // 2
    spectrum = np.zeros(scipy.fft.next_fast_len(_OVERSAMPLING * len(bins) + 8), dtype=np.complex64)
    spectrum[bins - middle] = scipy.fft.fft(segment, norm="forward")[bins]
    dense = scipy.fft.ifft(spectrum, norm="forward", overwrite_x=True)

    share = (positions - first) / length
    places = share * len(dense)
    index = places.astype(np.intp)
    left, right = dense[index], dense.take(index + 1, mode="wrap")
    values = left + (right - left) * (places - index).astype(np.float32)
    cycles = middle * share + carrier_cycles
    angle = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    turning = np.empty_like(values)
    turning.real, turning.imag = np.cos(angle), np.sin(angle)
    return np.asarray(values * turning, dtype=np.complex64)


@lru_cache(16)
def _taper(count: int) -> NDArray[np.float64]:
    return np.asarray(np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2)
