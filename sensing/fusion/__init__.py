"""Cooperative sensing: one decision from the decisions, or the powers, of several sensors.

- `rule` says how the sensors are combined.
- `textbook` gives the error rates of ideal sensors, under fading and shadowing.
- `calibration` gives the error rates to expect of real sensors.
- `centre` makes the fused decision in each slot.
"""

from sensing.fusion.calibration import FusedCalibration
from sensing.fusion.rule import Fusion, FusionRule
from sensing.fusion.textbook import Propagation, TextbookDetector

__all__ = ["FusedCalibration", "Fusion", "FusionRule", "Propagation", "TextbookDetector"]
