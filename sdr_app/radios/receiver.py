"""Open the receiving end of a link, in this process or in a child."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress

from emulator.process import announce, child_process
from sdr_app.errors import ScenarioError
from sdr_app.mac.link.acks import AckSocket
from sdr_app.mac.link.follower import ReceiverStatistics
from sdr_app.mac.link.receiver import Receiver, ReceiverStopped, discard
from sdr_app.radios.registry import kind_of
from sdr_app.scenario import Scenario, defaults

_GOODBYE_S = 30.0  # After the data's end. Until it comes, the sender may lack an acknowledgement.


class RunningReceiver:
    """A receiver that is ready. `address` is where the sender gets its acknowledgements."""

    def __init__(self, receiver: Receiver, address: str, stop: threading.Event) -> None:
        self.address = address
        self.received = receiver.received
        self._receiver, self._stop = receiver, stop

    def run(self, packets: int | None = None) -> ReceiverStatistics:
        """Receive until `stop` is called from another thread, or that many packets have come.

        It also ends when a sender of `data` does. Look at `is_whole` in the result.
        """
        receiver, give_up = self._receiver, threading.Timer(_GOODBYE_S, self.stop)
        give_up.daemon = True
        with suppress(ReceiverStopped), ExitStack() as stack:
            stack.callback(give_up.cancel)
            while not (self._stop.is_set() or receiver.is_finished):
                if self.received.packets == packets:
                    break
                receiver.step()
                if receiver.has_all_data and not give_up.ident:
                    give_up.start()
        return self.received

    def stop(self) -> None:
        """Make `run` return."""
        self._stop.set()


@contextmanager
def open_receiver(
    scenario: Scenario, deliver: Callable[[bytes], object] = discard
) -> Iterator[RunningReceiver]:
    """Open the scenario's radio as the receiving end of a link, and release it afterwards.

    It yields an object with `address`, `run`, `stop` and `received`.

    Args:
        scenario: The sender's, with this end's `radio`.
        deliver: Is given each new payload in order, or each piece or datagram of a sender's `data`.
    """
    open_listener = kind_of(scenario.radio).open_listener
    if not open_listener:
        raise ScenarioError("A receiver needs --radio pluto:URI, or the tcp:// of an emulator.")
    address = (scenario.link and scenario.link.acks) or defaults.ACK_ADDRESS
    stop = threading.Event()
    with (
        closing(AckSocket.listening(address)) as acks,
        open_listener(scenario, acks, stop) as (plan, radio),
    ):
        yield RunningReceiver(Receiver(plan, radio, acks, deliver), acks.address, stop)


def receiver_process(scenario: Scenario) -> AbstractContextManager[str]:
    """Run a receiver in a child process, for the length of the block. Yields its address."""
    failure = "The receiver did not start. Run `sdr-app receive` to see why."
    return child_process(serve_receiver, scenario.model_dump_json(exclude_none=True), failure)


@contextmanager
def receiver_thread(scenario: Scenario) -> Iterator[str]:
    """Do as `receiver_process` does, for a policy whose class no other process could import."""
    with open_receiver(scenario) as listening, ThreadPoolExecutor(1) as pool:
        ending = pool.submit(listening.run)
        try:
            yield listening.address
        finally:
            listening.stop()
            ending.result()  # Its own error says more than the sender's, that it fell silent.


def serve_receiver(settings: str) -> None:
    """Run a receiver in this child process, until its parent is gone."""
    # Its emulator ends with the same parent, so losing that is no news.
    with suppress(OSError), open_receiver(Scenario.model_validate_json(settings)) as listening:
        orphaned = announce(listening.address)

        def stop_when_orphaned() -> None:
            orphaned.wait()
            listening.stop()

        threading.Thread(target=stop_when_orphaned, daemon=True).start()
        listening.run()
