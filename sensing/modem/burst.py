"""Modulate a packet as a burst of Gray-coded QPSK with root-raised-cosine pulses.

A preamble of 64 known symbols comes before the packet. At 2 samples a symbol and a roll-off of
0.35, the burst fills 68% of the channel, which leaves room on each side for the two radios'
frequency errors.
"""

from functools import lru_cache
from hashlib import shake_128

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sensing.modem.packet import OVERHEAD_BYTES, Packet
from sensing.radio import Samples

SAMPLES_A_SYMBOL = 2
TAIL_SAMPLES = 16
"""The samples before the first symbol and after the last, in which the pulses rise and decay."""
_ROLL_OFF = 0.35


def to_symbols(data: bytes) -> Samples:
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    return np.asarray((1 - 2.0 * bits) / np.sqrt(2), dtype=np.float32).view(np.complex64)


def to_bytes(symbols: Samples) -> bytes:
    return np.packbits(symbols.astype(np.complex64).view(np.float32) < 0).tobytes()


PREAMBLE = to_symbols(shake_128(b"sdr-app preamble").digest(16))


def burst_symbols(payload_bytes: int) -> int:
    return len(PREAMBLE) + 4 * (OVERHEAD_BYTES + payload_bytes)


def burst_samples(payload_bytes: int) -> int:
    """Count the samples in the burst for a payload of this size.

    Args:
        payload_bytes: The size of the payload, from 1 to `MAX_PAYLOAD_BYTES`.
    """
    return SAMPLES_A_SYMBOL * burst_symbols(payload_bytes) + 2 * TAIL_SAMPLES


def modulate(packet: Packet) -> Samples:
    """Turn a packet into a burst with a mean power of 1. No I or Q value exceeds 1.2 in size.

    Args:
        packet: The packet to transmit.

    Returns:
        Complex samples, 2 for each symbol.
    """
    impulses = np.zeros(burst_samples(len(packet.payload)), dtype=np.complex64)
    symbols = np.concatenate([PREAMBLE, to_symbols(packet.to_bytes())])
    impulses[TAIL_SAMPLES:-TAIL_SAMPLES:SAMPLES_A_SYMBOL] = symbols
    shaped = fft.ifft(fft.fft(impulses) * pulse_response(len(impulses)))
    return np.asarray(SAMPLES_A_SYMBOL * shaped, dtype=np.complex64)


@lru_cache(16)
def pulse_response(count: int) -> NDArray[np.float32]:
    """The root-raised-cosine filter, on the bins of an FFT of this length."""
    cycles_a_symbol = np.abs(fft.fftfreq(count)) * SAMPLES_A_SYMBOL
    into_roll_off = ((cycles_a_symbol - (1 - _ROLL_OFF) / 2) / _ROLL_OFF).clip(0, 1)
    return np.asarray(np.cos(np.pi / 2 * into_roll_off), dtype=np.float32)
