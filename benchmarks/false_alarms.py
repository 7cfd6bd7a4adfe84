"""False alarms and misses of default runs, with known traffic over real receivers' noise.

python benchmarks/false_alarms.py [FOLDER]

FOLDER holds the public captures that docs/contributing.md lists. Without it, only made-up noise is
measured. Exits with 1 if any rate is over the limit.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from sdr_app import Scenario, run

LIMIT = 0.03
SEEDS = (1, 2)
CASES = [(10, samples) for samples in (64, 128, 256, 1024)]
CASES += [(0, samples) for samples in (128, 256, 1024)]
MADE_UP = {
    "white": {},
    "impulses": {"impulse_db": 15},
    "wander": {"wander_db": 0.5},
    "quantised": {"quantisation_db": 9},
}
QUIET_STRETCHES = {
    "rtlsdr_868.950M_1M6_samples2.cu8": (0, 380_000),
    "rtl433_lacrosse_250k.cu8": (0, 64_000),
    "rtl433_danfoss_250k.cu8": (0, 48_000),
    "urh_wsp.cf32": (20_000, 66_000),
    "gps_l1_noiselike_4M.cf32": (0, 40_000),
}


def error_rates(scenario: Scenario) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        detector = run(scenario, folder).detector
    return detector.pfa, detector.pmd


def worst_rates(
    pool: ProcessPoolExecutor, noise: dict[str, Any], snr_db: float, samples: int
) -> tuple[float, float]:
    """Every detector setting is left at its default. Random choice meets both states equally."""
    settings = {"policy": "random", "slots": 4000, "snr_db": snr_db, "samples": samples}
    scenarios = [Scenario(seed=seed, emulator=noise, **settings) for seed in SEEDS]
    false_alarms, misses = zip(*pool.map(error_rates, scenarios), strict=True)
    return max(false_alarms), max(misses)


def main() -> int:
    noises = dict(MADE_UP)
    for folder in sys.argv[1:]:
        for name, stretch in QUIET_STRETCHES.items():
            noises[name] = {"noise": str(Path(folder, name)), "noise_range": stretch}
    print(f"False alarms / misses in %, the worst of {len(SEEDS)} seeds")
    print(" " * 32, *(f"{f'{snr_db} dB, {samples}':>12}" for snr_db, samples in CASES))
    worst = 0.0
    with ProcessPoolExecutor(len(SEEDS)) as pool:
        for name, noise in noises.items():
            row = [worst_rates(pool, noise, *case) for case in CASES]
            cells = [f"{100 * pfa:.1f} / {100 * pmd:.1f}" for pfa, pmd in row]
            print(f"{name:<32}", *(f"{cell:>12}" for cell in cells), flush=True)
            worst = max(worst, *map(max, row))
    print(f"The worst is {worst:.1%}, and the limit {LIMIT:.0%}.")
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
