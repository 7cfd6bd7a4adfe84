"""Find a burst in a capture, and recover its frequency, timing and phase. All is feed-forward."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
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
    """Find and decode the clearest whole burst, if any. It may be 0.15 of the rate off tune."""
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
    decided = np.sign(symbols.real) + 1j * np.sign(symbols.imag)
    gain = np.vdot(decided, symbols).real / (2 * len(symbols))
    snr = 2 * gain**2 / (np.mean(np.abs(symbols - gain * decided) ** 2) + 1e-30)
    packet = Packet.from_bytes(to_bytes(symbols[len(PREAMBLE) :]))
    return Reception(packet, start, offset / _STEP, float(10 * np.log10(snr + 1e-30)))


def _likeliest_preamble(samples: Samples, latest: int) -> tuple[int, Samples]:
    """Where a burst would begin, and its first symbols from the matched filter.

    It correlates the turns from one symbol to the next, which a frequency error only rotates. Each
    counts by its angle alone, so a loud primary user cannot outweigh a burst. The work is done on
    overlapping rows, since many short FFTs are several times as quick as one long one.
    """
    padded = np.zeros((latest // _ROW_STARTS + 1) * _ROW_STARTS + _ROW, dtype=np.complex64)
    padded[: len(samples)] = samples[: len(padded)]
    rows = sliding_window_view(padded, _ROW)[: latest + 1 : _ROW_STARTS]
    filtered = fft.ifft(fft.fft(rows) * pulse_response(_ROW), overwrite_x=True)
    turns = np.roll(filtered, -_STEP, axis=1)
    turns *= filtered.conj()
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
    upper, lower = np.split(spectrum, 2)
    early_symbols = np.angle(np.vdot(lower, upper)) / (2 * np.pi)
    delay = np.exp(-2j * np.pi * fft.fftfreq(len(burst)) * _STEP * early_symbols)
    return np.asarray(fft.ifft(spectrum * delay)[::_STEP], dtype=np.complex64)


def _phase_removed(symbols: Samples) -> Samples:
    """Viterbi and Viterbi: the fourth power has no data in it. The preamble picks the quadrant."""
    fourth = -(symbols**4) / (np.abs(symbols) ** 2 + 1e-30)
    residual, _ = _strongest_tone(fourth, within=4 * _RESIDUAL_CYCLES)
    smoothed = np.convolve(_shifted(fourth, -residual), np.ones(_PHASE_SYMBOLS), "same")
    symbols = _shifted(symbols, -residual / 4) * np.exp(-0.25j * np.unwrap(np.angle(smoothed)))
    quadrant = round(np.angle(np.vdot(PREAMBLE, symbols[: len(PREAMBLE)])) / (np.pi / 2))
    return np.asarray(symbols * (-1j) ** quadrant, dtype=np.complex64)


def _strongest_tone(values: Samples, within: float) -> tuple[float, float]:
    """Its frequency, in cycles a value, and its magnitude."""
    size = fft.next_fast_len(max(2048, 4 * len(values)))
    frequencies = fft.fftfreq(size)
    magnitudes = np.abs(fft.fft(values, size)) * (np.abs(frequencies) <= within)
    return float(frequencies[magnitudes.argmax()]), float(magnitudes.max())


def _shifted(values: Samples, cycles: float) -> Samples:
    turning = np.exp(2j * np.pi * cycles * np.arange(len(values)))
    return np.asarray(values * turning, dtype=np.complex64)
