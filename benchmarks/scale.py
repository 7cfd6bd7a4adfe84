"""Exact theory at 20 channels, a run's memory and report against its length, and --help.

python benchmarks/scale.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds and peak resident megabytes of one command, its emulator included."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "sdr_app", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


if __name__ == "__main__":
    for p01, p11 in [(0.2, 0.8), (0.8, 0.2), (0.05, 0.95), (0.95, 0.05), (0.01, 0.99)]:
        seconds, _ = measure("theory", "--channels", 20, "--p01", p01, "--p11", p11)
        print(f"theory, 20 channels, p01 {p01}, p11 {p11}: {seconds:.1f} s", flush=True)
    for slots in (10_000, 100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            seconds, megabytes = measure("run", "--slots", slots, "--seed", 1, "--out", folder)
            report_s, _ = measure("report", folder)
            page_kb = (Path(folder) / "report.html").stat().st_size / 1000
        print(f"run, {slots:,} slots: {seconds:.1f} s, {megabytes:.1f} MB;", end=" ")
        print(f"report {report_s:.1f} s, {page_kb:.0f} kB", flush=True)
    print(f"--help: {min(measure('--help')[0] for _ in range(5)):.2f} s")
