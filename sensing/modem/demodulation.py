"""Find a burst in a capture, and recover its frequency, timing and phase. All is feed-forward."""

from dataclasses import dataclass

import numpy as np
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
_LEAST_COHERENCE = 0.4  # Noise reaches about 0.15.
_PHASE_SYMBOLS = 97
_RESIDUAL_CYCLES = 0.003  # A symbol. The most that the preamble's estimate can be off.


@dataclass(frozen=True)
class Reception:
    packet: Packet | None
    """None if the CRC failed."""
    start: int
    """The index in the capture at which the burst begins."""
    frequency_offset: float
    """In cycles a sample."""
    snr_db: float
    """Es/N0, from the spread of the symbols."""


def demodulate(samples: Samples, payload_bytes: int) -> Reception | None:
    """The clearest whole burst in `samples`, if any. It may be 0.15 of the rate off tune."""
    length = burst_samples(payload_bytes)
    if len(samples) < length or not np.isfinite(mean := samples.mean()):
        return None
    samples = samples - mean
    size = fft.next_fast_len(len(samples))
    filtered = fft.ifft(fft.fft(samples, size) * pulse_response(size))
    start = _likeliest_start(filtered, len(samples) - length)
    preamble = filtered[start + TAIL_SAMPLES :: _STEP][: len(PREAMBLE)] * PREAMBLE.conj()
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


def _likeliest_start(filtered: Samples, latest: int) -> int:
    """Correlate the turns from one symbol to the next, which a frequency error only rotates.

    Each turn counts by its angle alone, so a loud primary user cannot outweigh a burst.
    """
    turns = filtered[_STEP:] * filtered[:-_STEP].conj()
    turns /= np.abs(turns) + 1e-30
    expected = np.zeros(len(filtered), dtype=np.complex64)
    expected[TAIL_SAMPLES::_STEP][: len(PREAMBLE) - 1] = PREAMBLE[1:] * PREAMBLE[:-1].conj()
    match = fft.ifft(fft.fft(turns, len(filtered)) * fft.fft(expected).conj())
    return int(np.abs(match[: latest + 1]).argmax())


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
