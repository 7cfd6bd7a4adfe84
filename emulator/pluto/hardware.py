"""How one Pluto differs from another."""

from dataclasses import dataclass

from emulator.pluto.usb import UsbTimes


@dataclass(frozen=True)
class PlutoHardware:
    """The delays, ranges and faults of one virtual board."""

    latency_s: float = 0.0
    """The link's round trip, added to every command."""
    retune_s: float = 0.0
    """How long a write to the LO's frequency takes. A fastlock recall takes none."""
    settle_s: float = 100e-6
    """For this long after either, samples hold the old channel and a DC transient."""
    two_receivers: bool = False
    """A board in 2r2t mode, with four scan channels each way."""
    wide_range: bool = False
    """A modified board: 70 to 6,000 MHz in place of 325 to 3,800, and filters over 20 MHz wide."""
    crystal_ppm: float = 0.0
    """The error of its oscillator, and so of both LOs and the sample clock."""
    loopback: bool = False
    """Its TX is cabled to its RX, over the same path as to any other radio."""
    calib_mode: str | None = "auto"
    """At boot. None is a firmware so old that it boots with `auto`, and has no `manual_tx_quad`."""
    rate_change_s: float = 0.0
    """How long a write of the sample rate takes."""
    refused_rates_hz: tuple[int, ...] = ()
    """Legal rates that its firmware refuses."""
    freeing_s: float = 0.0
    """Up to firmware 0.33: for this long after a close, the device is still busy."""
    lvds: bool = False
    """Its data bus is fast enough for two receivers at the full rate."""
    usb: UsbTimes | None = None
    """Commands, retunes and samples take this long, on top of the times above."""
    lo_leak_db: float | None = None
    """Its TX LO's power in its own receiver when fully attenuated, over the noise in a channel."""

    @property
    def crystal(self) -> float:
        """The ratio of its oscillator's frequency to the nominal one."""
        return 1 + self.crystal_ppm / 1e6

    @property
    def lo_range_hz(self) -> tuple[int, int]:
        """The lowest and highest frequency that it tunes to."""
        return (70_000_000, 6_000_000_000) if self.wide_range else (325_000_000, 3_800_000_000)

    @property
    def highest_rate_hz(self) -> int:
        """The highest sample rate. Two receivers share one data bus, and may get half each."""
        return 30_720_000 if self.two_receivers and not self.lvds else 61_440_000

    @property
    def scan_channels(self) -> int:
        """How many I and Q channels it streams each way."""
        return 4 if self.two_receivers else 2
