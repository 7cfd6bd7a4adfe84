"""Set each channel's threshold from its own samples, and say how far to trust it.

Nobody tells us when a channel is idle, and real noise is less steady than the textbook's. So
calibration takes blocks as they come, idle or busy, and for each channel:

1. Measures each block (measurements.py). If the quiet ones hold impulses, those are blanked.
2. Finds the noise (noise.py). White noise is the lowest bell of the powers, from which even a weak
   signal can be told (mixture.py). Any other noise is all that lies under the first clear valley
   (valley.py). Gaps between packets, or a noise reference, can show a floor that no block does.
3. Places the threshold for the operating point (operating_point.py), and works out the error
   rates to expect there, with their uncertainty (channel.py).
4. Asks what proves that this floor is noise, and not a signal that is always on (proof.py).
"""

from sensing.calibration.calibrator import Calibrator
from sensing.calibration.measurements import OVERLOAD_SHARE
from sensing.calibration.operating_point import OperatingPoint
from sensing.calibration.result import Calibration, ChannelCalibration, Doubt, FloorProof

__all__ = [
    "OVERLOAD_SHARE",
    "Calibration",
    "Calibrator",
    "ChannelCalibration",
    "Doubt",
    "FloorProof",
    "OperatingPoint",
]
