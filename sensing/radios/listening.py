"""Listening on after a block has been sensed, through the time in which a packet would be sent.

What follows the block is cut into cells as long as the block itself. Each is then measured as a
block is, against the same calibration, and a burst of any length shows in the cell that holds it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sensing.radio import Radio, Samples


class Follower(Protocol):
    """A radio that can give more of the samples that its last capture began."""

    def following(self, count: int) -> Samples:
        """Give `count` unbroken samples, from the first of the last capture on."""


@dataclass(frozen=True)
class ListeningSpan:
    """The parts of a slot, in a radio's own samples."""

    block: int
    gap: int
    send: int

    @property
    def length(self) -> int:
        """From the block's first sample to the last of sending."""
        return self.block + self.gap + self.send

    def cells(self, samples: Samples) -> Samples:
        """Cut the time of sending into rows. The last ends with it, and so may overlap another."""
        return np.asarray(
            np.lib.stride_tricks.sliding_window_view(samples, self.block)[self.starts]
        )

    @cached_property
    def starts(self) -> list[int]:
        """Where each of the `cells` begins."""
        last = self.length - self.block
        return [*range(self.block + self.gap, last, self.block), last]


class LongCaptures:
    """A `Radio` and a `Follower`, over a radio whose captures are longer than a `block`."""

    def __init__(self, radio: Radio, block: int) -> None:
        self._radio, self._block = radio, block
        self._last: Samples = np.zeros(0, np.complex64)

    @property
    def clipped_share(self) -> float:
        """That of the last long capture."""
        return self._radio.clipped_share

    @property
    def retune_s(self) -> float:
        """That of the last long capture."""
        return self._radio.retune_s

    def capture(self, frequency_hz: float) -> Samples:
        """Take a long capture, and give its first block."""
        self._last = self._radio.capture(frequency_hz)
        return self._last[: self._block]

    def following(self, count: int) -> Samples:
        """Give the start of the last long capture."""
        return self._last[:count]

    def close(self) -> None:
        """Release the radio."""
        self._radio.close()


def busy_share(busy: NDArray[np.bool_], was_busy: bool = False) -> float:
    """Estimate for what share of the time a user was on, from the cells that followed a block.

    A cell in which it came or went counts as half.

    >>> busy_share(np.array([False, True, True, True, False]))
    0.4
    """
    neighbours = np.r_[was_busy, busy, True]
    is_inside = busy & neighbours[:-2] & neighbours[2:]
    return float(busy.sum() + is_inside.sum()) / (2 * len(busy))
