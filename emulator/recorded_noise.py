"""Noise recorded from a real receiver, which is used instead of generated noise."""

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
    """Encode recorded noise as text, for `AirConfig.noise`.

    The mean is removed, and the noise is scaled to a power of 1.

    Args:
        samples: Complex samples with no signal in them, at any level.
    """
    if not _FEWEST_SAMPLES <= len(samples) <= MAX_NOISE_SAMPLES:
        raise ConfigError(
            f"The noise recording has {len(samples):,} samples. Give {_FEWEST_SAMPLES} to "
            f"{MAX_NOISE_SAMPLES:,} samples of noise."
        )
    if not np.isfinite(samples).all() or (samples == samples[0]).all():
        raise ConfigError(
            "The recorded noise is constant, or contains NaN or infinite values. Check the file "
            "and its sample format."
        )
    centred = samples - samples.mean(dtype=np.complex128)
    return base64.b64encode((centred / centred.std()).astype("<c8").tobytes()).decode()


@lru_cache(1)
def _unpacked(packed: str) -> Samples:
    """Decode the text that `pack_noise` made back into noise samples.

    The result is cached, so a recording is in memory only once, however many receivers use it.
    """
    return np.frombuffer(base64.b64decode(packed), "<c8")


class RecordedNoise:
    """Gives each capture a continuous piece of the recording, from a randomly chosen position."""

    def __init__(self, packed: str, seed: int) -> None:
        self._samples = _unpacked(packed)
        self._seed = seed

    def take(self, slot: int, take: int, count: int, power: float) -> Samples:
        """Return the noise of one capture. A recording shorter than the capture is repeated."""
        room = max(1, len(self._samples) - count + 1)
        start = int(room * uniform(b"recorded noise", self._seed, slot, take))
        piece = self._samples.take(np.arange(start, start + count), mode="wrap")
        return np.asarray(piece * math.sqrt(power), dtype=np.complex64)
