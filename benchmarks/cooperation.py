"""Cooperative sensing: what five sensors cost beside one, and how runs compare with theory.

python benchmarks/cooperation.py
"""

import statistics
import tempfile
import time

from sdr_app import Scenario, load_scenario, run, run_roc

ROUNDS, SEEDS = 5, 3
FADING, SHADOWING = {"fading": True}, {"fading": False, "shadowing_db": 6}
CASES = [
    ({"fading": False}, 1, "or"),
    ({"fading": False}, 3, "and"),
    *((FADING, sensors, "or") for sensors in (1, 3, 5)),
    *((FADING, 3, fusion) for fusion in ("majority", "and", "sum")),
    *((SHADOWING, sensors, "or") for sensors in (1, 3)),
    *((SHADOWING, 5, fusion) for fusion in ("majority", "sum")),
]


def run_s(sensors):
    """Time a whole default run: calibration, the slots, the verdict and the report."""
    with tempfile.TemporaryDirectory() as folder:
        start_s = time.perf_counter()
        run(Scenario(sensors=sensors, seed=1), folder)
        return time.perf_counter() - start_s


def cost():
    run_s(1)
    ratios = sorted(run_s(5) / run_s(1) for _ in range(ROUNDS))
    print(f"five sensors take {statistics.median(ratios):.2f} times as long as one", end="")
    print(f" ({ratios[0]:.2f} to {ratios[-1]:.2f})", flush=True)


def agreement():
    runs = {True: [], None: []}
    inside = []
    for number, (air, sensors, fusion) in enumerate(CASES):
        for seed in range(SEEDS * number, SEEDS * (number + 1)):
            case = load_scenario("cooperation", emulator=air, sensors=sensors, fusion=fusion)
            for known_noise in (True, None) if sensors > 1 else (True,):
                with tempfile.TemporaryDirectory() as folder:
                    summary = run(case.replace(seed=seed, known_noise=known_noise), folder)
                runs[known_noise].append(summary.theory.verdict == "agrees")
        with tempfile.TemporaryDirectory() as folder:
            roc = run_roc(case.replace(seed=number), folder)
        points = [*roc.points, *roc.snr_points]
        inside += [p.pd_interval[0] <= p.textbook_pd <= p.pd_interval[1] for p in points]
    for known_noise, agreed in runs.items():
        how = "known noise" if known_noise else "no ground truth in calibration"
        print(f"{sum(agreed)} of {len(agreed)} runs agree, with {how}")
    print(f"the textbook curve is inside {sum(inside)} of {len(inside)} intervals of the ROC")


if __name__ == "__main__":
    cost()
    agreement()
