"""The seam between a source of samples and whatever senses with it."""

import time
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from sensing.errors import CaptureLost

Samples = NDArray[np.complex64]
"""Complex baseband, with the converter's full scale at 1 in each of I and Q."""
_Result = TypeVar("_Result")
_RETRY_S = 0.02


class Radio(Protocol):
    """A source of samples that can be tuned."""

    @property
    def clipped_share(self) -> float:
        """The share of I and Q values in the last capture that hit the converter's limit."""

    @property
    def retune_s(self) -> float:
        """How much of the last capture's time went on tuning; 0 if it needed none."""

    def capture(self, frequency_hz: float) -> Samples:
        """Tune to `frequency_hz`, and take one decision's worth of samples, all after the tune.

        Raises `CaptureLost` if this one failed but a later one may not, and any other OSError if
        the radio is gone.
        """

    def close(self) -> None:
        """Release the device. Safe to call twice."""


@runtime_checkable
class MultiChannelRadio(Radio, Protocol):
    """A radio that can sense several channels in one slot."""

    def capture_many(self, frequencies_hz: Sequence[float]) -> list[Samples]:
        """Take a block from each of several channels, all in the same slot."""


@runtime_checkable
class BandScanner(MultiChannelRadio, Protocol):
    """A radio that holds the whole band for the whole run, as a recording does."""

    def seek(self, slot: int) -> None:
        """Make `slot` the next one captured."""

    def powers(self, slots: int, blanked: Collection[int] = ()) -> Iterator[NDArray[np.float32]]:
        """Measure every channel in the first `slots` slots, in pieces with a row for each slot.

        On the `blanked` channels, impulses are left out of the power.
        """


def patiently(capture: Callable[[], _Result]) -> _Result:
    """Wait for a radio that is reconnecting. It raises another error when it gives up."""
    while True:
        try:
            return capture()
        except CaptureLost:
            time.sleep(_RETRY_S)
