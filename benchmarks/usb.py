"""What each job costs on Plutos as slow as real ones: its round trips, and its shortest slot.

Three virtual Plutos on `usb` share a cable in lock-step, as in the lab's rehearsal. One plays the
primary users of `lab`. Every slot that is tried must agree with theory, or be refused unsent.

python benchmarks/usb.py [--slots-ms 5 6 7 ...]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from emulator import AirConfig, PlutoHardware, VirtualPluto
from emulator.pluto.usb import UsbTimes
from sensing import PlutoRadio, PlutoSettings, TransmitSettings

SLOTS_MS = (5, 6, 7, 8, 10, 12, 14, 15, 16, 18, 20, 25, 30, 40)
CHANNELS_HZ = (915e6, 916e6)
SDR_APP = (sys.executable, "-m", "sdr_app")
ANY_PORT = "127.0.0.1:0"
FEWEST = {
    "Sensing, or listening": (2, 1),
    "Sending": (5, 3),
    "Sending, the LO at rest": (5, 3),
}
"""After a hop and after a stay: each LO that moves, a read, and the two of a push."""


def count_round_trips() -> None:
    air = AirConfig(CHANNELS_HZ, (1.0, 1.0), (1.0, 1.0), seed=1, clock="real-time")
    transmit, burst = TransmitSettings(-45, CHANNELS_HZ, 64), np.zeros(64, np.complex64)
    ways = (None, transmit, replace(transmit, rests_lo=True))
    for (job, fewest), sending in zip(FEWEST.items(), ways, strict=True):
        with (
            VirtualPluto(air, hardware=PlutoHardware(usb=UsbTimes())) as pluto,
            closing(PlutoRadio(PlutoSettings(pluto.uri, CHANNELS_HZ, transmit=sending))) as radio,
        ):
            trips = []
            for frequency_hz in (CHANNELS_HZ[0], CHANNELS_HZ[1], CHANNELS_HZ[1]):
                before = pluto.commands
                radio.capture(frequency_hz)
                if sending:
                    radio.transmit(frequency_hz, lambda: burst, in_time=lambda: True)
                made = pluto.commands - before
                trips.append(made.total() + made["WRITEBUF"])
        print(f"{job:<30} hop {trips[1]}, stay {trips[2]}; the fewest are {fewest}")


@contextmanager
def serving(*words: object) -> Iterator[str]:
    """Run a command for the length of the block, and give the first line that it prints."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([*SDR_APP, *map(str, words)], text=True, **pipes) as process:
        try:
            yield process.stdout.readline()
        finally:
            process.terminate()
            process.communicate()


def outcome(job: str, slot_ms: float, slots: int, folder: Path) -> str:
    with ExitStack() as stack:
        bench = stack.enter_context(
            serving("emulate", "lab-bench", *["--iiod", ANY_PORT] * 3, "--json")
        )
        primary, near, far = (f"pluto:{uri}" for uri in json.loads(bench)["plutos"])
        lab, quiet = ("lab", "--slot-ms", slot_ms), ("--tx-gain-db", -45)
        play = ("emulate", *lab, "--transmit", primary, *quiet, "--zmq", ANY_PORT, "--seed", 1)
        truth = json.loads(stack.enter_context(serving(*play, "--json")))["zmq"]
        run = ["run", *lab, "--radio", near, "--gain-db", 60, "--truth", truth, "--slots", slots]
        if job != "sensing":
            receive = ("receive", *lab, "--radio", far, "--gain-db", 60, "--acks", ANY_PORT)
            run += [
                "--transmit",
                *quiet,
                "--acks",
                stack.enter_context(serving(*receive)).split()[-1],
            ]
        if job == "data":
            run += ["--data", "/dev/zero"]
        command = [*SDR_APP, *map(str, run), "--json"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if not done.stdout:
        return f"refused: {done.stderr.strip().splitlines()[-1]}"
    summary = json.loads(done.stdout)
    figures = f"throughput {summary['throughput']:.3f}, {summary['lost_slots']} slots lost"
    if job == "data":  # It has no end, so the run fails once it has had its slots.
        return f"{summary['goodput_bps']:,.0f} bit/s, {figures}"
    theory = summary["theory"]
    return f"{theory['verdict']}, {figures}" + f". {theory['reasons'][0]}" * (
        theory["verdict"] != "agrees"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots-ms", type=float, nargs="+", default=SLOTS_MS)
    parser.add_argument("--slots", type=int, default=1000)
    parser.add_argument("--jobs", nargs="+", default=("sensing", "sending", "data"))
    arguments = parser.parse_args()
    count_round_trips()
    with tempfile.TemporaryDirectory() as folder:
        for job in arguments.jobs:
            for slot_ms in [20] if job == "data" else arguments.slots_ms:
                found = outcome(job, slot_ms, arguments.slots, Path(folder))
                print(f"{job}, {slot_ms:g} ms: {found}", flush=True)


if __name__ == "__main__":
    main()
