"""A virtual RTL-SDR: an rtl_tcp server in front of the emulated air."""

from emulator.rtl_sdr.dongle import RtlHardware
from emulator.rtl_sdr.server import VirtualRtlSdr

__all__ = ["RtlHardware", "VirtualRtlSdr"]
