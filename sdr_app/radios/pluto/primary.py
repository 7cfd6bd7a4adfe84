"""Play a scenario's primary users on a Pluto."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

from emulator import AirConfig, Playout
from sdr_app.radios.pluto.settings import transmit_centre_hz, uri_of, wideband_factor
from sensing import TransmitSettings, pluto_transmitter
from sensing.radios.pluto.settings import DMA_SAMPLES
from sensing.radios.pluto.transmitter import Transmitter

_BLOCK_S = 0.05  # Four blocks are queued, so the host may pause for 0.15 s.
_USB_RATE_HZ = 5e6


class PrimaryTransmitter:
    """Transmits the primary users' signals continuously through a Pluto.

    It calls `warn` about underruns, which are gaps where the Pluto ran out of samples. Its clock
    counts the samples that have been queued. They are transmitted after an unknown delay.
    """

    def __init__(
        self, air: AirConfig, radio: str, gain_db: float, warn: Callable[[str], None]
    ) -> None:
        self.air = replace(air, on_radio=True, clock="real-time")
        self.underruns = 0
        self._uri, self._warn = uri_of(radio), warn
        self._queued = 0
        centre_hz = transmit_centre_hz(air.frequencies_hz, air.bandwidth_hz)
        factor = wideband_factor(
            air.frequencies_hz, air.bandwidth_hz, centre_hz, "play the primary users"
        )
        self._playout = Playout(air, centre_hz, factor)
        if (rate_hz := self._playout.sample_rate_hz) > _USB_RATE_HZ:
            warn(
                f"These channels need {rate_hz / 1000000.0:g} MS/s, but USB sustains only 5 MS/s. "
                "Expect underruns (gaps in the transmitted signal)."
            )
        block = DMA_SAMPLES * round(_BLOCK_S * rate_hz / DMA_SAMPLES)
        self._settings = TransmitSettings(gain_db, (centre_hz,), block)
        self._transmitter: Transmitter | None = None

    @contextmanager
    def keyed(self) -> Iterator[None]:
        """Turn the transmitter on during the `with` block, and off afterwards, even on an error."""
        with (
            pluto_transmitter(self._uri, self._playout.sample_rate_hz, self._settings) as opened,
            opened.keyed(),
        ):
            self._transmitter = opened
            try:
                yield
            finally:
                self._transmitter = None

    def now_s(self) -> float:
        """Read how many seconds of samples have been queued."""
        return self._queued / self._playout.sample_rate_hz

    def wait_until(self, time_s: float) -> None:
        """Queue samples for transmission until `time_s` seconds of signal have been queued.

        Each block of samples is generated while the previous block is being sent to the Pluto.
        """
        transmitter, block = self._transmitter, self._settings.samples
        assert transmitter is not None
        with ThreadPoolExecutor(1) as maker:
            made = maker.submit(self._playout.samples, self._queued, block)
            while self.now_s() < time_s:
                samples = made.result()
                made = maker.submit(self._playout.samples, self._queued + block, block)
                transmitter.push(samples)
                # Before the first block the converter has nothing to send, which is no underrun.
                if transmitter.underflowed() and self._queued:
                    self._note_underrun()
                self._queued += block

    def _note_underrun(self) -> None:
        self.underruns += 1
        if self.underruns.bit_count() == 1:  # The 1st, 2nd, 4th, 8th...
            self._warn(
                f"Underrun {self.underruns}, after {self.now_s():.1f} s: the transmitter ran out "
                "of samples, so its signal had a gap and its slot boundaries have moved. Use fewer "
                "or closer channels, or reduce the load on this computer."
            )
