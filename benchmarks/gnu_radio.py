"""The closed loop's rate through GNU Radio, and our detector block beside the stock chain.

.venv-gr/bin/python benchmarks/gnu_radio.py
"""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from sdr_app.blocks import ChannelController, EnergyDetector, RunLogger, SlotSource

SAMPLES = 2**28
NOISE = np.random.default_rng(1).standard_normal(2**22, dtype="f4").view("c8").tolist()


def loop_rate(folder):
    graph, source, detector = gr.top_block(), SlotSource(slots=10**9), EnergyDetector()
    controller, logger = ChannelController(), RunLogger(folder, show=False)
    graph.connect(source, detector)
    graph.msg_connect(detector, "decisions", controller, "decisions")
    graph.msg_connect(controller, "tune", source, "tune")
    graph.msg_connect(controller, "log", logger, "log")
    graph.msg_connect(source, "truth", logger, "truth")
    graph.start()
    while not (log := Path(folder) / "slots.csv").exists():
        time.sleep(0.1)
    first, start_s = log.read_bytes().count(b"\n"), time.perf_counter()
    time.sleep(8)
    rate = (log.read_bytes().count(b"\n") - first) / (time.perf_counter() - start_s)
    graph.stop()
    graph.wait()
    return rate


def stock(graph):
    squared, summed = blocks.complex_to_mag_squared(), blocks.integrate_ff(1024)
    return [squared, summed, blocks.threshold_ff(1, 1), blocks.null_sink(4)]


def ours(graph):
    return [EnergyDetector(), blocks.null_sink(4)]


def ours_with_messages(graph):
    detector = EnergyDetector()
    graph.msg_connect(detector, "decisions", blocks.message_debug(), "store")
    return [detector]


def samples_per_second(make_chain):
    graph = gr.top_block()
    chain = make_chain(graph)
    graph.connect(blocks.vector_source_c(NOISE, True), blocks.head(8, SAMPLES), *chain)
    start_s = time.perf_counter()
    graph.run()
    return SAMPLES / (time.perf_counter() - start_s)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(f"closed loop, logged        {loop_rate(folder):6,.0f} slots/s")
    chains = (stock, ours, ours_with_messages)
    rounds = [[samples_per_second(chain) for chain in chains] for _ in range(3)]
    rates = [statistics.median(each) for each in zip(*rounds, strict=True)]
    for chain, rate in zip(chains, rates, strict=True):
        print(f"{chain.__name__:<26} {rate / 1e6:6.0f} Msamples/s, {rate / rates[0]:.2f} of stock")
