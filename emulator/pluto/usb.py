"""How slow and how quiet a real Pluto is. The defaults are other people's measurements."""

import math
import random
from dataclasses import dataclass

# Each of these comes on top of its command's round trip.
RECALL_S = 0.11e-3
BANDWIDTH_CHANGE_S = 13.8e-3
_SIGMAS_TO_95 = 1.645

FLOOR_DBFS = -68.9
"""The receiver's noise in 1 MHz, at a gain of 40 dB."""


@dataclass(frozen=True)
class UsbTimes:
    """How long a Pluto on USB takes."""

    round_trip_s: float = 0.54e-3
    retune_s: float = 1.28e-3
    """The median time to write either LO, with its round trip."""
    slow_retune_s: float = 2.28e-3
    """The time that 95% of those writes stay under."""
    bytes_per_s: float = 20e6

    def draw_retune_s(self, rng: random.Random) -> float:
        """Draw what a write of an LO takes besides its round trip. A few take far longer."""
        usual_s = self.retune_s - self.round_trip_s
        if usual_s <= 0:
            return 0.0
        spread = max(1.0, (self.slow_retune_s - self.round_trip_s) / usual_s)
        return usual_s * rng.lognormvariate(0, math.log(spread) / _SIGMAS_TO_95)
