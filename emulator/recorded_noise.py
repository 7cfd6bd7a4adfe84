"""A real receiver's noise, to be played under the primary users."""

import base64
import math
from functools import lru_cache

import numpy as np

from emulator.draws import uniform
from emulator.errors import ConfigError
from emulator.waveforms import Samples

MAX_NOISE_SAMPLES = 2**22
_FEWEST_SAMPLES = 64


def pack_noise(samples: Samples) -> str:
    """Remove the mean of some recorded noise, scale it to a power of 1, and pack it into text.

    Args:
        samples: Complex samples with no signal in them, at any level.
    """
    if not _FEWEST_SAMPLES <= len(samples) <= MAX_NOISE_SAMPLES:
        raise ConfigError(f"Give {_FEWEST_SAMPLES} to {MAX_NOISE_SAMPLES:,} samples of noise.")
    if not np.isfinite(samples).all() or (samples == samples[0]).all():
        raise ConfigError("The noise is constant, or not numbers. Check the file and its format.")
    centred = samples - samples.mean(dtype=np.complex128)
    return base64.b64encode((centred / centred.std()).astype("<c8").tobytes()).decode()


@lru_cache(1)
def _unpacked(packed: str) -> Samples:
    """Many airs may play one recording at the same time, and then share its memory."""
    return np.frombuffer(base64.b64decode(packed), "<c8")


class RecordedNoise:
    """Gives each capture an unbroken piece of the recording, from a place drawn for it alone."""

    def __init__(self, packed: str, seed: int) -> None:
        self._samples = _unpacked(packed)
        self._seed = seed

    def take(self, slot: int, take: int, count: int, power: float) -> Samples:
        """Cut out the noise of one capture. One longer than the recording goes round it."""
        room = max(1, len(self._samples) - count + 1)
        start = int(room * uniform(b"recorded noise", self._seed, slot, take))
        piece = self._samples.take(np.arange(start, start + count), mode="wrap")
        return np.asarray(piece * math.sqrt(power), dtype=np.complex64)
