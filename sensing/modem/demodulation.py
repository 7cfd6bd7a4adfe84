"""Find a burst in a capture, and recover its frequency, timing and phase. All is feed-forward."""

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
_RESIDUAL_CYCLES = 0.003  # A symbol. The most that the preamble's estimate can be off.


@dataclass(frozen=True)
class Reception:
    """A burst that was found, and what was measured on it."""

    packet: Packet | None
    """None if the CRC failed."""
    start: int
    """The index in the capture at which the burst begins."""
    frequency_offset: float
    """In cycles a sample."""
    snr_db: float
    """Es/N0, from the spread of the symbols."""


def demodulate(samples: Samples, payload_bytes: int) -> Reception | None:
    """Find and decode the clearest whole burst, if any. It may be 0.15 of the rate off tune.

    Args:
        samples: A capture at 2 samples a symbol, of any length and level.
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
    sizes = np.abs(symbols.view(np.float32)).astype(np.float64)  # Of I and Q, ideally all alike.
    gain = sizes.sum() / len(sizes)
    errors = sizes - gain
    snr = gain**2 / (errors @ errors / len(sizes) + 1e-30)
    packet = Packet.from_bytes(to_bytes(symbols[len(PREAMBLE) :]))
    return Reception(packet, start, offset / _STEP, float(10 * np.log10(snr + 1e-30)))


def _likeliest_preamble(samples: Samples, latest: int) -> tuple[int, Samples]:
    """Where a burst would begin, and its first symbols from the matched filter.

    It correlates the turns from one symbol to the next, which a frequency error only rotates. Each
    counts by its angle alone, so a loud primary user cannot outweigh a burst. The work is done on
    overlapping rows, since many short FFTs are several times as quick as one long one.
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
    """As a spectrum to correlate a row with."""
    turns = np.zeros(_ROW, dtype=np.complex64)
    turns[TAIL_SAMPLES::_STEP][: len(PREAMBLE) - 1] = PREAMBLE[1:] * PREAMBLE[:-1].conj()
    return np.asarray(fft.fft(turns).conj(), dtype=np.complex64)


def _at_best_timing(burst: Samples) -> Samples:
    """Matched filter, then Godard's estimate: the band's two edges differ only by the delay."""
    spectrum = fft.fft(burst) * pulse_response(len(burst))
    half = len(burst) // 2
    early_symbols = cmath.phase(np.vdot(spectrum[half:], spectrum[:half])) / (2 * np.pi)
    spectrum *= _phasors(-_STEP * early_symbols * _frequencies(len(burst)))
    # To keep every second sample is to add the spectrum's two halves.
    return np.asarray(fft.ifft(spectrum[:half] + spectrum[half:], overwrite_x=True) / _STEP)


def _phase_removed(symbols: Samples) -> Samples:
    """Viterbi and Viterbi: the fourth power has no data in it. The preamble picks the quadrant."""
    squares = symbols * symbols
    fourth = squares * (squares * (-1 / (np.abs(squares) + np.float32(1e-30))))
    residual, _ = _strongest_tone(fourth, within=4 * _RESIDUAL_CYCLES)
    turns = np.angle(_moving_sums(_shifted(fourth, -residual), _PHASE_SYMBOLS)) / (2 * np.pi)
    turns[1:] -= np.rint(turns[1:] - turns[:-1]).cumsum()  # Unwrapped.
    symbols = symbols * _phasors(-(turns + residual * np.arange(len(symbols))) / 4)
    quadrant = round(cmath.phase(np.vdot(PREAMBLE, symbols[: len(PREAMBLE)])) / (np.pi / 2))
    return np.asarray(symbols * (-1j) ** quadrant, dtype=np.complex64)


def _moving_sums(values: Samples, width: int) -> NDArray[np.complex128]:
    """Sum the odd number `width` of values that are centred on each."""
    padded = np.zeros(len(values) + width, dtype=np.complex128)
    padded[width // 2 + 1 :][: len(values)] = values
    sums = padded.cumsum()
    return np.asarray(sums[width:] - sums[:-width])


def _strongest_tone(values: Samples, within: float) -> tuple[float, float]:
    """Its frequency, in cycles a value, and its magnitude."""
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
    """exp(2j pi turns). In single precision, a cosine and a sine are several times as quick."""
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    phasors = np.empty(len(angles), dtype=np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors
