"""Find a burst in a capture, and recover its frequency, timing and phase.

Every estimate is feed-forward: there are no tracking loops.
"""

import cmath
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray
from scipy import fft

from sensing.modem.burst import (
    PREAMBLE,
    SAMPLES_A_SYMBOL,
    TAIL_SAMPLES,
    burst_samples,
    burst_symbols,
    pulse_response,
    to_bytes,
)
from sensing.modem.packet import Packet
from sensing.radio import Samples

_STEP = SAMPLES_A_SYMBOL
_ROW = 1024
_ROW_STARTS = _ROW - _STEP * len(PREAMBLE) - 2 * TAIL_SAMPLES
_LEAST_COHERENCE = 0.4  # Noise reaches about 0.15.
_PHASE_SYMBOLS = 97
_RESIDUAL_CYCLES = 0.003  # In cycles per symbol. The largest error of the preamble's estimate.


@dataclass(frozen=True)
class Reception:
    """A burst that was found, and what was measured on it."""

    packet: Packet | None
    """The decoded packet. None if the CRC failed."""
    start: int
    """The index in the capture at which the burst begins."""
    frequency_offset: float
    """The burst's frequency offset, in cycles per sample."""
    snr_db: float
    """Es/N0 in dB, estimated from the spread of the symbols."""


def demodulate(samples: Samples, payload_bytes: int) -> Reception | None:
    """Find and decode the clearest complete burst. Returns None if there is no burst.

    The burst's frequency may be off by up to 0.15 times the sample rate.

    Args:
        samples: A capture at 2 samples per symbol, of any length and level.
        payload_bytes: The size of payload that the sender uses.
    """
    length = burst_samples(payload_bytes)
    if len(samples) < length or not np.isfinite(mean := samples.mean()):
        return None
    samples = samples - mean
    start, preamble = _likeliest_preamble(samples, len(samples) - length)
    preamble = preamble * PREAMBLE.conj()
    offset, strength = _strongest_tone(preamble, within=0.5)
    if not strength**2 > _LEAST_COHERENCE * len(preamble) * np.vdot(preamble, preamble).real:
        return None

    burst = _shifted(samples[start : start + length], -offset / _STEP)
    symbols = _at_best_timing(burst)[TAIL_SAMPLES // _STEP :][: burst_symbols(payload_bytes)]
    symbols = _phase_removed(symbols)
    # Ideally all |I| and |Q| are equal.
    sizes = np.abs(symbols.view(np.float32)).astype(np.float64)
    gain = sizes.sum() / len(sizes)
    errors = sizes - gain
    snr = gain**2 / (errors @ errors / len(sizes) + 1e-30)
    packet = Packet.from_bytes(to_bytes(symbols[len(PREAMBLE) :]))
    return Reception(packet, start, offset / _STEP, float(10 * np.log10(snr + 1e-30)))


def _likeliest_preamble(samples: Samples, latest: int) -> tuple[int, Samples]:
    """Return the most likely start of a burst, and the preamble symbols after the matched filter.

    The search correlates the phase changes from one symbol to the next, which a frequency error
    only rotates. Only the angle of each change counts, so a strong primary user cannot outweigh a
    burst. The work is done on overlapping rows, since many short FFTs are several times as quick as
    one long one.
    """
    count = latest // _ROW_STARTS + 1
    padded = np.zeros(count * _ROW_STARTS + _ROW, dtype=np.complex64)
    padded[: len(samples)] = samples[: len(padded)]
    rows = as_strided(padded, (count, _ROW), (_ROW_STARTS * padded.itemsize, padded.itemsize))
    filtered = fft.ifft(fft.fft(rows) * pulse_response(_ROW), overwrite_x=True)
    turns = filtered.conj()
    turns.ravel()[:-_STEP] *= filtered.ravel()[_STEP:]  # No start reaches a row's last values.
    turns *= 1 / (np.abs(turns) + np.float32(1e-30))
    match = fft.ifft(fft.fft(turns, overwrite_x=True) * _expected_turns(), overwrite_x=True)
    start = int(np.abs(match[:, :_ROW_STARTS]).ravel()[: latest + 1].argmax())
    row, column = divmod(start, _ROW_STARTS)
    return start, filtered[row, column + TAIL_SAMPLES :: _STEP][: len(PREAMBLE)]


@cache
def _expected_turns() -> Samples:
    """Return the spectrum of the preamble's phase changes, to find it by FFT correlation."""
    turns = np.zeros(_ROW, dtype=np.complex64)
    turns[TAIL_SAMPLES::_STEP][: len(PREAMBLE) - 1] = PREAMBLE[1:] * PREAMBLE[:-1].conj()
    return np.asarray(fft.fft(turns).conj(), dtype=np.complex64)


def _at_best_timing(burst: Samples) -> Samples:
    """Apply the matched filter, and sample the symbols at the best timing.

    The timing is Godard's estimate: the phase difference between the two edges of the signal's
    spectrum gives the delay.
    """
    spectrum = fft.fft(burst) * pulse_response(len(burst))
    half = len(burst) // 2
    early_symbols = cmath.phase(np.vdot(spectrum[half:], spectrum[:half])) / (2 * np.pi)
    spectrum *= _phasors(-_STEP * early_symbols * _frequencies(len(burst)))
    # To keep every second sample is to add the spectrum's two halves.
    return np.asarray(fft.ifft(spectrum[:half] + spectrum[half:], overwrite_x=True) / _STEP)


def _phase_removed(symbols: Samples) -> Samples:
    """Remove the carrier phase by the method of Viterbi and Viterbi.

    The fourth power of a QPSK symbol contains no data. The preamble selects the quadrant.
    """
    squares = symbols * symbols
    fourth = squares * (squares * (-1 / (np.abs(squares) + np.float32(1e-30))))
    residual, _ = _strongest_tone(fourth, within=4 * _RESIDUAL_CYCLES)
    turns = np.angle(_moving_sums(_shifted(fourth, -residual), _PHASE_SYMBOLS)) / (2 * np.pi)
    turns[1:] -= np.rint(turns[1:] - turns[:-1]).cumsum()  # Unwrapped.
    symbols = symbols * _phasors(-(turns + residual * np.arange(len(symbols))) / 4)
    quadrant = round(cmath.phase(np.vdot(PREAMBLE, symbols[: len(PREAMBLE)])) / (np.pi / 2))
    return np.asarray(symbols * (-1j) ** quadrant, dtype=np.complex64)


def _moving_sums(values: Samples, width: int) -> NDArray[np.complex128]:
    """Return the sum of the `width` values centred on each value. `width` must be odd."""
    padded = np.zeros(len(values) + width, dtype=np.complex128)
    padded[width // 2 + 1 :][: len(values)] = values
    sums = padded.cumsum()
    return np.asarray(sums[width:] - sums[:-width])


def _strongest_tone(values: Samples, within: float) -> tuple[float, float]:
    """Return the frequency and magnitude of the strongest tone in a sequence of values.

    The frequency is in cycles per element of the sequence.
    """
    size = fft.next_fast_len(max(2048, 4 * len(values)))
    bins = _bins_within(size, within)
    magnitudes = np.abs(fft.fft(values, size)[bins])
    strongest = magnitudes.argmax()
    return float(_frequencies(size)[bins[strongest]]), float(magnitudes[strongest])


@lru_cache(16)
def _bins_within(size: int, cycles: float) -> NDArray[np.intp]:
    return np.flatnonzero(np.abs(_frequencies(size)) <= cycles)


@lru_cache(16)
def _frequencies(size: int) -> NDArray[np.float64]:
    return np.asarray(fft.fftfreq(size))


def _shifted(values: Samples, cycles: float) -> Samples:
    return np.asarray(np.multiply(values, _phasors(cycles * np.arange(len(values)))))


def _phasors(turns: NDArray[np.floating]) -> Samples:
    """Compute exp(2j pi turns).

    In single precision, cos and sin are several times faster than exp.
    """
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    phasors = np.empty(len(angles), dtype=np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors
