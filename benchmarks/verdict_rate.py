"""How often does a healthy run agree with theory? At best 99 times in 100.

python benchmarks/verdict_rate.py [SCENARIO] [--seeds 200] [--captures FOLDER] [--unslotted]

With no scenario, the seeds go through a mix of airs and lengths, and one in four has no ground
truth. FOLDER holds the public captures that docs/contributing.md lists, for real noise. With
--unslotted, the mix is of primary users who switch at any instant.
"""

import argparse
import statistics
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from false_alarms import QUIET_STRETCHES

from sdr_app import Scenario, load_scenario, open_rig, run
from sdr_app.analysis.verdict.result import TheorySummary

TARGET = 0.98
_Z_99 = 2.5758
_LENGTHS = {500: 0.25, 2000: 0.35, 10_000: 0.3, 30_000: 0.05, 100_000: 0.05}
_NEGATIVE = {"p01": 0.8, "p11": 0.2}
_AIRS: dict[str, dict[str, Any]] = {
    "positive": {},
    "negative": _NEGATIVE,
    "unequal": {"p01": [0.05, 0.1, 0.3, 0.6], "p11": [0.5, 0.95, 0.6, 0.7]},
    "weak": {"snr_db": -9, "channels": 4},
    "weak, negative": {"snr_db": -8, "pfa": 0.05, **_NEGATIVE},
    "impaired": load_scenario("impaired").model_dump(exclude_none=True),
    "transmit": {"channels": 4},
    "transmit, negative": _NEGATIVE,
}


class Case(NamedTuple):
    name: str
    scenario: Scenario
    has_truth: bool = True


def mix(seeds: int, captures: Path | None) -> list[Case]:
    airs = dict(_AIRS)
    for name, stretch in QUIET_STRETCHES.items() if captures else ():
        noise = {"noise": str(Path(captures or "", name)), "noise_range": stretch}
        airs[f"noise of {name}"] = {"emulator": noise}
    cases, names, rng = [], list(airs), np.random.default_rng(0)
    for seed in range(seeds):
        name = names[seed % len(names)]
        slots = int(rng.choice(list(_LENGTHS), p=list(_LENGTHS.values())))
        slots = min(slots, 10_000) if name.startswith("transmit") else slots
        scenario = Scenario(**airs[name] | {"slots": slots, "seed": seed})
        cases.append(Case(name, scenario, has_truth=rng.random() > 0.25))
    return cases


def unslotted_case(seed: int) -> Case:
    """Draw the mean times, the slot, the detector and the way of moving."""
    rng = np.random.default_rng([1, seed])
    channels = int(rng.choice([1, 2, 4, 8]))
    slot_ms = float(rng.choice([2, 5, 10, 20]))
    kinds = rng.choice([1, 1, channels])
    cycle_ms, idle_share = 10 ** rng.uniform(0.7, 2.3, kinds), rng.uniform(0.15, 0.9, kinds)
    name = str(rng.choice(["sensing", "success", "transmit"], p=[0.45, 0.4, 0.15]))
    scenario = Scenario(
        channels=channels,
        mean_idle_ms=(cycle_ms * idle_share).round(1).tolist(),
        mean_busy_ms=(cycle_ms * (1 - idle_share)).round(1).tolist(),
        slot_ms=slot_ms,
        send_ms=rng.choice([None, 0.2 * slot_ms, 0.5 * slot_ms]) if name != "transmit" else None,
        move_on=name if name != "transmit" else None,
        snr_db=rng.choice([-5, 0, 10, 20]) if name != "transmit" else None,
        pfa=rng.choice([None, 0.05]),
        slots=int(rng.choice([1000, 2000, 10_000], p=[0.45, 0.45, 0.1])),
        seed=seed,
    )
    return Case(f"{name}, unslotted", scenario)


def judged(case: Case) -> tuple[TheorySummary, float]:
    """The verdict, and the run's distance from the prediction in standard deviations."""
    transmit = case.name.startswith("transmit")
    with tempfile.TemporaryDirectory() as folder, open_rig(case.scenario, transmit) as rig:
        summary = run(rig if case.has_truth else replace(rig, truth=None), folder)
    theory = summary.theory
    return theory, _Z_99 * (summary.throughput - theory.predicted) / (
        theory.high - theory.predicted
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--captures", type=Path)
    parser.add_argument("--unslotted", action="store_true")
    arguments = parser.parse_args()
    cases = mix(arguments.seeds, arguments.captures)
    if arguments.unslotted:
        cases = list(map(unslotted_case, range(arguments.seeds)))
    if name := arguments.scenario:
        cases = [Case(name, load_scenario(name, seed=seed)) for seed in range(arguments.seeds)]

    verdicts: Counter[str] = Counter()
    distances = []
    with ProcessPoolExecutor() as pool:
        for case, (theory, distance) in zip(cases, pool.map(judged, cases), strict=True):
            verdicts[theory.verdict] += 1
            distances.append(distance)
            if theory.verdict != "agrees":
                size = f"seed {case.scenario.seed}, {case.scenario.slots} slots"
                print(f"{case.name}, {size}: {theory.reasons[0]}", flush=True)
    for verdict, count in verdicts.most_common():
        print(f"{verdict}: {count} of {len(cases)}")
    mean, spread = statistics.fmean(distances), statistics.stdev(distances)
    print(f"distance from the prediction: mean {mean:+.2f}, spread {spread:.2f} (ideally 0 and 1)")
    return int(verdicts["agrees"] < TARGET * len(cases))


if __name__ == "__main__":
    raise SystemExit(main())
