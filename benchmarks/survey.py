"""Survey a 2 GB recording on 8 channels, beside GNU Radio's stock FFT chain on the same file.

It needs 2 GB of temporary disk, Linux, and GNU Radio on /usr/bin/python3.

python benchmarks/survey.py
"""

import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from subprocess import DEVNULL

import numpy as np

from sensing import RecordingRadio, open_recording

ROUNDS, SAMPLES = 5, 2**28
PEER = """
import sys, time
from gnuradio import blocks, fft, gr
graph = gr.top_block()
graph.connect(
    blocks.file_source(8 * 2048, sys.argv[1]),
    fft.fft_vcc(2048, True, fft.window.hann(2048), True),
    blocks.complex_to_mag_squared(2048),
    blocks.vector_to_stream(4, 2048),
    blocks.integrate_ff(256),
    blocks.threshold_ff(1, 1),
    blocks.null_sink(4),
)
start = time.perf_counter()
graph.run()
print(time.perf_counter() - start)
"""


def write_recording(path: Path, samples: int) -> None:
    rng = np.random.default_rng(1)
    tones = np.exp(2j * np.pi * np.outer((np.arange(8) - 3.4) / 8, np.arange(2048))).astype("c8")
    slots = min(4096, samples // 2048)
    noise = rng.standard_normal((slots, 4096), dtype="f4").view("c8")
    with path.open("wb") as file:
        for _ in range(samples // noise.size):
            busy = np.cumsum(rng.random((slots, 8)) < 0.2, axis=0) % 2
            values = (busy.astype("c8") @ tones + noise).view("f4")
            (values / 100 if path.suffix == ".cf32" else (values * 8 + 128).astype("u1")).tofile(
                file
            )


def ours(path: Path) -> tuple[float, float]:
    """The whole command: its seconds, and its peak private memory in megabytes."""
    command = [sys.executable, "-m", "sdr_app", "survey", path]
    start, peak_kb = time.perf_counter(), 0
    with subprocess.Popen(command, cwd=path.parent, stdout=DEVNULL, stderr=DEVNULL) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak_kb = max(peak_kb, *map(int, re.findall(r"RssAnon:\s+(\d+)", status)), 0)
            time.sleep(0.02)
    if process.returncode:
        raise SystemExit("the survey failed")
    return time.perf_counter() - start, peak_kb / 1024


def scan_alone(path: Path) -> float:
    radio = RecordingRadio(open_recording(path), channels=8, samples=256)
    start = time.perf_counter()
    for _ in radio.powers(radio.slots):
        pass
    return time.perf_counter() - start


def peer(path: Path) -> float:
    return float(subprocess.check_output(["/usr/bin/python3", "-c", PEER, path]).split()[-1])


def cached(path: Path) -> Path:
    """Read the file through, so that the disk's speed is not what is measured."""
    with path.open("rb") as file:
        while file.read(2**22):
            pass
    return path


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_recording(path := Path(folder, "band_100M_20M.cf32"), SAMPLES)
        rounds = [
            (peer(cached(path)), scan_alone(cached(path)), *ours(cached(path)))
            for _ in range(ROUNDS)
        ]
    peer_s, scan_s, command_s, megabytes = np.transpose(rounds)
    print(f"GNU Radio's FFT chain {SAMPLES / statistics.median(peer_s) / 1e6:4.0f} Msamples/s")
    for name, ours_s in (("The scan alone", scan_s), ("The whole command", command_s)):
        ratios = peer_s / ours_s
        print(
            f"{name:<21} {SAMPLES / statistics.median(ours_s) / 1e6:4.0f} Msamples/s, "
            f"{statistics.median(ratios):.2f} of it ({ratios.min():.2f} to {ratios.max():.2f})"
        )
    print(f"Peak private memory: {megabytes.max():.0f} MB")
