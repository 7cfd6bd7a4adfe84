"""The simulator on 8 restless channels, beside SMPyBandits and a compiled loop; and its memory.

Also a step of the Gymnasium environment, beside CartPole's. Each figure is the best of 5 rounds.
SMPyBandits needs Python 3.8, which `make bench` puts in .venv-peer. The loop needs a C compiler.

python benchmarks/simulator.py .venv-peer/bin/python
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import gymnasium
import numpy as np

import sdr_app.envs  # noqa: F401 - it registers the environment.
from policy import GilbertElliott, Setup, policy_named, simulate

AIR = (GilbertElliott(0.2, 0.8),) * 8
ROUNDS = 5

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


def peer(python: str) -> float:
    return float(subprocess.check_output([python, "-c", PEER]).split()[-1])


def compiled() -> float:
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("round_robin.c"), Path(folder, "loop")
        subprocess.run(["cc", "-O2", "-o", program, source], check=True)
        rate, throughput = map(float, subprocess.check_output([program]).split())
    if abs(throughput - 0.7142) > 0.001:
        raise SystemExit(f"The compiled loop earns {throughput}, so it is not round robin.")
    return rate


def steps_a_second(name: str) -> float:
    """With Gymnasium's usual wrappers and random actions. The time of a reset does not count."""
    env, spent_s = gymnasium.make(name), 0.0
    env.reset(seed=1)
    actions = np.random.default_rng(1).integers(env.action_space.n, size=30_000)
    for action in actions:
        start = time.perf_counter()
        _, _, terminated, truncated, _ = env.step(action)
        spent_s += time.perf_counter() - start
        if terminated or truncated:
            env.reset()
    return len(actions) / spent_s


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
    works = {
        "SMPyBandits, Thompson": lambda: peer(sys.argv[1]),
        "A compiled loop": compiled,
        "round-robin, 4,096 replicas": lambda: ours("round-robin", 10_000, 4096),
        "round-robin, 1 replica": lambda: ours("round-robin", 200_000, 1),
        "thompson, 4,096 replicas": lambda: ours("thompson", 300, 4096),
        "CartPole-v1": lambda: steps_a_second("CartPole-v1"),
        "sdr_app/Spectrum-v0": lambda: steps_a_second("sdr_app/Spectrum-v0"),
    }
    rates = np.max([[work() for work in works.values()] for _ in range(ROUNDS)], axis=0)
    for name, rate in zip(works, rates, strict=True):
        print(f"{name:<28} {rate:12,.0f} a second")
    print(f"adaptive, 16 channels  {adaptive_us():12.0f} us a slot")
    print(f"peak memory: {peak_kib(1000):.0f} KiB at 1,000 slots, {peak_kib(50_000):.0f} at 50,000")
