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
    """The lengths of the parts of a slot, in samples at the radio's own rate."""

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
        """Cut the transmit time into rows of one block each.

        The last row ends where the transmit time ends, so it may overlap the row before.
        """
        return np.asarray(
            np.lib.stride_tricks.sliding_window_view(samples, self.block)[self.starts]
        )

    @cached_property
    def starts(self) -> list[int]:
        """Where each of the `cells` begins."""
        last = self.length - self.block
        return [*range(self.block + self.gap, last, self.block), last]


class LongCaptures:
    """A `Radio` and `Follower` that wraps a radio whose captures are longer than one `block`."""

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
    """Estimate the share of the time that a primary user was on, from the cells after a block.

    A cell in which the primary user switched on or off counts as half.

    >>> busy_share(np.array([False, True, True, True, False]))
    0.4
    """
    neighbours = np.r_[was_busy, busy, True]
    is_inside = busy & neighbours[:-2] & neighbours[2:]
    return float(busy.sum() + is_inside.sum()) / (2 * len(busy))
