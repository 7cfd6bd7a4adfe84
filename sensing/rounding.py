"""Add dither to recordings whose noise is weaker than one step of the ADC.

Such noise leaves the samples at one value for long stretches, where their power is zero. Zero is
not a usable noise floor: the ADC cannot show anything weaker than its own rounding. So noise as
strong as that rounding is added to the samples. This is known as dither.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from sensing.radio import Samples

_TABLE_SAMPLES = 65_537
_FEWEST_QUIET = 0.01  # Dither is added if more than this share of the frames is too quiet.


@dataclass(frozen=True)
class Dither:
    """Noise to add to samples. In each of I and Q, it is uniform over one ADC step (`step`)."""

    step: float

    @classmethod
    def needed_for(cls, frames: Samples) -> "Dither | None":
        """Return the dither to add, or None if the samples' noise is already above one ADC step."""
        values = np.unique(frames[:: len(frames) // 64 + 1].view(np.float32))
        if len(values) < 2:
            return None
        step, powers = float(np.diff(values).min()), frames.var(axis=1)
        # A frame with no power at all may be samples that were dropped.
        is_quiet = (powers > 0) & (powers < step**2 / 6)
        return cls(step) if is_quiet.mean() > _FEWEST_QUIET else None

    def added_to(self, samples: Samples, start: int) -> Samples:
        """Add dither to samples that begin at index `start`.

        The dither depends only on the index, so reading a sample twice gives the same result.
        """
        noise = _uniform_noise().take(np.arange(start, start + len(samples)), mode="wrap")
        return samples + np.float32(self.step) * noise


@cache
def _uniform_noise() -> Samples:
    values = np.random.default_rng(0).uniform(-0.5, 0.5, 2 * _TABLE_SAMPLES)
    return values.astype(np.float32).view(np.complex64)
