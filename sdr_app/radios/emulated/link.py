"""The link's two radios on a ZMQ emulator."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from emulator import AirClient, wire
from emulator.client import Burst
from emulator.lock_step import SteppedTime
from emulator.medium import REFERENCE_GAIN_DB
from emulator.timebase import Timebase
from sdr_app.mac.link.acks import AckMessage, AckSocket, Kind
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.link.receiver import MessageCame, ReceiverStopped
from sdr_app.mac.link.sender import BURST_RMS
from sdr_app.mac.timing.timed_radio import TimedRadio
from sdr_app.radios.emulated.announcement import match_to_air
from sdr_app.radios.kind import Listener
from sdr_app.scenario import LinkSection, Scenario
from sdr_app.scenario.settings import resolve
from sensing import Samples

_LONGEST_STEP_SLOTS = 2000


class EmulatedTransmitter:
    """The transmitter of a link on an emulator.

    Its packets are given the SNR of `link.snr_db`, and the frequency error of `link.crystal_ppm`.
    """

    def __init__(self, client: AirClient, link: LinkSection) -> None:
        air = client.config
        self._client, self._real_time = client, air.clock == "real-time"
        self._crystal = 1 + link.crystal_ppm / 1e6
        level_db = air.noise_dbfs + link.snr_db + air.path_loss_db - REFERENCE_GAIN_DB
        self._gain = math.pow(10, level_db / 20) / BURST_RMS
        time: Timebase = client.timebase() if self._real_time else SteppedTime()
        self.now_s, self.wait_until = time.now_s, time.wait_until

    def transmit(
        self, frequency_hz: float, burst: Callable[[], Samples], in_time: Callable[[], bool]
    ) -> bool:
        samples = burst()
        if not in_time():
            return False
        start_s = wire.NOW if self._real_time else self.now_s()
        self._client.transmit(*self.as_sent(start_s, frequency_hz, samples))
        return True

    def as_sent(self, start_s: float, frequency_hz: float, samples: Samples) -> Burst:
        """Apply this radio's gain and crystal error to a burst."""
        rate_hz = self._client.config.bandwidth_hz * self._crystal
        return Burst(start_s, frequency_hz * self._crystal, rate_hz, self._gain * samples)


class SenderPacedTime:
    """The clock of a link's receiver on a lock-step emulator.

    It advances when the sender reports that a slot is over. It never runs backwards, even when a
    new sender starts again from slot 0.
    """

    def __init__(self, acks: AckSocket, slot_s: float, stop: threading.Event) -> None:
        self.ahead_of_air_s = 0.0
        self._acks, self._slot_s, self._stop = acks, slot_s, stop
        self._now_s = self._limit_s = 0.0
        self._slot: int | None = None
        self._unanswered: int | None = None

    def now_s(self) -> float:
        return self._now_s

    def wait_until(self, time_s: float) -> None:
        while self._limit_s < time_s:
            if self._unanswered is not None:
                self._acks.send(AckMessage(Kind.STEPPED, self._unanswered))
                self._unanswered = None
            slot = self._unanswered = self._next_step()
            if self._slot is None or not 0 <= slot - self._slot <= _LONGEST_STEP_SLOTS:
                self.ahead_of_air_s = self._limit_s - slot * self._slot_s  # A new sender.
            self._slot, self._limit_s = slot, self.ahead_of_air_s + (slot + 1) * self._slot_s
        self._now_s = max(self._now_s, time_s)

    def _next_step(self) -> int:
        while not self._stop.is_set():
            message = self._acks.unread_step or self._acks.receive(within_s=0.1)
            self._acks.unread_step = None
            if message and message.kind != Kind.STEP:
                raise MessageCame(message)
            if message and message.slot * self._slot_s < 1e9:
                return message.slot
        raise ReceiverStopped


class EmulatedReceiveRadio:
    """The radio of a link's receiver on an emulator.

    A capture waits until its last sample is due, and then returns the signal of that period.
    """

    clipped_share = retune_s = 0.0

    def __init__(self, client: AirClient, plan: LinkPlan, time: Timebase) -> None:
        self._client, self._time = client, time
        self._samples, self._rate_hz = plan.window.listen_samples, plan.sample_rate_hz

    def tune(self, frequency_hz: float) -> None:
        pass

    def resize(self, samples: int) -> None:
        self._samples = samples

    def capture(self, frequency_hz: float) -> Samples:
        count, rate_hz = self._samples, self._rate_hz
        start_s = self._time.now_s()
        self._time.wait_until(start_s + count / rate_hz)
        if isinstance(self._time, SenderPacedTime):
            start_s = max(0, start_s - self._time.ahead_of_air_s)
        return self._client.listen(start_s, frequency_hz, rate_hz, count)

    def close(self) -> None:
        self._client.close()


@contextmanager
def open_listener(scenario: Scenario, acks: AckSocket, stop: threading.Event) -> Iterator[Listener]:
    """Open a running emulator as the radio of a link's receiving end."""
    with closing(AirClient(scenario.radio)) as client:
        plan = LinkPlan.until_told(resolve(match_to_air(scenario, client.config).scenario).plan)
        real_time = client.config.clock == "real-time"
        time: Timebase = (
            client.timebase() if real_time else SenderPacedTime(acks, plan.slot_s, stop)
        )
        radio = EmulatedReceiveRadio(client, plan, time)
        yield plan, TimedRadio(radio, time, plan.sample_rate_hz, plan.listen_s)
