"""One hop and capture, ours beside the usual recipes, and the shortest slot that holds.

All run through real libiio against one real-time virtual Pluto on loopback, in turns.

python benchmarks/pluto_step.py
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager

from sdr_app import Scenario, run
from sensing import PlutoRadio, PlutoSettings
from sensing.radios.pluto.driver import load_pyadi

CHANNELS_HZ = tuple(2_405_000_000 + 5_000_000 * channel for channel in range(8))


@contextmanager
def emulator(*flags):
    command = [sys.executable, "-m", "sdr_app", "emulate", "--iiod", "127.0.0.1:0", "--json"]
    with subprocess.Popen([*command, *flags], stdout=subprocess.PIPE) as process:
        try:
            yield json.loads(process.stdout.readline())
        finally:
            process.terminate()


@contextmanager
def ours(uri):
    """1,024 samples, after the default settling prefix."""
    with closing(PlutoRadio(PlutoSettings(uri, CHANNELS_HZ))) as radio:
        yield radio.capture


@contextmanager
def stock(uri, freshen):
    """1,024 samples at our sample rate, with no prefix."""
    sdr = load_pyadi().Pluto(uri)
    sdr.sample_rate = sdr.rx_rf_bandwidth = int(PlutoSettings(uri, CHANNELS_HZ).sample_rate_hz)

    def step(frequency_hz):
        sdr.rx_lo = frequency_hz
        freshen(sdr)
        return sdr.rx()

    try:
        yield step
    finally:
        sdr.rx_destroy_buffer()


RECIPES = {
    "ours": ours,
    "retune, discard 10 buffers": lambda uri: stock(uri, lambda sdr: [sdr.rx() for _ in range(10)]),
    "retune, destroy the buffer": lambda uri: stock(uri, lambda sdr: sdr.rx_destroy_buffer()),
}


def compare_steps():
    times_s = {name: [] for name in RECIPES}
    with emulator() as at:
        for _ in range(5):
            for name, recipe in RECIPES.items():
                with recipe(at["iiod"]) as step:
                    for hop in range(200):
                        start_s = time.perf_counter()
                        step(CHANNELS_HZ[hop % 8])
                        times_s[name].append(time.perf_counter() - start_s)
    medians_s = {name: statistics.median(each) for name, each in times_s.items()}
    for name, median_s in medians_s.items():
        print(f"{name:<28} {1000 * median_s:5.2f} ms   {median_s / medians_s['ours']:.2f} x ours")


def find_shortest_slot():
    for slot_ms in (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 10):
        with (
            emulator("--slot-ms", str(slot_ms), "--zmq", "tcp://127.0.0.1:0") as at,
            tempfile.TemporaryDirectory() as folder,
        ):
            where = {"radio": f"pluto:{at['iiod']}", "truth": at["zmq"]}
            summary = run(Scenario(slots=5000, calibration_slots=256, **where), folder)
        lost = summary.lost_slots / summary.slots
        print(f"{slot_ms:g} ms slots: {lost:.2%} lost, verdict {summary.theory.verdict}")
        if lost < 0.01:
            return


if __name__ == "__main__":
    compare_steps()
    find_shortest_slot()
