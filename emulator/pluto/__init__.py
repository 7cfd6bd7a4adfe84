"""A virtual ADALM-Pluto: an iiod server whose samples come from the emulated band."""

from emulator.pluto.hardware import PlutoHardware
from emulator.pluto.server import VirtualPluto

__all__ = ["PlutoHardware", "VirtualPluto"]
