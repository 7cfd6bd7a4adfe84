"""The hardware properties in which one Pluto can differ from another."""

from dataclasses import dataclass

from emulator.pluto.usb import UsbTimes


@dataclass(frozen=True)
class PlutoHardware:
    """The delays, ranges and faults of one virtual board."""

    latency_s: float = 0.0
    """The round-trip time of the connection, in seconds. It is added to every command."""
    retune_s: float = 0.0
    """The time that a normal retune of the receive LO takes, in seconds.

    It does not apply to a fastlock recall, which retunes from a stored synthesiser profile.
    """
    settle_s: float = 100e-6
    """The LO's settling time after a retune or a fastlock recall, in seconds.

    During this time, the samples contain the previous channel and a DC transient.
    """
    two_receivers: bool = False
    """Whether the board has two receivers and two transmitters enabled (2r2t mode).

    It then streams four IIO channels in each direction: I and Q for each of the two.
    """
    wide_range: bool = False
    """Whether the board is modified to tune from 70 to 6,000 MHz, instead of 325 to 3,800 MHz.

    Such a board also has filters wider than 20 MHz.
    """
    crystal_ppm: float = 0.0
    """The oscillator's frequency error, in ppm. It affects both LOs and the sample clock."""
    loopback: bool = False
    """Whether a cable connects the board's TX port to its RX port.

    The board then receives its own signal, just as any other radio receives it.
    """
    calib_mode: str | None = "auto"
    """The value of the chip's `calib_mode` attribute at boot.

    None emulates old firmware, which boots with the mode `auto` and does not have the mode
    `manual_tx_quad`.
    """
    rate_change_s: float = 0.0
    """The time that a change of sample rate takes, in seconds."""
    refused_rates_hz: tuple[int, ...] = ()
    """Sample rates, in Hz, that the firmware refuses although they are in the valid range."""
    freeing_s: float = 0.0
    """How long a device stays busy after its buffer is closed, in seconds.

    This happens with firmware up to 0.33.
    """
    lvds: bool = False
    """Whether the data bus between the chip and the FPGA is LVDS.

    Only an LVDS bus is fast enough for two receivers at the highest sample rate.
    """
    usb: UsbTimes | None = None
    """The USB delays of commands, retunes and samples.

    None means no USB delays. They are added to the other delays.
    """
    lo_leak_db: float | None = None
    """The power of the TX LO's leakage into the same board's receiver, at full TX attenuation.

    It is in dB above the noise in one channel. None means that the leakage has no lower limit, and
    keeps falling as the TX gain is lowered.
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
        """The highest sample rate that the board supports, in Hz.

        It is halved if two receivers are enabled, unless the data bus is LVDS.
        """
        return 30_720_000 if self.two_receivers and not self.lvds else 61_440_000

    @property
    def scan_channels(self) -> int:
        """The number of IIO scan channels in each direction: an I and a Q for each receiver."""
        return 4 if self.two_receivers else 2
