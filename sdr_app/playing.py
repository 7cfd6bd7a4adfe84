"""Play a scenario's primary users on a Pluto, and serve the truth about them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from emulator import AirConfig, AirServer, Medium, Playout
from sdr_app.rigs.pluto_settings import transmit_centre_hz, uri_of, widening
from sdr_app.views.plain import warn
from sensing import TransmitSettings, pluto_transmitter
from sensing.radios.pluto.transmitter import Transmitter

_BLOCK_S = 0.05  # Four are queued, so the host may pause for 0.15 s.
_USB_RATE_HZ = 5e6


class Player:
    """Its time is that of the samples queued, which is ahead of the air by an unknown delay."""

    def __init__(self, playout: Playout, transmitter: Transmitter, block_samples: int) -> None:
        self.underruns = 0
        self._playout, self._transmitter, self._block = playout, transmitter, block_samples
        self._queued = 0

    def now_s(self) -> float:
        return self._queued / self._playout.sample_rate_hz

    def wait_until(self, time_s: float) -> None:
        """Play up to there."""
        while self.now_s() < time_s:
            self._transmitter.push(self._playout.samples(self._queued, self._block))
            # Before the first block the converter has nothing to send, which is no underrun.
            if self._transmitter.underflowed() and self._queued:
                self.underruns += 1
                if self.underruns & (self.underruns - 1) == 0:  # The 1st, 2nd, 4th, 8th...
                    warn(
                        f"Underrun {self.underruns}, {self.now_s():.1f} s in: the air went silent, "
                        "and its slots have moved. Narrow the plan, or lighten the load."
                    )
            self._queued += self._block


@contextmanager
def playing(
    air: AirConfig, radio: str, gain_db: float, address: str
) -> Iterator[tuple[Player, AirServer]]:
    """The transmitter is keyed, and silent again however the block ends."""
    air = replace(air, on_radio=True, clock="real-time")
    centre_hz = transmit_centre_hz(air.frequencies_hz, air.bandwidth_hz)
    factor = widening(air.frequencies_hz, air.bandwidth_hz, centre_hz, "play the primary users")
    playout = Playout(air, centre_hz, factor)
    if (rate_hz := playout.sample_rate_hz) > _USB_RATE_HZ:
        warn(f"This plan takes {rate_hz / 1e6:g} MS/s, and USB sustains about 5. Expect underruns.")
    settings = TransmitSettings(gain_db, (centre_hz,), round(_BLOCK_S * rate_hz))
    with pluto_transmitter(uri_of(radio), rate_hz, settings) as transmitter:
        player = Player(playout, transmitter, settings.samples)
        server = AirServer(Medium(air, player), address)
        with transmitter.keyed():
            yield player, server
