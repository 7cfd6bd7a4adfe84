"""The few numbers that calibration keeps for each block, so that it need not keep the samples."""

import math
from array import array
from typing import NamedTuple

import numpy as np

from sensing.blanking import Powers, cell_powers, without_impulses
from sensing.energy import mean_power
from sensing.radio import Samples

OVERLOAD_SHARE = 0.01
"""If more than this share of a capture's I and Q values clip, its noise cannot be measured."""

GAP_SAMPLES = 32
_BATCH_SAMPLES = 2**17  # numpy measures a batch of blocks far faster than one at a time.


class Blocks(NamedTuple):
    """One channel's measurements: a value for each block, in order of time."""

    power: Powers
    blanked_power: Powers
    balance: Powers
    """The natural log of the ratio of the powers in the block's first and second halves."""
    blanked_balance: Powers
    impulse: Powers
    """The power of the strongest impulse that blanking removes from the block.

    It is 0 if an impulse lies at either end of the block, where it may be part of a packet.
    """
    quietest: Powers
    """The power in the block's quietest short pieces, each 16 or 32 samples long."""
    loudest: Powers
    overloaded: Powers
    """1 if the ADC was clipping during the block, and otherwise 0."""


class BlockMeasurements:
    """Measures each block that is added, and keeps the measurements by channel."""

    def __init__(self, channels: int, remove_dc: bool) -> None:
        self.blank: list[list[int]] = [[] for _ in range(channels)]
        """For each channel, the positions of its blank blocks (zeros or NaN).

        A position is the number of good blocks that came before the blank one.
        """
        self._counts = [0] * channels
        self.block_length = 0
        self._remove_dc = remove_dc
        self._rows = [array("d") for _ in range(channels)]
        self._batch: list[tuple[int, float, bool, Samples]] = []

    def add(self, channel: int, samples: Samples, clipped_share: float) -> None:
        """Add one block of a channel."""
        power = mean_power(samples, self._remove_dc)
        self.block_length = max(self.block_length, len(samples))
        if not 0 < power < math.inf:
            self.blank[channel].append(self._counts[channel])
            return
        self._counts[channel] += 1
        is_full = len(self._batch) * len(samples) >= _BATCH_SAMPLES
        if self._batch and (is_full or len(samples) != len(self._batch[0][3])):
            self._measure_batch()
        self._batch.append((channel, power, clipped_share > OVERLOAD_SHARE, samples.copy()))

    def of(self, channel: int) -> Blocks:
        """Return all the measurements of one channel."""
        if self._batch:
            self._measure_batch()
        return Blocks(*np.array(self._rows[channel]).reshape(-1, len(Blocks._fields)).T)

    def _measure_batch(self) -> None:
        channels, powers, overloaded, samples = zip(*self._batch, strict=True)
        self._batch = []
        blocks = np.array(samples, dtype=np.complex64)
        cells = cell_powers(blocks, self._remove_dc)
        blanked = without_impulses(cells)
        removed = np.where(blanked < cells, cells, 0)
        at_an_end = removed[:, [0, -1]].any(axis=1)
        measured = Blocks(
            np.array(powers),
            blanked.mean(axis=1),
            _balance(cells),
            _balance(blanked),
            np.where(at_an_end, 0, removed.max(axis=1)),
            *_quietest_and_loudest(blocks, np.array(powers)),
            np.array(overloaded, dtype=np.float64),
        )
        for channel, row in zip(channels, np.transpose(measured).tolist(), strict=True):
            self._rows[channel].extend(row)


def _balance(cells: Powers) -> Powers:
    half = max(1, cells.shape[1] // 2)
    first, second = cells[:, :half].sum(axis=1), cells[:, -half:].sum(axis=1)
    return np.asarray(np.log((first + 1e-300) / (second + 1e-300)))


def stretch_samples(block_length: int) -> int:
    """Return the length in samples of the pieces that are tested for gaps between packets."""
    return GAP_SAMPLES if block_length >= 256 else GAP_SAMPLES // 2


def _quietest_and_loudest(blocks: Samples, powers: Powers) -> tuple[Powers, Powers]:
    """Return the power of the quietest and of the loudest short stretches of each block.

    Each stretch has its own mean removed. An eighth of the block is left out at each end, where a
    radio may taper the block or may still be settling.
    """
    margin = blocks.shape[1] // 8
    length = stretch_samples(blocks.shape[1])
    count = (blocks.shape[1] - 2 * margin) // length
    if count < 2:
        return powers, powers
    inner = blocks[:, margin : margin + count * length]
    stretches = inner.reshape(len(blocks), count, length).var(axis=2, ddof=1).astype("f8")
    # The minimum of many noise powers is biased low, so the stretches near it are averaged.
    near_quietest = stretches <= 3 * stretches.min(axis=1, keepdims=True)
    return stretches.mean(axis=1, where=near_quietest), stretches.max(axis=1)
