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
    """The sample rates, frequencies and gains that a receiver supports.

    An empty list of ranges means that the receiver does not report that limit.
    """

    rates_hz: Ranges
    advice: Advice
    frequencies_hz: Ranges
    bits: int | None
    gains_db: tuple[float, float] = (-math.inf, math.inf)

    def rounding_dbfs(self, share: float) -> float | None:
        """Return the ADC's quantisation noise in dBFS, within this share of the sampled band.

        Returns None if the ADC's number of bits is not known.
        """
        return 10 * math.log10(share * (2 / 2**self.bits) ** 2 / 6) if self.bits else None


class Chunk(NamedTuple):
    """The next samples of the stream. `samples` is empty if none arrived within a short wait."""

    samples: Samples
    marks: Sequence[int] = ()
    """The index of the first sample after each mark that ends in this chunk.

    A mark is a pattern that the driver puts in the stream to show where a retune has finished.
    """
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
    """The seconds for which the radio may still be tuning after `tune` returns.

    It is used only if the driver cannot mark the end of a retune in the stream.
    """

    def start(self, sample_rate_hz: float, frequency_hz: float, band_hz: float) -> None:
        """Set the sample rate and a manual gain, tune, and start a stream with no old samples.

        `band_hz` is the bandwidth around the LO that the filter must pass.
        """

    def read(self) -> Chunk:
        """Return the next samples of the stream. The chunk is empty if none arrive soon."""

    def tune(self, frequency_hz: float) -> None:
        """Move the LO. The samples that are queued stay queued."""

    def mark(self) -> bool:
        """Put a mark in the stream after any pending retune, to show where fresh samples begin.

        Returns False if this driver cannot insert marks.
        """

    def stop(self) -> None:
        """End the stream. It is called only after all reading has stopped."""

    def close(self) -> None:
        """Release the device. Safe to call twice."""


def at_least(ranges: Ranges, value: float) -> float | None:
    """Find the lowest value in `ranges` that is at least `value`, or None if there is none.

    >>> at_least([(1, 2), (5, 8)], 3), at_least([(1, 2), (5, 8)], 9)
    (5, None)
    """
    return min((max(low, value) for low, high in ranges if high >= value), default=None)


def in_words(ranges: Ranges, unit: str) -> str:
    """Format ranges of frequencies or sample rates as text, in units of a million.

    >>> in_words([(24e6, 1766e6), (2e9, 2e9)], "MHz")
    '24 to 1766 or 2000 MHz'
    """
    each = (f"{low / 1e6:g}" + f" to {high / 1e6:g}" * (high > low) for low, high in ranges)
    return f"{' or '.join(each)} {unit}"
