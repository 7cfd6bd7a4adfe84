"""The interface between a free-running radio and its driver."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from sensing.radio import Samples
from sensing.radios.free_running.makers import Advice, Gain

Ranges = Sequence[tuple[float, float]]
"""Ranges of allowed values, each as its lowest and its highest value."""


@dataclass(frozen=True)
class Limits:
    """What a receiver can do.

    An empty list of ranges means that the receiver does not report it.
    """

    rates_hz: Ranges
    advice: Advice
    frequencies_hz: Ranges
    bits: int | None
    gains_db: tuple[float, float] = (-math.inf, math.inf)

    def rounding_dbfs(self, share: float) -> float | None:
        """Work out the converter's rounding noise in this share of the band."""
        return 10 * math.log10(share * (2 / 2**self.bits) ** 2 / 6) if self.bits else None


class Chunk(NamedTuple):
    """The next samples of the stream. `samples` is empty if none arrived within a short wait."""

    samples: Samples
    marks: Sequence[int] = ()
    """For each mark that ends in this chunk, the index of the first sample after it."""
    age_s: float = 0.0
    """How many seconds ago the samples arrived, if converting them took some time."""


class Receiver(Protocol):
    """A receiver's driver. `read` is called from one thread, and the other methods from another.

    Any OSError means that the stream is broken, and that `stop` and `start` may fix it.
    """

    description: str
    limits: Limits
    gain: Gain
    """The gain that was really set. It is valid after `start`."""
    filter_hz: float | None
    """The filter's bandwidth in Hz, after `start`. None if the filter was not set."""
    tune_delay_s: float
    """How long after `tune` returns the radio may still be tuning, if it cannot `mark`."""

    def start(self, sample_rate_hz: float, frequency_hz: float, band_hz: float) -> None:
        """Set the rate and a manual gain, tune, and start a stream with no older samples in it.

        `band_hz` is the bandwidth around the LO that the filter must pass.
        """

    def read(self) -> Chunk:
        """Wait a moment for the next samples."""

    def tune(self, frequency_hz: float) -> None:
        """Move the LO. The samples that are queued stay queued."""

    def mark(self) -> bool:
        """Put a mark in the stream, once any tune is over. Returns False if this driver cannot."""

    def stop(self) -> None:
        """End the stream. It is called only after all reading has stopped."""

    def close(self) -> None:
        """Release the device. Safe to call twice."""


def at_least(ranges: Ranges, value: float) -> float | None:
    """Find the lowest legal value that is not under `value`.

    >>> at_least([(1, 2), (5, 8)], 3), at_least([(1, 2), (5, 8)], 9)
    (5, None)
    """
    return min((max(low, value) for low, high in ranges if high >= value), default=None)


def in_words(ranges: Ranges, unit: str) -> str:
    """Write ranges in millions.

    >>> in_words([(24e6, 1766e6), (2e9, 2e9)], "MHz")
    '24 to 1766 or 2000 MHz'
    """
    each = (f"{low / 1e6:g}" + f" to {high / 1e6:g}" * (high > low) for low, high in ranges)
    return f"{' or '.join(each)} {unit}"
