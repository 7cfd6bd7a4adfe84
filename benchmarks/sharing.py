"""What `partition`, `evasive` and `correlated` earn over 10,000 slots, learning included.

python benchmarks/sharing.py
"""

import numpy as np

from sdr_app import Scenario, simulate

BASE = Scenario(slots=10_000, replicas=32, seed=7)
NEGATIVE = {"p01": 0.8, "p11": 0.2}


def unequal(channels: int) -> dict[str, object]:
    rng = np.random.default_rng(channels)
    return {"p01": rng.uniform(0.02, 0.4, channels), "p11": rng.uniform(0.3, 0.95, channels)}


BANDS = {
    "8 of (0.2, 0.8)": ({}, (2, 3, 4, 8)),
    "8 of (0.8, 0.2)": (NEGATIVE, (2, 3, 4, 8)),
    "4 of (0.2, 0.8)": ({"channels": 4}, (2, 4)),
    "64 of (0.2, 0.8)": ({"channels": 64, "replicas": 4}, (4, 32, 64)),
    "8 unequal": (unequal(8), (2, 4, 8)),
    "32 unequal": (unequal(32) | {"replicas": 8}, (4, 16, 32)),
    "8 of (0.2, 0.8), pfa and pmd 0.1": ({"pfa": 0.1, "pmd": 0.1}, (2, 4, 8)),
}
PATTERNS = {
    "1 good of 16": {"channels": 16, "pattern": {"good": 1}},
    "4 good of 16": {"channels": 16, "pattern": {"good": 4}},
    "8 of (0.2, 0.8)": {},
    "8 of (0.8, 0.2)": NEGATIVE,
    "8 unequal": unequal(8),
}


def partition() -> None:
    for label, (settings, counts) in BANDS.items():
        cells = []
        for users in counts:
            found = simulate(BASE.replace(policy="partition", users=users, **settings))
            share = found.throughput / found.centralized_myopic
            cells.append(f"{users} users {share:.1%}, worst {found.worst_user_share:.0%}")
        print(f"{label}: {'; '.join(cells)}", flush=True)


def jammers() -> None:
    for policy in ("round-robin", "random", "evasive"):
        cells = (
            f"{jammer} {simulate(BASE.replace(policy=policy, jammer=jammer)).throughput:.3f}"
            for jammer in ("none", "follower", "sweep", "round-robin")
        )
        print(f"{policy}: {', '.join(cells)}", flush=True)


def correlated() -> None:
    """A shorter simulation is the start of a longer one, which gives the last 2,000 slots."""
    for label, settings in PATTERNS.items():
        scenario = BASE.replace(policy="correlated", **settings)
        whole, first = (simulate(scenario.replace(slots=n)).throughput for n in (10_000, 8000))
        adaptive = simulate(scenario.replace(policy="adaptive")).throughput
        last = 5 * whole - 4 * first
        print(f"{label}: {whole:.3f}, at the end {last:.3f}; adaptive {adaptive:.3f}", flush=True)


if __name__ == "__main__":
    partition()
    jammers()
    correlated()
