"""The settings of a Pluto's receiver and transmitter."""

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
    """The transmit gain, from -89.75 to 0 dB.

    It has no default, so that nothing is transmitted at a level that nobody chose.
    """
    frequencies_hz: tuple[float, ...]
    """The only frequencies that the transmitter will tune to, in Hz."""
    samples: int
    """The number of samples in each transmit buffer."""
    rests_lo: bool = False
    """Whether to power the TX LO down between bursts, so that the receiver gets no leakage."""

    def __post_init__(self) -> None:
        if not -89.75 <= self.gain_db <= 0:
            raise SensingError(f"A TX gain of {self.gain_db} dB is out of range. Give -89.75 to 0.")


@dataclass(frozen=True)
class PlutoSettings:
    """Which Pluto to open, and how to set it up."""

    uri: str
    """libiio's name for one radio, such as `usb:1.5.5` or `ip:HOST`."""
    frequencies_hz: tuple[float, ...]
    """The centre of every channel to capture, in Hz. Each is checked before the first slot."""
    sample_rate_hz: float = 4e6
    """The sample rate, in complex samples per second."""
    samples: int = 1024
    """The number of samples that each capture returns."""
    gain_db: int = 40
    """The manual receive gain, in dB."""
    settle_s: float = 128e-6
    """The seconds discarded at the start of each capture, while the PLL and DC offset settle."""
    lo_offset_hz: float = 0.0
    """How many Hz above a channel's centre to tune.

    An offset keeps a carrier at the centre from being mistaken for DC.
    """
    fastlock: bool = False
    """Whether to store fastlock profiles for the first 8 channels, which makes hops quicker."""
    timeout_s: float = 0.5
    """A command has failed if it takes this many seconds longer than expected."""
    patience_s: float = 30.0
    """How many seconds to keep trying to reconnect after a failure."""
    transmit: TransmitSettings | None = None
    """The transmitter's settings. With None it is powered down, unless `loopback` is set."""
    loopback: bool = False
    """Whether another program is transmitting the emulated primary users on this same Pluto."""

    def __post_init__(self) -> None:
        check_uri(self.uri)
        if not self.frequencies_hz:
            raise SensingError("A Pluto needs at least one channel to tune to.")

    @property
    def prefix_samples(self) -> int:
        """The number of samples discarded at the start of each capture, while the radio settles.

        The number is rounded up so that the buffer is a whole number of DMA words. Otherwise the
        kernel would shorten each block.
        """
        settling = round(self.settle_s * self.sample_rate_hz)
        return settling + -(settling + self.samples) % DMA_SAMPLES

    @property
    def capture_s(self) -> float:
        """The duration of one capture in seconds, including the discarded samples."""
        return (self.prefix_samples + self.samples) / self.sample_rate_hz

    def lo_hz(self, frequency_hz: float) -> int:
        """Work out where to tune the LO for a channel."""
        return round(frequency_hz + self.lo_offset_hz)
