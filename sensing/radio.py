"""The interfaces between a source of samples and the code that senses with it."""

import time
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from sensing.errors import CaptureLost

Samples = NDArray[np.complex64]
"""Complex baseband samples. The ADC's full scale is 1 in each of I and Q."""
_Result = TypeVar("_Result")
_RETRY_S = 0.02


class Radio(Protocol):
    """A source of samples that can be tuned."""

    @property
    def clipped_share(self) -> float:
        """The share of the I and Q values in the last capture that the ADC clipped."""

    @property
    def retune_s(self) -> float:
        """The seconds that the last capture spent on tuning. 0 if it did not retune."""

    def capture(self, frequency_hz: float) -> Samples:
        """Tune to `frequency_hz`, and capture one block. All its samples are from after the tune.

        Raises `CaptureLost` if this capture failed but a later one may succeed. Raises another
        OSError if the radio cannot recover.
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
    """A radio that has the samples of the whole band for the whole run, as a recording does."""

    def seek(self, slot: int) -> None:
        """Move to `slot`, so that the next capture returns that slot's samples."""

    def powers(self, slots: int, blanked: Collection[int] = ()) -> Iterator[NDArray[np.float32]]:
        """Measure every channel's power in the first `slots` slots.

        The result comes in pieces, each with a row for each slot. On the `blanked` channels,
        impulses are left out of the power.
        """


def patiently(capture: Callable[[], _Result]) -> _Result:
    """Call `capture` until it stops raising `CaptureLost`, while a radio reconnects.

    A radio that gives up raises a different error, which ends the wait.
    """
    while True:
        try:
            return capture()
        except CaptureLost:
            time.sleep(_RETRY_S)
