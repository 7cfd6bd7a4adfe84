"""The emulated band: primary users, their waveforms, and the servers that provide IQ samples.

This package imports no detector and no policy, so it cannot share a bug with the theory that its
results are compared with.
"""

from emulator.air import Air
from emulator.client import AirClient
from emulator.config import AirConfig, Clock, Impairments, Waveform
from emulator.errors import ConfigError, LinkError, ProtocolError
from emulator.medium import Medium
from emulator.playout import Playout
from emulator.pluto import PlutoHardware, VirtualPluto
from emulator.process import emulator_process
from emulator.recorded_noise import pack_noise
from emulator.rtl_sdr import RtlHardware, VirtualRtlSdr
from emulator.server import AirServer
from emulator.stream import BandStream
from emulator.traffic import MarkovTraffic, Traffic, pack_trace

__all__ = [
    "Air",
    "AirClient",
    "AirConfig",
    "AirServer",
    "BandStream",
    "Clock",
    "ConfigError",
    "Impairments",
    "LinkError",
    "MarkovTraffic",
    "Medium",
    "Playout",
    "PlutoHardware",
    "ProtocolError",
    "RtlHardware",
    "Traffic",
    "VirtualPluto",
    "VirtualRtlSdr",
    "Waveform",
    "emulator_process",
    "pack_noise",
    "pack_trace",
]
