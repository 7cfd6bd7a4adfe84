"""The hardware properties in which one Pluto can differ from another."""

from dataclasses import dataclass

from emulator.pluto.usb import UsbTimes


@dataclass(frozen=True)
class PlutoHardware:
    """The delays, ranges and faults of one virtual board."""

    latency_s: float = 0.0
    """The round-trip time of the connection, in seconds. It is added to every command."""
    retune_s: float = 0.0
    """The time to write the receive LO's frequency, in seconds.

    A fastlock recall does not take this time.
    """
    settle_s: float = 100e-6
    """The LO's settling time after a retune or a fastlock recall, in seconds.

    During this time, the samples contain the previous channel and a DC transient.
    """
    two_receivers: bool = False
    """Whether the board is in 2r2t mode, which has four scan channels in each direction."""
    wide_range: bool = False
    """Whether the board is modified to tune from 70 to 6,000 MHz, instead of 325 to 3,800 MHz.

    Such a board also has filters wider than 20 MHz.
    """
    crystal_ppm: float = 0.0
    """The oscillator's frequency error, in ppm. It affects both LOs and the sample clock."""
    loopback: bool = False
    """Whether a cable connects the board's TX to its RX.

    The path is the same as to any other radio.
    """
    calib_mode: str | None = "auto"
    """The calibration mode at boot.

    None stands for old firmware, which boots with `auto` and does not have `manual_tx_quad`.
    """
    rate_change_s: float = 0.0
    """The time to write the sample rate, in seconds."""
    refused_rates_hz: tuple[int, ...] = ()
    """Sample rates, in Hz, that the firmware refuses although they are in the valid range."""
    freeing_s: float = 0.0
    """How long a device stays busy after its buffer is closed, in seconds.

    This happens with firmware up to 0.33.
    """
    lvds: bool = False
    """Whether the data bus is LVDS, which is fast enough for two receivers at the full rate."""
    usb: UsbTimes | None = None
    """The USB delays of commands, retunes and samples.

    None means no USB delays. They are added to the other delays.
    """
    lo_leak_db: float | None = None
    """The leakage of the TX LO into the board's own receiver, at full attenuation.

    It is in dB above the noise in one channel. With None, the leakage has no lower limit, and falls
    with the TX gain.
    """

    @property
    def crystal(self) -> float:
        """The ratio of the oscillator's true frequency to its nominal frequency."""
        return 1 + self.crystal_ppm / 1e6

    @property
    def lo_range_hz(self) -> tuple[int, int]:
        """The lowest and highest frequency that the board can tune to, in Hz."""
        return (70_000_000, 6_000_000_000) if self.wide_range else (325_000_000, 3_800_000_000)

    @property
    def highest_rate_hz(self) -> int:
        """The highest sample rate, in Hz. Two receivers get half each, unless the bus is LVDS."""
        return 30_720_000 if self.two_receivers and not self.lvds else 61_440_000

    @property
    def scan_channels(self) -> int:
        """The number of I and Q channels that the board streams in each direction."""
        return 4 if self.two_receivers else 2
