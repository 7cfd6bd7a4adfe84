"""How near is the throughput that a run measures by listening to the true one?

python benchmarks/listening.py [--snr-db 10] [--captures FOLDER]

Each band is a recording that is made here, without the emulator, and is run with no ground truth.
The true throughput is that of the same hops. FOLDER holds the public captures that
docs/contributing.md lists, for real noise.
"""

import argparse
import csv
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sdr_app import Scenario, Summary, run
from sensing import Samples, open_recording

TARGET = 0.01
RATE_HZ, SLOT_MS, SAMPLES, SLOTS = 1e6, 10, 256, 1000
_Lengths = Callable[[np.random.Generator, int], tuple[NDArray[np.float64], NDArray[np.float64]]]


def _exponential(idle_ms: float, busy_ms: float) -> _Lengths:
    return lambda rng, count: (rng.exponential(idle_ms, count), rng.exponential(busy_ms, count))


def _pareto(idle_ms: float, busy_ms: float) -> _Lengths:
    return lambda rng, count: (
        idle_ms * (1 + rng.pareto(1.3, count)),
        busy_ms * (1 + rng.pareto(1.3, count)),
    )


def _periodic(period_ms: float, busy_ms: float) -> _Lengths:
    return lambda rng, count: (np.full(count, period_ms - busy_ms), np.full(count, busy_ms))


BANDS = {
    "exponential, idle 500 ms, busy 500": _exponential(500, 500),
    "exponential, idle 40 ms, busy 40": _exponential(40, 40),
    "exponential, idle 5 ms, busy 1": _exponential(5, 1),
    "Pareto, idle from 5 ms, busy from 2": _pareto(5, 2),
    "Pareto, idle from 1 ms, busy from 0.2": _pareto(1, 0.2),
    "0.4 ms in every 7.5": _periodic(7.5, 0.4),
    "0.4 ms in every 23": _periodic(23, 0.4),
    "3 ms in every 102.4": _periodic(102.4, 3),
}


def busy_samples(band: str, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Draw whether the primary user is on, for each sample of a recording."""
    count = round(SLOTS * SLOT_MS * RATE_HZ / 1000)
    lengths_ms = np.column_stack(BANDS[band](rng, 4 * SLOTS * SLOT_MS)).ravel()
    edges = lengths_ms.cumsum() * RATE_HZ / 1000
    return np.searchsorted(edges, np.arange(count)) % 2 == 1


def _repeated(noise: Samples, count: int, rng: np.random.Generator) -> Samples:
    """Repeat it from a random sample each time, or every slot would begin with one of a few."""
    starts = rng.integers(len(noise), size=count // len(noise) + 1)
    return np.concatenate([np.roll(noise - noise.mean(), start) for start in starts])[:count]


def listened_and_true(
    band: str, folder: Path, noise: Samples | None = None, snr_db: float = 10
) -> tuple[Summary, float]:
    """Run on one channel of this traffic. `noise` is repeated; without it the noise is white."""
    rng = np.random.default_rng(list(BANDS).index(band))
    busy = busy_samples(band, rng)
    white, signal = rng.standard_normal((2, 2 * len(busy)), np.float32).view(np.complex64)
    floor = white if noise is None else _repeated(noise, len(busy), rng)
    samples = floor / floor.std() + busy * signal * 10 ** (snr_db / 20) / np.sqrt(2)
    path = folder / "band.cf32"
    (0.01 * samples).astype(np.complex64).tofile(path)

    settings = {"sample_rate_hz": RATE_HZ, "slot_ms": SLOT_MS, "samples": SAMPLES}
    summary = run(Scenario(radio=str(path), channels=1, seed=1, **settings), folder / "run")
    with (folder / "run" / "slots.csv").open() as log:
        sent = np.array([row["sensed_idle"] == "1" for row in csv.DictReader(log)])
    end = SAMPLES + round(summary.layout.send_ms * RATE_HZ / 1000)
    is_clear = ~busy.reshape(SLOTS, -1)[:, SAMPLES:end].any(axis=1)
    return summary, float(np.mean(sent & is_clear))


def main() -> int:
    from false_alarms import QUIET_STRETCHES

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--snr-db", type=float, default=10)
    parser.add_argument("--captures", type=Path)
    arguments = parser.parse_args()
    noises = {"white": None}
    for name, (first, end) in QUIET_STRETCHES.items() if arguments.captures else ():
        recording = open_recording(arguments.captures / name, sample_rate_hz=RATE_HZ)
        noises[name] = recording.read(first, end - first)

    worst = 0.0
    print(f"{'traffic':<40}{'sensed':>7}{'true':>7}   listened less true, on: {', '.join(noises)}")
    for band in BANDS:
        results = []
        for noise in noises.values():
            with tempfile.TemporaryDirectory() as folder:
                results.append(listened_and_true(band, Path(folder), noise, arguments.snr_db))
        errors = [summary.throughput - true for summary, true in results]
        worst = max(worst, *map(abs, errors))
        summary, true = results[0]
        cells = "".join(f"{error:+8.3f}" for error in errors)
        print(f"{band:<40}{summary.sensed_idle_share:7.3f}{true:7.3f}{cells}", flush=True)
    print(f"worst error: {worst:.3f}")
    return int(worst > TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
