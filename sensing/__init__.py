"""Spectrum sensing: tune to a frequency, and decide idle or busy.

The package does not import `policy`.
"""

from sensing.calibration import (
    Calibration,
    Calibrator,
    ChannelCalibration,
    Doubt,
    FloorProof,
    OperatingPoint,
)
from sensing.detector import Decision, Detector, EnergyDetector
from sensing.energy import (
    detection_probability,
    false_alarm_probability,
    mean_power,
    mean_powers,
    threshold_factor,
)
from sensing.errors import CalibrationError, CaptureLost, RadioError, RecordingError, SensingError
from sensing.files import Recording, open_recording
from sensing.floor_steps import FloorStep
from sensing.fusion import Fusion, Propagation, TextbookDetector
from sensing.radio import MultiChannelRadio, Radio, Samples
from sensing.radios.pluto import (
    PlutoRadio,
    PlutoSettings,
    TransmitSettings,
    pluto_transmitter,
    silence,
)
from sensing.radios.recording import RecordingRadio
from sensing.radios.wideband import WidebandRadio

__all__ = [
    "Calibration",
    "CalibrationError",
    "Calibrator",
    "CaptureLost",
    "ChannelCalibration",
    "Decision",
    "Detector",
    "Doubt",
    "EnergyDetector",
    "FloorProof",
    "FloorStep",
    "Fusion",
    "MultiChannelRadio",
    "OperatingPoint",
    "PlutoRadio",
    "PlutoSettings",
    "Propagation",
    "Radio",
    "RadioError",
    "Recording",
    "RecordingError",
    "RecordingRadio",
    "Samples",
    "SensingError",
    "TextbookDetector",
    "TransmitSettings",
    "WidebandRadio",
    "detection_probability",
    "false_alarm_probability",
    "mean_power",
    "mean_powers",
    "open_recording",
    "pluto_transmitter",
    "silence",
    "threshold_factor",
]
