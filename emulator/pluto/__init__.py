"""A virtual ADALM-Pluto: an iiod server in front of the emulated air."""

from emulator.pluto.hardware import PlutoHardware
from emulator.pluto.server import VirtualPluto

__all__ = ["PlutoHardware", "VirtualPluto"]
