"""Noise that is weaker than one step of the converter.

Such noise leaves the samples on one value for long stretches, where their power is zero. That is
no floor: the converter cannot show anything weaker than its own rounding. So noise as strong as
that rounding is added to the samples, which is known as dither.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from sensing.radio import Samples

_TABLE_SAMPLES = 65_537
_FEWEST_QUIET = 0.01  # Of the frames.


@dataclass(frozen=True)
class Dither:
    """Noise that is uniform over one `step`, in each of I and Q."""

    step: float

    @classmethod
    def needed_for(cls, frames: Samples) -> "Dither | None":
        """Tell from rows of a converter's samples whether its noise is under its rounding."""
        values = np.unique(frames[:: len(frames) // 64 + 1].view(np.float32))
        if len(values) < 2:
            return None
        step, powers = float(np.diff(values).min()), frames.var(axis=1)
        # A frame with no power at all may be samples that were dropped.
        is_quiet = (powers > 0) & (powers < step**2 / 6)
        return cls(step) if is_quiet.mean() > _FEWEST_QUIET else None

    def added_to(self, samples: Samples, start: int) -> Samples:
        """Add it to samples that begin at index `start`. Each index always gets the same value."""
        noise = _uniform_noise().take(np.arange(start, start + len(samples)), mode="wrap")
        return samples + np.float32(self.step) * noise


@cache
def _uniform_noise() -> Samples:
    values = np.random.default_rng(0).uniform(-0.5, 0.5, 2 * _TABLE_SAMPLES)
    return values.astype(np.float32).view(np.complex64)
