"""How often a survey and a run are right on recordings of bands that are hard to read.

Each recording is made here, with exact truth, by code that shares nothing with the emulator. Levels
are in dB over the noise in one channel.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sdr_app import Scenario, run, run_survey

CHANNEL_HZ, BLOCK_SAMPLES, BLOCKS, SLOT_BLOCKS = 250_000, 256, 1500, 4
SHARE_TOLERANCE, THROUGHPUT_TOLERANCE = 0.03, 0.02
RESULTS = ("Right", "Right, with a warning", "Wrong, with a warning", "Silently wrong")

Wave = NDArray[np.complex128]


class Band:
    """A wide recording that is being made, and where its users are."""

    def __init__(self, seed: int, channels: int = 6) -> None:
        self.rng, self.channels = np.random.default_rng(seed), channels
        self.block = BLOCK_SAMPLES * channels
        self.length = BLOCKS * self.block
        self.signals = np.zeros(self.length, complex)
        self.noise = self._white(self.length) * np.sqrt(channels)
        self._energies = np.zeros((BLOCKS, channels))

    def _white(self, count: int) -> Wave:
        return self.rng.standard_normal(2 * count).view(complex) / np.sqrt(2)

    def send(self, channel: int, start: int, count: int, snr_db: float, is_tone=False) -> None:
        """Add a burst that fills 70% of its channel, or is a plain tone."""
        count = min(count, self.length - start)
        wave = np.ones(count, complex)
        if not is_tone:
            size = fft.next_fast_len(count)
            is_inside = np.abs(fft.fftfreq(size)) < 0.35 / self.channels
            spectrum = self._white(size) * is_inside / np.sqrt(is_inside.mean())
            wave = fft.ifft(spectrum, norm="ortho")[:count]
        from_edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
        wave *= np.sin(np.pi / 2 * np.minimum(from_edge / (4 * self.channels), 1)) ** 2
        wave *= 10 ** (snr_db / 20)
        offset = (channel + 0.55) / self.channels - 0.5
        times = np.arange(start, start + count)
        self.signals[times] += wave * np.exp(2j * np.pi * offset * times)
        energies = np.bincount(times // self.block, np.abs(wave) ** 2, BLOCKS)
        self._energies[:, channel] += energies / self.block

    def bursts(self, idle_blocks: float, busy_blocks: float) -> Iterator[tuple[int, int]]:
        """Draw the start and the length of each burst, from these mean times."""
        end = 0
        while (start := end + int(self.rng.exponential(idle_blocks * self.block))) < self.length:
            count = int(self.block * busy_blocks * (0.2 + self.rng.exponential(0.8)))
            if start + count < self.length:
                yield start, count
            end = start + count

    def ordinary_users(self, channels: range | list[int]) -> None:
        """Put a user who comes and goes on each of these channels."""
        for channel in channels:
            snr_db = self.rng.uniform(8, 20)
            for start, count in self.bursts(25, 10):
                self.send(channel, start, count, snr_db)

    def idle_blocks(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Give the blocks with no signal, and those with none as strong as the noise."""
        return self._energies == 0, self._energies < 1

    def save(self, folder: Path) -> Path:
        """Write it as raw IQ, with its rate and its centre in the name."""
        path = folder / f"band_868M_{self.channels * CHANNEL_HZ // 1000}ksps.cf32"
        (1e-3 * (self.signals + self.noise)).astype(np.complex64).tofile(path)
        return path


def radar(band: Band) -> None:
    """Short pulses on one channel."""
    band.ordinary_users([0, 3])
    period = int(band.block * band.rng.uniform(2, 3.5))
    for start in range(period, band.length - period, period):
        band.send(4, start, 16 * band.channels, 27, is_tone=True)


def impulses(band: Band) -> None:
    """A receiver whose impulses reach every channel."""
    band.ordinary_users(range(0, band.channels, 2))
    times = band.rng.integers(band.length, size=BLOCKS // 2)
    band.noise[times] += 12 * band.channels * np.exp(2j * np.pi * band.rng.random(len(times)))


def hopper(band: Band) -> None:
    """One sender that hops, in bursts shorter than a block."""
    for start, count in band.bursts(1, 0.6):
        band.send(band.rng.integers(band.channels), start, count, band.rng.uniform(12, 25))


def carrier(band: Band) -> None:
    """A carrier that is always on, with a second user above it."""
    band.ordinary_users([0, 1, 2, 5])
    band.send(3, 0, band.length, band.rng.uniform(8, 12))
    for start, count in band.bursts(20, 10):
        band.send(3, start, count, 22)


def wide_user(band: Band) -> None:
    """One user across most of the band."""
    snr_db = band.rng.uniform(8, 25)
    for start, count in band.bursts(12, 12):
        for channel in range(4):
            band.send(channel, start, count, snr_db)


def _strong_user(band: Band) -> None:
    band.ordinary_users([0, 2, 4])
    for start, count in band.bursts(30, 30):
        band.send(1, start, count, 42)


def image(band: Band) -> None:
    """A strong user, and a receiver whose I and Q differ."""
    _strong_user(band)
    band.signals += 10 ** (-band.rng.uniform(25, 35) / 20) * 1j * band.signals.conj()


def overload(band: Band) -> None:
    """A strong user, and a receiver that it drives into compression."""
    _strong_user(band)
    band.signals *= 1 - band.rng.uniform(0.02, 0.04) * np.abs(band.signals) ** 2 / 10**4.2


def warming(band: Band) -> None:
    """A floor that drifts by up to 1 dB, over some channels that are empty."""
    band.ordinary_users([1, 4])
    band.noise *= 10 ** (band.rng.uniform(0.3, 1) * np.linspace(0, 1, band.length) / 20)


KINDS: list[Callable[[Band], None]] = [
    radar,
    impulses,
    hopper,
    carrier,
    wide_user,
    image,
    overload,
    warming,
]


class Outcome(NamedTuple):
    """How one survey or one run came out."""

    is_right: bool
    has_warning: bool
    is_in_range: bool

    @property
    def result(self) -> str:
        """One of the `RESULTS`."""
        return RESULTS[self.has_warning if self.is_right else 3 - self.has_warning]


def _overlaps(ends: tuple[float, float], least: float, most: float, tolerance: float) -> bool:
    return bool(ends[0] <= most + tolerance and ends[1] >= least - tolerance)


def surveyed(band: Band, path: Path) -> Outcome:
    """Survey the recording, and judge every channel's idle share."""
    settings = Scenario(channels=band.channels, samples=BLOCK_SAMPLES)
    survey = run_survey(path, settings, path.parent / "survey")
    truths = np.mean(band.idle_blocks(), axis=1).T
    pairs = list(zip(survey.channels, truths, strict=True))
    return Outcome(
        all(_overlaps((c.idle_share,) * 2, *truth, SHARE_TOLERANCE) for c, truth in pairs),
        survey.warning is not None,
        all(_overlaps(c.idle_share_range, *truth, SHARE_TOLERANCE) for c, truth in pairs),
    )


def ran(band: Band, path: Path) -> Outcome:
    """Run on the recording, and judge its throughput along the path that it took."""
    slot_ms = 1000 * SLOT_BLOCKS * BLOCK_SAMPLES / CHANNEL_HZ
    scenario = Scenario(
        radio=str(path), channels=band.channels, samples=BLOCK_SAMPLES, slot_ms=slot_ms, seed=1
    )
    summary = run(scenario.replace(send_ms=0.75 * slot_ms, guard_ms=0), path.parent / "run")
    log = summary.columns()
    truth = [
        idle.reshape(-1, SLOT_BLOCKS, band.channels).all(axis=1)[log["slot"], log["channel"]].mean()
        for idle in band.idle_blocks()
    ]
    return Outcome(
        _overlaps((summary.throughput,) * 2, *truth, THROUGHPUT_TOLERANCE),
        bool(summary.warnings) or summary.measurement != "sound",
        _overlaps(summary.throughput_range, *truth, THROUGHPUT_TOLERANCE),
    )


def outcomes(kind: Callable[[Band], None], seed: int, folder: Path) -> list[Outcome]:
    """Make one recording in `folder`, and judge a survey of it and a run on it."""
    band = Band(seed)
    kind(band)
    path = band.save(folder)
    return [surveyed(band, path), ran(band, path)]


def main() -> None:
    """Print a row for each kind of band."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=100, help="the first seed")
    parser.add_argument("--count", type=int, default=10, help="recordings of each kind")
    options = parser.parse_args()
    print(f"| Band | {' | '.join(RESULTS)} | The range holds the truth |\n{'|---' * 6}|")
    for kind in KINDS:
        found = []
        for seed in range(options.first, options.first + options.count):
            with tempfile.TemporaryDirectory() as folder:
                found += outcomes(kind, seed, Path(folder))
        counts = Counter(each.result for each in found)
        cells = [*(counts[result] for result in RESULTS), sum(each.is_in_range for each in found)]
        print(f"| {kind.__doc__.rstrip('.')} | {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
