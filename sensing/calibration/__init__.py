"""Set each channel's threshold from its own samples, and report how reliable the threshold is.

Calibration works on a histogram of block powers. *Noise* is the lowest peak of the histogram,
together with everything below the valley above that peak (histogram.py). The noise may have any
colour, and it may wander, dip or contain impulses. A *signal* only ever adds power, so it lies
above that valley.

Two further tests find what the histogram does not show (noise.py). If the noise is steady, a weak
signal below the valley widens the noise's bell curve or makes a second one (mixture.py). And short
gaps between packets can reveal a noise floor that no whole block shows.

Some cases cannot be distinguished by power alone. Calibration reports them and does not guess.
Noise looks the same as a noise-like signal that is always on (proof.py). A noise floor that
switches between two levels looks the same as a very weak primary user (readings.py).
"""

from sensing.calibration.calibrator import Calibrator, calibrate_levels
from sensing.calibration.histogram import Histogram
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
    "Histogram",
    "OperatingPoint",
    "calibrate_levels",
]
