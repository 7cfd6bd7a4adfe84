"""The delays and the noise floor of a real Pluto. The values are other people's measurements."""

import math
import random
from dataclasses import dataclass

# These two times are added to the round trip of their command.
RECALL_S = 0.11e-3
BANDWIDTH_CHANGE_S = 13.8e-3
_SIGMAS_TO_95 = 1.645

FLOOR_DBFS = -68.9
"""The receiver's noise power in 1 MHz at a gain of 40 dB, in dBFS."""


@dataclass(frozen=True)
class UsbTimes:
    """The delays of a Pluto that is connected by USB."""

    round_trip_s: float = 0.54e-3
    """The round-trip time of one command, in seconds."""
    retune_s: float = 1.28e-3
    """The median time to write either LO's frequency, including the round trip, in seconds."""
    slow_retune_s: float = 2.28e-3
    """The 95th percentile of the time to write either LO's frequency, in seconds."""
    bytes_per_s: float = 20e6
    """The speed at which samples are transferred, in bytes per second."""

    def draw_retune_s(self, rng: random.Random) -> float:
        """Draw a random time for writing an LO's frequency, not including the round trip.

        The distribution is log-normal, so a few writes take much longer than the median.
        """
        usual_s = self.retune_s - self.round_trip_s
        if usual_s <= 0:
            return 0.0
        spread = max(1.0, (self.slow_retune_s - self.round_trip_s) / usual_s)
        return usual_s * rng.lognormvariate(0, math.log(spread) / _SIGMAS_TO_95)
