"""How often is a planted fault caught, and how often is it the verdict's first reason?

python benchmarks/verdict_faults.py [FAULT ...] [--seeds 3]

Each cell is "withheld / named first", of that many seeds.
"""

import argparse
import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, get_args

from planted_faults import Knowledge, Trial

_COLUMNS: tuple[Knowledge, ...] = get_args(Knowledge)


class Fault(NamedTuple):
    strengths: list[Any]
    right_reason: str
    """A pattern that the first reason must have."""
    columns: tuple[Knowledge, ...] = _COLUMNS


FAULTS = {
    "deaf_from": Fault([1, 2000, 3700], "receiving no signal|stopped receiving signals"),
    "deaf_in": Fault([0.03, 0.06, 0.2], "receiving no signal|stopped receiving signals"),
    "wrong_model": Fault([(0.71, 0.71), (0.1, 0.8), (0.2, 0.74)], "expected model", _COLUMNS[:2]),
    "unequal_channels": Fault([0.5, 0.7], "not identical|model of channel 3", _COLUMNS[:2]),
    "no_antenna": Fault([1, 8], "detected no primary user", _COLUMNS[1:]),
    "faint_signals": Fault([-25, -15], "SNR is too low"),
    "weak_link": Fault([(8, 100), (9, 2000), (6.5, 500)], "no acknowledgement", _COLUMNS[:2]),
    "radio_dies": Fault([50, 1466], "unplugged"),
    "buffers_behind": Fault([1, 4], "stale"),
    "late_retunes": Fault([0.1, 0.3, 1], "stale"),
    "frozen_from": Fault([1, 2000, 3800], "frozen"),
    "gain_step": Fault([2, 6], "step in gain"),
    "floor_step": Fault([10, 20], "noise floor seems to have risen|floor stepped"),
    "dropouts": Fault([0.12, 0.3], "slots were lost"),
    "long_silences": Fault([0.005, 0.03], "not Markov"),
    "copied_channels": Fault([0, 1, 3], "not independent"),
}


def outcome(name: str, strength: Any, knows: Knowledge, seed: int) -> tuple[bool, bool]:
    with tempfile.TemporaryDirectory() as folder:
        theory = getattr(Trial(Path(folder), knows, seed), name)(strength).theory
    withheld = theory.verdict != "agrees"
    return withheld, withheld and bool(re.search(FAULTS[name].right_reason, theory.reasons[0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*", metavar="FAULT", help=", ".join(FAULTS))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    seeds = range(1, arguments.seeds + 1)
    print(f"{'The run is given:':<32}", *(f"{knows:>9}" for knows in _COLUMNS))
    with ProcessPoolExecutor() as pool:
        rows = {
            (name, strength): {
                knows: [pool.submit(outcome, name, strength, knows, seed) for seed in seeds]
                for knows in FAULTS[name].columns
            }
            for name in arguments.faults or FAULTS
            for strength in FAULTS[name].strengths
        }
        for (name, strength), row in rows.items():
            cells = dict.fromkeys(_COLUMNS, "")
            for knows, futures in row.items():
                withheld, named = map(sum, zip(*(each.result() for each in futures), strict=True))
                cells[knows] = f"{withheld} / {named}"
            print(f"{f'{name} {strength}':<32}", *(f"{c:>9}" for c in cells.values()), flush=True)


if __name__ == "__main__":
    main()
