"""What the policies that are told nothing earn, as a share of what knowledge would.

python benchmarks/learning.py
"""

import numpy as np

from policy import GilbertElliott, Setup, policy_named, simulate

AIRS = {
    "8 x (0.2, 0.8)": (GilbertElliott(0.2, 0.8),) * 8,
    "8 x (0.8, 0.2)": (GilbertElliott(0.8, 0.2),) * 8,
    "6 unequal": tuple(
        map(GilbertElliott, [0.05, 0.1, 0.3, 0.6, 0.2, 0.8], [0.5, 0.95, 0.4, 0.7, 0.9, 0.3])
    ),
    "16 memoryless": tuple(
        GilbertElliott(0.98 * w, 0.98 * w + 0.02) for w in np.linspace(0, 0.87, 16)
    ),
}


def throughput(name, air, slots, told):
    setup = Setup(len(air), model=air if told else None)
    return simulate(policy_named(name), setup, air, slots=slots, replicas=64, seed=7).throughput


if __name__ == "__main__":
    for label, air in AIRS.items():
        rival, slots = ("fixed", 5000) if len(air) == 16 else ("myopic", 20_000)
        best = throughput(rival, air, slots, told=True)
        shares = (
            f"{name} {throughput(name, air, slots, told=name == 'whittle') / best:.1%}"
            for name in ("round-robin", "adaptive", "thompson", "whittle")
        )
        print(f"{label:<15} {rival} {best:.3f}: {', '.join(shares)}", flush=True)
