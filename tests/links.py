"""Parts that the tests of the link share."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import zmq

from emulator import AirServer, VirtualPluto
from sdr_app import open_receiver
from sdr_app.mac.link.acks import Kind, parse
from sdr_app.radios.emulated.air import air_for, hardware_for, with_plutos_floor
from tests.support import failed_checks, in_thread, need_pyadi, read_log

ANY_PORT = "tcp://127.0.0.1:0"


@contextmanager
def receiving(scenario, payloads):
    """A receiver in a thread. It lets go of its radio as it ends, or lock-step time would stop."""
    with ExitStack() as radio, ThreadPoolExecutor(1) as pool:
        listening = radio.enter_context(open_receiver(scenario, payloads.append))

        def receive():
            with radio:
                listening.run()

        listening.ending = pool.submit(receive)
        try:
            yield listening
        finally:
            listening.stop()
            listening.ending.result()


@contextmanager
def relay(receiver_address, loses=lambda number: False, delays=lambda number: False):
    """Stand between the ends, and lose acknowledgements or hold them until the next message."""
    stop, context = threading.Event(), zmq.Context.instance()

    def send(socket, frame):
        with suppress(zmq.Again):  # That end has gone.
            socket.send(frame, zmq.NOBLOCK)

    def pass_on(near, far):
        acks, held = 0, []
        while not stop.is_set():
            for socket in zmq.select([near, far], [], [], 0.05)[0]:
                frame = socket.recv()
                if socket is near:
                    send(far, frame)
                    while held:
                        send(near, held.pop())
                    continue
                acks += (is_ack := parse(frame).kind == Kind.ACK)
                if is_ack and delays(acks):
                    held.append(frame)
                elif not (is_ack and loses(acks)):
                    send(near, frame)

    with context.socket(zmq.DEALER) as near, context.socket(zmq.DEALER) as far:
        near.linger = far.linger = 0
        port = near.bind_to_random_port("tcp://127.0.0.1")
        far.connect(receiver_address)
        (thread := threading.Thread(target=pass_on, args=(near, far))).start()
        try:
            yield f"tcp://127.0.0.1:{port}"
        finally:
            stop.set()
            thread.join()


@contextmanager
def usb_plutos(air, count=1, **board):
    """Lock-step air, and Plutos on USB whose crystals lie 50 ppm apart.

    Yields the air's server, which holds the truth, and the Plutos.
    """
    need_pyadi()
    air = air.replace(
        emulator={"clock": "lock-step"},
        virtual_pluto={"connection": "usb", "crystal_ppm": [25, -25], **board},
    )
    with in_thread(AirServer(with_plutos_floor(air_for(air), air))) as server, ExitStack() as stack:
        boards = hardware_for(air, count)
        yield server, [stack.enter_context(VirtualPluto(server.medium, hardware=b)) for b in boards]


def assert_agrees_from_any_start(summary):
    """Two programs on lock-step air do not start at the same slot each time, as a seed would have.

    So the throughput may be five standard errors from the prediction, and not the verdict's 2.6.
    The receiver's first search may also take more than its share of so short a run.
    """
    theory, log = summary.theory, read_log(summary.folder)
    faults = {finding.code for finding in summary.findings if finding.check}
    assert faults <= {"throughput_outside", "slow_search"}, theory.reasons
    assert set(failed_checks(summary)) <= {"throughput", "link"}, theory.reasons
    if "slow_search" in faults:
        log = log[[row["reward"] for row in log].index("1") :]
    throughput = sum(row["reward"] == "1" for row in log) / len(log)
    standard_error = (theory.high - theory.low) / 2 / 2.576 * (summary.slots / len(log)) ** 0.5
    assert abs(throughput - theory.predicted) < 5 * standard_error
