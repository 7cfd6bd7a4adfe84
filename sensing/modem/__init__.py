"""The secondary link's modem. It turns one packet into one QPSK burst, and back."""

from sensing.modem.burst import burst_samples, modulate
from sensing.modem.demodulation import Reception, demodulate
from sensing.modem.packet import MAX_PAYLOAD_BYTES, Packet

__all__ = ["MAX_PAYLOAD_BYTES", "Packet", "Reception", "burst_samples", "demodulate", "modulate"]
