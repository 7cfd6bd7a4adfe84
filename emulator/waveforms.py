"""The primary users' waveforms.

Their mean power is 1, and their sample rate is the channel width.
"""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from emulator.config import Waveform

Samples = NDArray[np.complex64]

# This avoids scipy.special, because importing it would double the emulator's start-up time.
_LOWER_HALF = list(map(NormalDist().inv_cdf, ((np.arange(2**15) + 0.5) / 2**16).tolist()))
_QUANTILES = np.array([*_LOWER_HALF, *(-each for each in _LOWER_HALF[::-1])], dtype=np.float32)
_QPSK = np.exp(1j * np.pi * np.array([1, 3, 5, 7]) / 4)
_ROLL_OFF = 0.35
_OFDM_SIZE, _OFDM_PREFIX = 64, 16
_OFDM_CARRIERS = np.r_[-26:0, 1:27]


def gaussian(rng: np.random.Generator, count: int, power: float = 1.0) -> Samples:
    """Generate white circular Gaussian noise. Every call returns new samples.

    Each value is the inverse normal CDF of 16 random bits, which is over three times as fast as
    numpy's own method. The resolution is finer than that of any ADC, and the values reach 4.3
    standard deviations.
    """
    bits = rng.bit_generator.random_raw((count + 1) // 2).view(np.uint16)
    parts = _QUANTILES.take(bits[: 2 * count], mode="wrap")
    parts *= (power / 2) ** 0.5
    return parts.view(np.complex64)


def qpsk(rng: np.random.Generator, count: int) -> Samples:
    """Generate root-raised-cosine QPSK with 2 samples per symbol. It fills 68% of the channel."""
    symbols = count // 2 + 1
    impulses = np.zeros(2 * symbols, dtype=np.complex128)
    impulses[::2] = _QPSK[rng.integers(4, size=symbols)]
    per_symbol = np.abs(np.fft.fftfreq(2 * symbols, d=0.5))
    into_roll_off = ((per_symbol - (1 - _ROLL_OFF) / 2) / _ROLL_OFF).clip(0, 1)
    pulse = 2 * np.cos(np.pi / 2 * into_roll_off)
    return np.fft.ifft(np.fft.fft(impulses) * pulse)[:count].astype(np.complex64)


def ofdm(rng: np.random.Generator, count: int) -> Samples:
    """QPSK on 52 of 64 carriers with a 16-sample cyclic prefix, as in 802.11a."""
    length = _OFDM_SIZE + _OFDM_PREFIX
    grid = np.zeros((count // length + 2, _OFDM_SIZE), dtype=np.complex128)
    grid[:, _OFDM_CARRIERS] = _QPSK[rng.integers(4, size=(len(grid), len(_OFDM_CARRIERS)))]
    symbols = np.fft.ifft(grid) * (_OFDM_SIZE / np.sqrt(len(_OFDM_CARRIERS)))
    stream = np.hstack([symbols[:, -_OFDM_PREFIX:], symbols]).ravel()
    start = rng.integers(length)  # The receiver is not synchronised to the symbols.
    return stream[start : start + count].astype(np.complex64)


WAVEFORMS: dict[Waveform, Callable[[np.random.Generator, int], Samples]] = {
    "gaussian": gaussian,
    "qpsk": qpsk,
    "ofdm": ofdm,
}
