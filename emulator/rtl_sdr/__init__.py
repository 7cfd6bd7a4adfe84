"""A virtual RTL-SDR: an rtl_tcp server whose samples come from the emulated band."""

from emulator.rtl_sdr.dongle import RtlHardware
from emulator.rtl_sdr.server import VirtualRtlSdr

__all__ = ["RtlHardware", "VirtualRtlSdr"]
