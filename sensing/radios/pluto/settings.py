"""What a Pluto is asked to do."""

import re
from dataclasses import dataclass

from sensing.errors import SensingError

DMA_SAMPLES = 4
STOCK_KERNEL_BLOCKS = 4
_WHOLE_URI = re.compile(r"ip:[\w\[][\w.:%\[\]-]*|usb:\d+\.\d+(\.\d+)?|local:", re.ASCII)


def check_uri(uri: str) -> None:
    """Refuse a URI that does not name exactly one radio."""
    # Given less than a whole URI, libiio searches the network or the bus and takes any radio.
    if not _WHOLE_URI.fullmatch(uri):
        raise SensingError(
            f"{uri!r} does not name one radio. Give pluto:ip:HOST or pluto:usb:1.5.5, "
            "as `iio_info -s` lists it."
        )


@dataclass(frozen=True)
class TransmitSettings:
    """What a Pluto's transmitter is allowed to do."""

    gain_db: float
    """From -89.75 to 0. It has no default, so that nothing is sent at a level nobody chose."""
    frequencies_hz: tuple[float, ...]
    """The only ones that the transmitter will tune to."""
    samples: int
    """In every buffer."""
    rests_lo: bool = False
    """The LO is powered down between bursts, for a receiver that would hear it."""

    def __post_init__(self) -> None:
        if not -89.75 <= self.gain_db <= 0:
            raise SensingError(f"A TX gain of {self.gain_db} dB is out of range. Give -89.75 to 0.")


@dataclass(frozen=True)
class PlutoSettings:
    """Which Pluto to open, and how to set it up."""

    uri: str
    """libiio's name for one radio, such as `usb:1.5.5` or `ip:HOST`."""
    frequencies_hz: tuple[float, ...]
    """Every channel that will be captured, so that each is checked before the first slot."""
    sample_rate_hz: float = 4e6
    samples: int = 1024
    gain_db: int = 40
    settle_s: float = 128e-6
    """Dropped from the start of every capture, while the PLL and the DC correction settle."""
    lo_offset_hz: float = 0.0
    """Tunes this far above a channel, so that a carrier at its centre is not taken for DC."""
    fastlock: bool = False
    timeout_s: float = 0.5
    """A command that takes this much longer than it should has failed."""
    patience_s: float = 30.0
    """How long to keep reconnecting after a failure."""
    transmit: TransmitSettings | None = None
    """Without these, the transmitter is powered down,"""
    loopback: bool = False
    """unless another program is playing the primary users on it."""

    def __post_init__(self) -> None:
        check_uri(self.uri)
        if not self.frequencies_hz:
            raise SensingError("A Pluto needs at least one channel to tune to.")

    @property
    def prefix_samples(self) -> int:
        """The samples dropped from the start of each capture, while the radio settles.

        They also pad the buffer to whole DMA words, or the kernel would shorten each block.
        """
        settling = round(self.settle_s * self.sample_rate_hz)
        return settling + -(settling + self.samples) % DMA_SAMPLES

    @property
    def capture_s(self) -> float:
        """The length of one capture, with its prefix."""
        return (self.prefix_samples + self.samples) / self.sample_rate_hz

    def lo_hz(self, frequency_hz: float) -> int:
        """Work out where to tune the LO for a channel."""
        return round(frequency_hz + self.lo_offset_hz)
