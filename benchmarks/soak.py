"""Endurance: a long lock-step run, then a virtual Pluto whose link keeps failing.

Each must log every slot, count no failed one as idle, and not grow. It needs Linux, about half an
hour and 500 MB of temporary disk, and exits with 1 if a check fails.

python benchmarks/soak.py [--slots 5000000] [--minutes 10]
"""

import argparse
import csv
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from emulator import AirServer, VirtualPluto
from sdr_app import Scenario
from sdr_app.experiments.emulate import in_background
from sdr_app.radios.emulated.air import air_for

MOST_GROWTH_MB = 5


def private_mb(pid):
    """Of a process and its children."""
    own = re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return (int(own[1]) / 1024 if own else 0) + sum(map(private_mb, children))


def soak(name, slots, flags, every_second=lambda: None):
    with tempfile.TemporaryDirectory() as folder:
        command = ["run", "--slots", slots, "--out", folder, "--json", *flags]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        log, memory, size = Path(folder) / "slots.csv", [], 0
        with subprocess.Popen(
            [sys.executable, "-m", "sdr_app", *map(str, command)], **pipes
        ) as job:
            while b'"completed"' not in _read(Path(folder) / "run.json") and job.poll() is None:
                if log.exists() and size < (size := log.stat().st_size) > 1000:
                    memory.append(private_mb(job.pid))
                    every_second()
                time.sleep(1)
            summary = json.loads(job.communicate()[0])
        statuses, in_order, failed_idle = Counter(), True, 0
        with log.open() as file:
            for slot, row in enumerate(csv.DictReader(file)):
                statuses[row["status"]] += 1
                in_order &= int(row["slot"]) == slot
                failed_idle += row["status"] != "ok" and "1" in (row["sensed_idle"], row["reward"])
    early, late = memory[len(memory) // 10], memory[-2]
    print(f"{name}: {dict(statuses)}, verdict {summary['theory']['verdict']}")
    print(
        f"  missed detections {summary['detector']['pmd']}, failed slots called idle {failed_idle}"
    )
    print(f"  private memory {early:.1f} MB a tenth of the way in, {late:.1f} MB at the end")
    whole = in_order and statuses.total() == slots and job.returncode == 0
    return whole and not failed_idle and late - early < MOST_GROWTH_MB


def _read(path):
    return path.read_bytes() if path.exists() else b""


def on_a_failing_pluto(minutes):
    server = AirServer(air_for(Scenario(seed=1, emulator={"clock": "real-time"})))
    rng, injected = random.Random(1), Counter()
    with in_background(server.serve), VirtualPluto(server.medium) as pluto:
        faults = {
            "stall": lambda: pluto.stall(rng.uniform(0.05, 2)),
            "timeout": lambda: pluto.time_out_reads(2),
            "drop": lambda: pluto.drop_links(absent_s=rng.random()),
            "reboot": lambda: pluto.drop_links(absent_s=rng.random(), reboot=True),
        }

        def sometimes_fail():
            if rng.random() < 0.08:
                injected[name := rng.choice(list(faults))] += 1
                faults[name]()

        flags = ("--radio", f"pluto:{pluto.uri}", "--truth", server.address)
        passed = soak("virtual Pluto", round(6000 * minutes), flags, sometimes_fail)
    print(f"  faults injected: {dict(injected)}")
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", type=int, default=5_000_000)
    parser.add_argument("--minutes", type=float, default=10)
    arguments = parser.parse_args()
    passed = [
        not arguments.slots or soak("lock-step", arguments.slots, ("--seed", 1)),
        not arguments.minutes or on_a_failing_pluto(arguments.minutes),
    ]
    print("passed" if all(passed) else "FAILED")
    raise SystemExit(not all(passed))
