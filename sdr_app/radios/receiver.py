"""Open the receiving end of a link, in this process or in a child process."""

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

# How long to wait for the sender's goodbye after the last of the data has arrived. Until then, the
# sender may still be waiting for an acknowledgement.
_GOODBYE_S = 30.0


class RunningReceiver:
    """A receiver that is ready to run. The sender connects to `address` for acknowledgements."""

    def __init__(self, receiver: Receiver, address: str, stop: threading.Event) -> None:
        self.address = address
        self.received = receiver.received
        self._receiver, self._stop = receiver, stop

    def run(self, packets: int | None = None) -> ReceiverStatistics:
        """Receive until `stop` is called from another thread, or `packets` packets have arrived.

        It also returns when a sender of `data` has finished. `is_whole` in the result says whether
        all of that data arrived.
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
        """Stop the receiver, so that its `run` method returns. Call this from another thread."""
        self._stop.set()


@contextmanager
def open_receiver(
    scenario: Scenario, deliver: Callable[[bytes], object] = discard
) -> Iterator[RunningReceiver]:
    """Open the scenario's radio as the receiving end of a link, and release it afterwards.

    It yields an object with `address`, `run`, `stop` and `received`.

    Args:
        scenario: The same scenario as the sender's, but with `radio` set to the receiver's radio.
        deliver: A function that is called with each new payload, in order. If the sender has
            `data`, it is called with each piece or datagram of that data.
    """
    open_listener = kind_of(scenario.radio).open_listener
    if not open_listener:
        raise ScenarioError(
            "This radio cannot receive packets. Give --radio pluto:URI, or the tcp://HOST:PORT "
            "address of a running emulator."
        )
    address = (scenario.link and scenario.link.acks) or defaults.ACK_ADDRESS
    stop = threading.Event()
    with (
        closing(AckSocket.listening(address)) as acks,
        open_listener(scenario, acks, stop) as (plan, radio),
    ):
        yield RunningReceiver(Receiver(plan, radio, acks, deliver), acks.address, stop)


def receiver_process(scenario: Scenario) -> AbstractContextManager[str]:
    """Run a receiver in a child process during the `with` block. Yields the receiver's address."""
    failure = "The receiver did not start. Run `sdr-app receive` to see why."
    return child_process(serve_receiver, scenario.model_dump_json(exclude_none=True), failure)


@contextmanager
def receiver_thread(scenario: Scenario) -> Iterator[str]:
    """Run a receiver in a thread during the `with` block. Yields the receiver's address.

    This is for a policy whose class a child process could not import.
    """
    with open_receiver(scenario) as listening, ThreadPoolExecutor(1) as pool:
        ending = pool.submit(listening.run)
        try:
            yield listening.address
        finally:
            listening.stop()
            # Raise the receiver's error, if any. The sender's error would say only that the
            # receiver stopped answering.
            ending.result()


def serve_receiver(settings: str) -> None:
    """Run a receiver in this child process, until the parent process ends."""
    # The emulator ends when the parent process does, so a lost connection is not worth reporting.
    with suppress(OSError), open_receiver(Scenario.model_validate_json(settings)) as listening:
        orphaned = announce(listening.address)

        def stop_when_orphaned() -> None:
            orphaned.wait()
            listening.stop()

        threading.Thread(target=stop_when_orphaned, daemon=True).start()
        listening.run()
