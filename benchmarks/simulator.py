"""The simulator beside SMPyBandits on 8 restless channels, adaptive's speed, and memory.

SMPyBandits needs Python 3.8, which `make bench` puts in .venv-peer.

python benchmarks/simulator.py .venv-peer/bin/python
"""

import subprocess
import sys
import time
import tracemalloc

import numpy as np

from policy import GilbertElliott, Setup, policy_named, simulate

AIR = (GilbertElliott(0.2, 0.8),) * 8

# Its policy and its air in a bare loop, which spares it its own evaluator's bookkeeping.
PEER = """
import time
from SMPyBandits.Arms import Bernoulli
from SMPyBandits.Environment.MAB import MarkovianMAB
from SMPyBandits.Policies import Thompson

chains = [[[0.8, 0.2], [0.2, 0.8]]] * 8
air = MarkovianMAB({"params": {"rested": False, "transitions": chains, "steadyArm": Bernoulli}})
policy = Thompson(8)
policy.startGame()
start = time.perf_counter()
for slot in range(20000):
    arm = policy.choice()
    policy.getReward(arm, air.draw(arm, slot))
print(20000 / (time.perf_counter() - start))
"""


def ours(name: str, slots: int, replicas: int) -> float:
    setup = Setup(8, correlation="positive")
    start = time.perf_counter()
    simulate(policy_named(name), setup, AIR, slots=slots, replicas=replicas, seed=1)
    return slots * replicas / (time.perf_counter() - start)


def adaptive_us() -> float:
    """One radio's select and observe, redraws included, on 16 channels."""
    policy = policy_named("adaptive")(Setup(16), 1)
    air = np.random.default_rng(1).random((20_000, 16)) < np.linspace(0, 0.87, 16)
    start = time.perf_counter()
    for idle in air:
        policy.observe(idle[policy.select()])
    return 1e6 * (time.perf_counter() - start) / len(air)


def peak_kib(slots: int) -> float:
    tracemalloc.start()
    ours("round-robin", slots, 256)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1024


if __name__ == "__main__":
    peer = float(subprocess.check_output([sys.argv[1], "-c", PEER]).split()[-1])
    print(f"SMPyBandits, Thompson  {peer:12,.0f} slots/s")
    for name, slots in (("round-robin", 10_000), ("thompson", 1000)):
        rate = ours(name, slots, replicas=4096)
        print(f"{name:<22} {rate:12,.0f} slots/s   {rate / peer:,.0f} times the peer")
    print(f"adaptive, 16 channels  {adaptive_us():12.0f} us a slot")
    print(f"peak memory: {peak_kib(1000):.0f} KiB at 1,000 slots, {peak_kib(50_000):.0f} at 50,000")
