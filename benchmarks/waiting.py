"""Whole commands, beside the same in an earlier commit: by default the first release.

The two take turns on the same Python and libraries. It needs this project's git history.

python benchmarks/waiting.py [COMMIT]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from survey import write_recording

ROOT, ROUNDS = Path(__file__).absolute().parent.parent, 7


def seconds(source: Path, arguments: list[str]) -> float:
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder:
        start_s, command = time.perf_counter(), [sys.executable, "-m", "sdr_app", *arguments]
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return time.perf_counter() - start_s


def compare(earlier: Path, *arguments: str) -> None:
    """The first round only compiles the source."""
    rounds = [[seconds(each, [*arguments]) for each in (earlier, ROOT)] for _ in range(ROUNDS + 1)]
    then_s, now_s = map(statistics.median, zip(*rounds[1:], strict=True))
    ratios = sorted(now / then for then, now in rounds[1:])
    print(
        f"{arguments[0]}: {now_s:.2f} s against {then_s:.2f} s, a ratio of "
        f"{statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})",
        flush=True,
    )


if __name__ == "__main__":
    commit = sys.argv[1] if len(sys.argv) > 1 else "3fdcb58"
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        compare(Path(folder), "run", "--seed", "1")
        write_recording(small := Path(folder, "band_100M_20M.cf32"), samples=2**20)
        compare(Path(folder), "survey", str(small))
