"""Find strong transmissions anywhere in a band whose channels are all measured at once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sensing.calibration import Calibration

_MARGIN_DB = 3.0  # A burst must be this far above the threshold, which no false alarm reaches.


@dataclass(frozen=True)
class Burst:
    """An unbroken stretch of slots with a strong signal."""

    first_slot: int
    """The slot in which the burst begins."""
    slots: int
    """The length of the burst, in slots."""
    channels: tuple[int, ...]
    """The channels on which the burst was strong."""
    peak_over_noise_db: float
    """The burst's highest power, in dB above the noise floor."""


def find_bursts(powers: Iterable[NDArray[np.float32]], calibration: Calibration) -> Iterator[Burst]:
    """Find the bursts: consecutive slots in which some channel is well above its threshold.

    `powers` comes in pieces, each with a row per slot and a column per channel. Channels that
    are always busy are left out, or they would join everything into one burst.
    """
    noise = 10 ** (np.array([c.noise_dbfs for c in calibration.channels]) / 10)
    loud = 10 ** ((np.array([c.threshold_dbfs for c in calibration.channels]) + _MARGIN_DB) / 10)
    loud[calibration.doubted("always_busy")] = np.inf

    def burst() -> Burst:
        channels = tuple(np.flatnonzero(peak).tolist())
        return Burst(first, last - first + 1, channels, float(10 * np.log10(peak.max())))

    first = last = -2
    peak, start = np.zeros(len(noise)), 0
    for piece in powers:
        over_noise = np.where((piece > loud) & np.isfinite(piece), piece / noise, 0)
        for slot in (start + np.flatnonzero(over_noise.any(axis=1))).tolist():
            if slot > last + 1:
                if peak.any():
                    yield burst()
                first, peak = slot, np.zeros(len(noise))
            last, peak = slot, np.maximum(peak, over_noise[slot - start])
        start += len(piece)
    if peak.any():
        yield burst()
