"""How slow and how quiet a real Pluto is. These are other people's measurements, over USB."""

import math
import random

ROUND_TRIP_S = 0.54e-3
BYTES_PER_S = 20e6
# Each of these comes on top of its command's round trip.
RECALL_S = 0.11e-3
BANDWIDTH_CHANGE_S = 13.8e-3
_RETUNE_S, _SLOW_RETUNE_S = 0.74e-3, 1.74e-3  # The median, and the 95th percentile.
_SIGMAS_TO_95 = 1.645

_FLOOR_DBFS, _FLOOR_RATE_HZ = -65.7, 2.084e6  # At a gain of 40 dB.


def retune_s(rng: random.Random) -> float:
    """Draw the time that a write of either LO takes. A few take far longer than most."""
    return _RETUNE_S * rng.lognormvariate(0, math.log(_SLOW_RETUNE_S / _RETUNE_S) / _SIGMAS_TO_95)


def floor_dbfs(bandwidth_hz: float) -> float:
    """Give the receiver's noise in a channel of this width, at a gain of 40 dB.

    >>> round(floor_dbfs(600e3))
    -71
    """
    return _FLOOR_DBFS + 10 * math.log10(bandwidth_hz / _FLOOR_RATE_HZ)
