"""How often does a healthy run agree with theory? It should be 99 times in 100.

python benchmarks/verdict_rate.py [SCENARIO] [--seeds 200]
"""

import argparse
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor

from sdr_app import Scenario, load_scenario, run

TARGET = 0.96


def judged(scenario: Scenario) -> tuple[str, float]:
    """The verdict, and the run's distance from the prediction in standard deviations."""
    with tempfile.TemporaryDirectory() as folder:
        summary = run(scenario, folder)
    theory = summary.theory
    return theory.verdict, (summary.throughput - theory.predicted) / (
        theory.high - theory.predicted
    ) * 2.5758


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?")
    parser.add_argument("--seeds", type=int, default=200)
    arguments = parser.parse_args()
    scenarios = [load_scenario(arguments.scenario, seed=seed) for seed in range(arguments.seeds)]
    with ProcessPoolExecutor() as pool:
        verdicts, distances = zip(*pool.map(judged, scenarios), strict=True)
    for verdict in sorted(set(verdicts)):
        print(f"{verdict}: {verdicts.count(verdict)} of {len(verdicts)}")
    mean, spread = statistics.fmean(distances), statistics.stdev(distances)
    print(f"distance from the prediction: mean {mean:+.2f}, spread {spread:.2f} (ideally 0 and 1)")
    return int(verdicts.count("agrees") < TARGET * len(verdicts))


if __name__ == "__main__":
    raise SystemExit(main())
