"""The whole emulator loop beside its floor: a bare ZMQ request and an 8 KiB reply.

Each side is two processes on loopback, and they take turns. The loop's rate is that of its slots:
synthesis, ZMQ, detection, policy and log.

python benchmarks/loop.py
"""

import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import zmq

from emulator import emulator_process
from sdr_app import Scenario, open_rig
from sdr_app.mac.loop import User, run_slots
from sdr_app.mac.network import Network
from sdr_app.progress import Progress
from sdr_app.radios.emulated.air import air_for
from sdr_app.runlog import SlotLog

SLOTS, ROUNDS = 10_000, 7

ECHO = """
import zmq
socket, reply = zmq.Context().socket(zmq.REP), bytes(8192)
print(socket.bind_to_random_port("tcp://127.0.0.1"), flush=True)
while True:
    socket.recv()
    socket.send(reply)
"""


def bare_rate():
    with subprocess.Popen([sys.executable, "-c", ECHO], stdout=subprocess.PIPE) as server:
        try:
            with zmq.Context.instance().socket(zmq.REQ) as socket:
                socket.connect(f"tcp://127.0.0.1:{int(server.stdout.readline())}")
                start_s = time.perf_counter()
                for _ in range(SLOTS):
                    socket.send(b"next")
                    socket.recv()
                return SLOTS / (time.perf_counter() - start_s)
        finally:
            server.kill()


def loop_rate(channels):
    scenario = Scenario(channels=channels, slots=SLOTS, calibration_slots=50, seed=1)
    with (
        emulator_process(air_for(scenario)) as address,
        open_rig(scenario.replace(radio=address)) as rig,
        tempfile.TemporaryDirectory() as folder,
    ):
        network = Network([rig])
        network.calibrate(Progress())
        user = User(rig.plan.policy.build(), range(SLOTS))
        progress = Progress(last_idle=[None] * channels)
        with closing(SlotLog(Path(folder) / "slots.csv", rig.frequencies_hz, 0.01)) as log:
            start_s = time.perf_counter()
            run_slots(network, [user], log, progress)
            return SLOTS / (time.perf_counter() - start_s)


if __name__ == "__main__":
    rounds = [(bare_rate(), loop_rate(8)) for _ in range(ROUNDS)]
    bare, ours = map(statistics.median, zip(*rounds, strict=True))
    ratios = sorted(loop / floor for floor, loop in rounds)
    print(f"bare request and reply  {bare:7,.0f} a second")
    print(
        f"the loop, 8 channels    {ours:7,.0f} slots/s, {statistics.median(ratios):.2f} of bare",
        end="",
    )
    print(f" ({ratios[0]:.2f} to {ratios[-1]:.2f})", flush=True)
    many = statistics.median(loop_rate(1000) for _ in range(3))
    print(f"the loop, 1,000 channels{many:7,.0f} slots/s, {many / ours:.2f} of the rate at 8")
