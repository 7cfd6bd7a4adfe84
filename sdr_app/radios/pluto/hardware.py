"""Measure the delays of an open Pluto, and choose a slot length that suits them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from emulator.timebase import Timebase
from sdr_app.errors import ScenarioError
from sdr_app.mac.link.window import LinkDelays
from sdr_app.mac.timing.clock import Clock
from sdr_app.mac.timing.slot_length import TIMINGS, advised_slot_ms, holds_sensing, probe_overrun_s
from sdr_app.radios.listening import check_time_to_hear
from sdr_app.scenario import defaults
from sdr_app.scenario.settings import Settings
from sensing import PlutoRadio
from sensing.modem import MAX_PAYLOAD_BYTES, burst_samples
from sensing.radios.delays import CaptureDelays, Transfer
from sensing.radios.listening import ListeningSpan
from sensing.radios.pluto.timing import time_captures, time_sending


@dataclass
class TimedPluto:
    """Measures a Pluto's delays, and chooses a slot length that suits them.

    It implements `TimedHardware`. Call `fit_slot` before any other method.
    """

    pluto: PlutoRadio
    span: ListeningSpan
    follows_air: bool
    may_choose_slot: bool
    clock_for: Callable[[float], Clock]
    delays: CaptureDelays | None = None

    @property
    def time(self) -> Timebase:
        """The clock with which the Pluto's delays are measured."""
        return self.pluto

    @property
    def listening_delay_s(self) -> float:
        """The time that listening needs in addition to the samples' duration, in seconds.

        It is the time of a slow retune, plus the time to transfer all of a slot's samples.
        """
        delays = self._known_delays
        return delays.slow_retune_s + delays.fetch.of(self.span.length)

    def fit_slot(self, settings: Settings, is_to_send: bool) -> float:
        """Measure the radio's delays, and return the slot length in ms.

        A slot length that the user set is refused if it is too short. A sender's slot needs much
        more time, so its length is checked later, together with the receiver.
        """
        slot_ms = defaults.SLOT_MS if self.may_choose_slot else settings.plan.slot.slot_ms
        for _ in range(1 if self.pluto.lock_step else TIMINGS):
            if self.pluto.takes_time:
                self.delays = time_captures(self.pluto, self.span.block, self._listens)
            if self._fits(settings, slot_ms / 1000):
                return slot_ms
        longer_ms = advised_slot_ms(partial(self._fits, settings))
        if self.may_choose_slot:
            return longer_ms
        if is_to_send and self.delays:
            return slot_ms
        delays = self._known_delays
        if self._listens:
            check_time_to_hear(settings.plan, self.listening_delay_s, delays.fetch_share)
        raise ScenarioError(
            f"A slot of {slot_ms:g} ms is too short for this radio. Sensing takes "
            f"{1000 * delays.block_s:.2g} ms, and a slow hop takes {1000 * delays.slow_hop_s:.2g} "
            f"ms more. Raise --slot-ms to {longer_ms:g}, both here and in any program that plays "
            "the primary users."
        )

    def time_transfers(self) -> CaptureDelays:
        """Measure how long the Pluto takes to retune and to deliver short and long captures."""
        return time_captures(self.pluto, self.span.block, at_any_length=True)

    def time_link(self, answer: Transfer) -> LinkDelays:
        """Measure the link's delays with test transmissions at full attenuation.

        `answer` is the time that the receiver takes to acknowledge a burst.
        """
        sender = time_sending(self.pluto, burst_samples(MAX_PAYLOAD_BYTES))
        return LinkDelays(sender, answer, probe_overrun_s(self._known_delays) * self.follows_air)

    def resize_burst(self, samples: int) -> None:
        """Set the number of samples in every later burst."""
        assert self.pluto.settings.transmit
        self.pluto.set_transmitter(replace(self.pluto.settings.transmit, samples=samples))

    @property
    def _listens(self) -> bool:
        return self.span.length > self.span.block

    @property
    def _known_delays(self) -> CaptureDelays:
        driver = self.pluto.settings
        at_once = CaptureDelays(self.span.block, driver.sample_rate_hz, Transfer(driver.settle_s))
        return self.delays or at_once

    def _fits(self, settings: Settings, slot_s: float) -> bool:
        if self._listens:
            return settings.plan.slot.used_ms / 1000 + self.listening_delay_s < slot_s
        return holds_sensing(self._known_delays, self.follows_air, slot_s)
