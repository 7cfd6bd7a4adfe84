"""Listening through the transmit time: keep receiving after a block has been sensed.

The samples that follow the block are cut into cells as long as the block itself. Each cell is
measured like a block, with the same calibration. A burst of any length shows in the cell that
contains it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sensing.radio import Radio, Samples


class Follower(Protocol):
    """A radio that can return the samples that continue its last capture."""

    def following(self, count: int) -> Samples:
        """Return `count` consecutive samples, starting at the first sample of the last capture."""


@dataclass(frozen=True)
class ListeningSpan:
    """The lengths of the parts of a slot, in samples at the radio's sample rate."""

    block: int
    """The length of the sensing time."""
    gap: int
    """The length of the pause between sensing and transmitting."""
    send: int
    """The length of the transmit time."""

    @property
    def length(self) -> int:
        """The number of samples from the start of the block to the end of the transmit time."""
        return self.block + self.gap + self.send

    def cells(self, samples: Samples) -> Samples:
        """Cut the samples of the transmit time into rows, each as long as a sensing block.

        The last row ends where the transmit time ends, so it may overlap the row before.
        """
        return np.asarray(
            np.lib.stride_tricks.sliding_window_view(samples, self.block)[self.starts]
        )

    @cached_property
    def starts(self) -> list[int]:
        """The sample index at which each block of the transmit time begins."""
        last = self.length - self.block
        return [*range(self.block + self.gap, last, self.block), last]


class LongCaptures:
    """Wraps a radio whose captures cover both the sensing time and the transmit time.

    `capture` returns the first `block` samples. `following` can also return the samples after them.
    """

    def __init__(self, radio: Radio, block: int) -> None:
        self._radio, self._block = radio, block
        self._last: Samples = np.zeros(0, np.complex64)

    @property
    def clipped_share(self) -> float:
        """The share of clipped I and Q values in the last long capture."""
        return self._radio.clipped_share

    @property
    def retune_s(self) -> float:
        """The seconds that the last long capture spent on tuning."""
        return self._radio.retune_s

    def capture(self, frequency_hz: float) -> Samples:
        """Make a long capture, and return its first block."""
        self._last = self._radio.capture(frequency_hz)
        return self._last[: self._block]

    def following(self, count: int) -> Samples:
        """Return the first `count` samples of the last long capture."""
        return self._last[:count]

    def close(self) -> None:
        """Release the radio."""
        self._radio.close()


def busy_share(busy: NDArray[np.bool_], was_busy: bool = False) -> float:
    """Estimate the share of the transmit time in which a primary user was on.

    `busy` has one flag for each block of the transmit time. A block in which the primary user
    switched on or off counts as half busy.

    >>> busy_share(np.array([False, True, True, True, False]))
    0.4
    """
    neighbours = np.r_[was_busy, busy, True]
    is_inside = busy & neighbours[:-2] & neighbours[2:]
    return float(busy.sum() + is_inside.sum()) / (2 * len(busy))
