"""What watching costs: a real-time run's lost slots, and the memory of the server and the page.

It needs Linux and Chromium.

python benchmarks/watching.py
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from playwright.sync_api import sync_playwright
from pluto_step import emulator

from sdr_app import Scenario, run

SDR_APP = (sys.executable, "-m", "sdr_app")
PIPES = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
MILLION = 10**6


def read_as_the_page_does(url: str, stop: threading.Event) -> None:
    direct = build_opener(ProxyHandler({}))
    while not stop.wait(0.1):
        with suppress(OSError), direct.open(f"{url}view.json?count=60") as answer:
            answer.read()


def lost_slots(slots: int, is_watched: bool) -> int:
    with emulator("--zmq", "tcp://127.0.0.1:0") as at, tempfile.TemporaryDirectory() as folder:
        where = ("--radio", f"pluto:{at['iiod']}", "--truth", at["zmq"], "--out", folder)
        command = [
            *SDR_APP,
            "run",
            *where,
            "--slots",
            str(slots),
            "--json",
            *["--live"] * is_watched,
        ]
        with subprocess.Popen(command, text=True, **PIPES) as job:
            stop = threading.Event()
            if is_watched:
                url = job.stderr.readline().split()[-1]
                threading.Thread(target=read_as_the_page_does, args=(url, stop)).start()
            summary = json.loads(job.communicate()[0])
            stop.set()
    return summary["lost_slots"]


def long_run(folder: Path) -> Path:
    """Make a folder of a million slots, by repeating the log of a short run."""
    run(Scenario(slots=10_000, seed=1), folder)
    heading, *rows = (folder / "slots.csv").read_text().splitlines(keepends=True)
    with (folder / "slots.csv").open("w") as log:
        log.write(heading)
        log.writelines(f"{n},{rows[n % len(rows)].partition(',')[2]}" for n in range(MILLION))
    return folder


def measure_memory() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        command = [*SDR_APP, "watch", long_run(Path(folder))]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        with subprocess.Popen(command, text=True, **PIPES) as server:
            page = browser.new_page()
            page.goto(server.stdout.readline().split()[-1])
            page.wait_for_selector(f"#slider[max='{MILLION - 1}']", timeout=300_000)
            page.wait_for_selector(".result:visible", timeout=300_000)
            tools = page.context.new_cdp_session(page)
            for slot in range(1999, MILLION, 2000):
                page.locator("#slider").fill(str(slot))
                page.wait_for_selector(f"[data-slot='{slot}']")
                if slot + 1 in (MILLION // 10, MILLION):
                    tools.send("HeapProfiler.collectGarbage")
                    heap_mb = tools.send("Runtime.getHeapUsage")["usedSize"] / 1e6
                    status = Path(f"/proc/{server.pid}/status").read_text()
                    own_mb = int(re.search(r"RssAnon:\s+(\d+)", status)[1]) / 1024
                    print(f"at slot {slot + 1:,}: server {own_mb:.0f} MB, page {heap_mb:.1f} MB")
            server.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--slots", type=int, default=2000)
    arguments = parser.parse_args()
    rounds = [
        [lost_slots(arguments.slots, is_watched) for is_watched in (False, True)]
        for _ in range(arguments.rounds)
    ]
    for name, lost in zip(("alone", "watched"), zip(*rounds, strict=True), strict=True):
        print(f"{name}: lost {', '.join(map(str, lost))} of {arguments.slots:,} slots", flush=True)
    measure_memory()


if __name__ == "__main__":
    main()
