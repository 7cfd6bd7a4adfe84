"""Labelled blocks of samples, to train a detector on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from emulator import AirConfig
from policy.protocol import Flags
from sdr_app.errors import ScenarioError
from sdr_app.experiments.blocks import (
    SERIES,
    blocks_of,
    for_one_channel,
    independent_blocks,
    spread_out,
)
from sdr_app.experiments.sweep.values import values_of
from sdr_app.jobs import Job
from sdr_app.progress import Progress, shown_in_notebooks
from sdr_app.radios.emulated.air import air_for
from sdr_app.runlog.files import check_new_file, whole_file
from sdr_app.scenario import Scenario, defaults
from sdr_app.scenario.unused import notes_on_settings
from sensing import Samples
from sensing.interrupts import uninterrupted

BLOCKS = 1000
_SERIES = SERIES - 1  # `roc` never uses this series, so it never tests on training blocks.
_MOST_SAMPLES = 2**28  # 2 GB.

_Labelled = tuple[int, Samples, bool, float]
"""A block's number, its samples, whether it is busy, and the SNR in dB that it is listed under."""


@dataclass(frozen=True, repr=False)
class Dataset:
    """Training data for a detector: blocks of samples in random order, labelled busy or idle."""

    samples: Samples
    """The complex samples, with a row for each block."""
    busy: Flags
    """For each block, True if it contains a signal and False if it contains only noise."""
    snr_db: NDArray[np.float32]
    """For each block, the SNR in dB of the group that it belongs to.

    There is one group for each requested SNR. Half of the blocks of a group contain a signal at
    that SNR. The other half contain only noise, but have the same value here.
    """
    scenario: Scenario
    """The scenario that was used, including the seed, so that the blocks can be made again."""
    notes: tuple[str, ...]
    """Notes for the reader, such as settings that were ignored or noise that repeats."""

    def __repr__(self) -> str:
        """Describe the dataset in one line."""
        blocks, samples = self.samples.shape
        ends = dict.fromkeys(f"{end:g}" for end in (self.snr_db.min(), self.snr_db.max()))
        return (
            f"{blocks:,} blocks of {samples:,} samples, {np.count_nonzero(self.busy):,} of them "
            f"busy, at an SNR of {' to '.join(ends)} dB; seed {self.scenario.seed}"
        )


@shown_in_notebooks
def make_dataset(
    scenario: Scenario,
    out: str | Path | None = None,
    progress: Progress | None = None,
    *,
    snr_db: float | str | Sequence[float] | None = None,
    blocks: int = BLOCKS,
) -> Dataset:
    """Generate labelled blocks of the scenario's noise, and add its signal to half of them.

    If Ctrl-C ends the job and `out` is given, the blocks so far are saved. They include about
    equally many busy and idle blocks at each SNR.

    Args:
        scenario: Supplies `samples`, `seed` and the `emulator` section.
        out: A new .npz file for `samples`, `busy`, `snr_db`, and the `settings` as YAML.
        progress: An object that the job keeps up to date, for another thread to read.
        snr_db: One SNR in dB, a list, or a range such as "-20..10 by 2". Default: the scenario's.
        blocks: The number of blocks to generate for each SNR.
    """
    if path := Path(out).expanduser() if out else None:
        check_new_file(path)
    progress, notes = progress or Progress(), notes_on_settings(scenario, Job.DATASET)
    samples = scenario.samples or defaults.SAMPLES
    scenario = for_one_channel(scenario, Job.DATASET).replace(samples=samples)
    air = air_for(scenario)
    given = air.snr_db if snr_db is None else np.asarray(snr_db).tolist()
    snrs_db = [float(Scenario(snr_db=each).snr_db or 0) for each in values_of("snr_db", given)]
    _check_size(blocks, total := blocks * len(snrs_db), samples)
    if (independent := independent_blocks(air, samples, total)) < total:
        notes += (
            f"The noise recording contains only {independent:,} independent blocks, so the same "
            "noise appears more than once in this dataset. Use --noise-range to train your "
            "detector on one part of the recording, and to test it on another part.",
        )

    scenario = scenario.replace(seed=air.seed, snr_db=None, channels=None)
    rows = np.empty((total, samples), np.complex64)
    busy, groups_db = np.empty(total, np.bool_), np.empty(total, np.float32)
    places, is_made = np.random.default_rng(air.seed).permutation(total), np.zeros(total, np.bool_)
    progress.begin("Making blocks", total)
    try:
        for number, block, is_busy, group_db in _labelled_blocks(air, samples, snrs_db, blocks):
            place = places[number]
            rows[place], busy[place], groups_db[place] = block, is_busy, group_db
            is_made[place] = True
            progress.done += 1
    except KeyboardInterrupt as interrupt:
        if path and is_made.any():
            _save(Dataset(rows[is_made], busy[is_made], groups_db[is_made], scenario, notes), path)
            interrupt.add_note(f"The {is_made.sum():,} blocks made so far are saved in {path}.")
        raise
    dataset = Dataset(rows, busy, groups_db, scenario, notes)
    if path:
        _save(dataset, path)
    return dataset


def _labelled_blocks(
    air: AirConfig, samples: int, snrs_db: list[float], blocks: int
) -> Iterator[_Labelled]:
    """Yield the blocks, alternating between the SNRs and between busy and idle."""

    def kind(first: int, count: int, is_busy: bool, group_db: float) -> Iterator[_Labelled]:
        signal_db = group_db if is_busy else None
        made = blocks_of(air, signal_db, samples, count, _SERIES, first, spread_out(count))
        for index, (block, _) in zip(spread_out(count), made, strict=True):
            yield first + index, block, is_busy, group_db

    kinds, busy_blocks = [], blocks // 2
    for group, group_db in enumerate(snrs_db):
        kinds.append(kind(group * blocks, busy_blocks, True, group_db))
        kinds.append(kind(group * blocks + busy_blocks, blocks - busy_blocks, False, group_db))
    for one_of_each in zip_longest(*kinds):
        yield from filter(None, one_of_each)


def _check_size(blocks: int, total: int, samples: int) -> None:
    if blocks < 2:
        raise ScenarioError(
            f"The number of blocks is {blocks}. Give 2 or more, because half of the blocks are "
            "busy and half are idle."
        )
    if total * samples > _MOST_SAMPLES:
        raise ScenarioError(
            f"The dataset would have {total * samples:,} samples, but one file can contain at "
            f"most {_MOST_SAMPLES:,}. Lower --blocks. For more data, make several files with "
            "different seeds."
        )


def _save(dataset: Dataset, path: Path) -> None:
    with uninterrupted(), whole_file(path, is_new=True) as file:
        np.savez(
            file,
            samples=dataset.samples,
            busy=dataset.busy,
            snr_db=dataset.snr_db,
            settings=dataset.scenario.to_yaml(),
        )
