"""Whole commands that people wait for, beside the time that Python takes to import our libraries.

Given a commit, each takes turns with the same command of that commit, on the same libraries.

python benchmarks/waiting.py [COMMIT] [--rounds 5]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).absolute().parent.parent
IMPORTS = "import numpy, scipy.fft, scipy.special, pydantic, typer, yaml, zmq"
COMMANDS = [
    "run --seed 1",
    "run --seed 1 --transmit",
    "run --seed 1 --users 3 --policy partition",
]


def seconds(source: Path, *arguments: str) -> float:
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder:
        start_s, command = time.perf_counter(), [sys.executable, *arguments]
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - start_s


def measure(command: str, sources: list[Path], rounds: int) -> None:
    arguments = ["-m", "sdr_app", *command.split()]
    for source in sources:  # This only compiles it.
        seconds(source, *arguments, "--slots", "100")
    times_s = [[seconds(source, *arguments) for source in sources] for _ in range(rounds)]
    line = f"{command}: {statistics.median(each[0] for each in times_s):.1f} s"
    if len(sources) > 1:
        ratios = sorted(now / then for now, then in times_s)
        line += f", {statistics.median(ratios):.2f} of that commit's"
        line += f" ({ratios[0]:.2f} to {ratios[-1]:.2f})"
    print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?")
    parser.add_argument("--rounds", type=int, default=5)
    given = parser.parse_args()
    imports_s = statistics.median(seconds(ROOT, "-c", IMPORTS) for _ in range(given.rounds))
    print(f"Importing our libraries: {imports_s:.2f} s", flush=True)
    with tempfile.TemporaryDirectory() as earlier:
        if given.commit:
            archive = subprocess.check_output(["git", "archive", given.commit], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        for command in COMMANDS:
            measure(command, [ROOT, Path(earlier)] if given.commit else [ROOT], given.rounds)


if __name__ == "__main__":
    main()
