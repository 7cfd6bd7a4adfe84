"""Open the receiving end of a link, in this process or in a child."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import replace

from emulator import AirClient
from emulator.process import announce, child_process
from emulator.timebase import RealTime, Timebase
from sdr_app.errors import ScenarioError
from sdr_app.mac.link.acks import AckSocket
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.link.receiver import Receiver, ReceiverStatistics
from sdr_app.mac.timing.timed_radio import TimedRadio
from sdr_app.radios.emulated.announcement import fitted_to_air
from sdr_app.radios.emulated.link import EmulatedReceiveRadio, SenderPacedTime, Stopped
from sdr_app.radios.pluto.settings import is_pluto, pluto_settings, with_pluto_section
from sdr_app.scenario import LinkSection, Scenario
from sdr_app.scenario.channel_plan import DEFAULT_SAMPLES, DEFAULT_SLOT_MS, with_plan
from sensing import PlutoRadio

DEFAULT_ACKS = "tcp://127.0.0.1:5556"


class RunningReceiver:
    """A receiver that is ready. `address` is where the sender gets its acknowledgements."""

    def __init__(self, receiver: Receiver, address: str, stop: threading.Event) -> None:
        self.address = address
        self.received = receiver.received
        self._receiver, self._stop = receiver, stop

    def run(self, packets: int | None = None) -> ReceiverStatistics:
        """Until `stop` is called from another thread, or that many packets have come."""
        with suppress(Stopped):
            while not self._stop.is_set() and self.received.packets != packets:
                self._receiver.step()
        return self.received

    def stop(self) -> None:
        self._stop.set()


@contextmanager
def open_receiver(
    scenario: Scenario, deliver: Callable[[bytes], object] = lambda payload: None
) -> Iterator[RunningReceiver]:
    """`deliver` is given each new payload, in order."""
    scenario = scenario.with_defaults(samples=DEFAULT_SAMPLES)
    link, stop = scenario.link or LinkSection(), threading.Event()
    if not (is_pluto(scenario) or scenario.radio.lower().startswith("tcp://")):
        raise ScenarioError("A receiver needs --radio pluto:URI, or the tcp:// of an emulator.")
    with ExitStack() as stack:
        acks = stack.enter_context(closing(AckSocket.listening(link.acks or DEFAULT_ACKS)))
        if is_pluto(scenario):
            plan, radio = _on_pluto(scenario, stack)
        else:
            plan, radio = _on_emulator(scenario, stack, acks, stop)
        yield RunningReceiver(Receiver(plan, radio, acks, deliver), acks.address, stop)


def receiver_process(scenario: Scenario) -> AbstractContextManager[str]:
    """A receiver in a child process, for the length of the block. Yields its address."""
    link = (scenario.link or LinkSection()).model_copy(update={"acks": "tcp://127.0.0.1:0"})
    settings = scenario.replace(link=link).model_dump_json(exclude_none=True)
    failure = "The receiver did not start. Run `sdr-app receive` to see why."
    return child_process(serve_receiver, settings, failure)


def serve_receiver(settings: str) -> None:
    # Its emulator ends with the same parent, so losing that is no news.
    with suppress(OSError), open_receiver(Scenario.model_validate_json(settings)) as listening:
        orphaned = announce(listening.address)

        def stop_when_orphaned() -> None:
            orphaned.wait()
            listening.stop()

        threading.Thread(target=stop_when_orphaned, daemon=True).start()
        listening.run()


def _on_pluto(scenario: Scenario, stack: ExitStack) -> tuple[LinkPlan, TimedRadio]:
    scenario, centres_hz = with_plan(scenario.with_defaults(slot_ms=DEFAULT_SLOT_MS))
    plan = LinkPlan.of(scenario, centres_hz)
    settings = pluto_settings(with_pluto_section(scenario, centres_hz), centres_hz)
    # On centre, so that all the room beside a burst is left for frequency error.
    settings = replace(settings, samples=plan.listen_samples, lo_offset_hz=0, loopback=False)
    radio = stack.enter_context(closing(PlutoRadio(settings)))
    time = radio if radio.lock_step else RealTime(0)
    duration_s = plan.listen_samples / plan.sample_rate_hz
    return plan, TimedRadio(radio, time, plan.sample_rate_hz, duration_s, settings.settle_s)


def _on_emulator(
    scenario: Scenario, stack: ExitStack, acks: AckSocket, stop: threading.Event
) -> tuple[LinkPlan, TimedRadio]:
    client = stack.enter_context(closing(AirClient(scenario.radio)))
    scenario, centres_hz, _ = fitted_to_air(scenario, client.config)
    plan = LinkPlan.of(scenario, centres_hz)
    real_time = client.config.clock == "real-time"
    time: Timebase = client.timebase() if real_time else SenderPacedTime(acks, plan.slot_s, stop)
    duration_s = plan.listen_samples / plan.sample_rate_hz
    return plan, TimedRadio(
        EmulatedReceiveRadio(client, plan, time), time, plan.sample_rate_hz, duration_s
    )
