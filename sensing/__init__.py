"""From a frequency to an idle/busy decision. Knows no policy."""

from sensing.calibration import Calibration, Calibrator, ChannelCalibration, Doubt
from sensing.detector import Decision, EnergyDetector
from sensing.energy import detection_probability, mean_power, threshold_factor
from sensing.errors import CalibrationError, CaptureLost, RadioError, RecordingError, SensingError
from sensing.files import Recording, open_recording
from sensing.radio import Radio, Samples
from sensing.radios.pluto import PlutoRadio, PlutoSettings
from sensing.radios.recording import RecordingRadio

__all__ = [
    "Calibration",
    "CalibrationError",
    "Calibrator",
    "CaptureLost",
    "ChannelCalibration",
    "Decision",
    "Doubt",
    "EnergyDetector",
    "PlutoRadio",
    "PlutoSettings",
    "Radio",
    "RadioError",
    "Recording",
    "RecordingError",
    "RecordingRadio",
    "Samples",
    "SensingError",
    "detection_probability",
    "mean_power",
    "open_recording",
    "threshold_factor",
]
