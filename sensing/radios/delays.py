"""The delays of a radio: the time that its work takes in addition to the samples' duration."""

from dataclasses import dataclass
from typing import Self

SLOW_SHARE = 0.95
"""The quantile that counts as a slow time: a slow hop takes longer than 95% of the hops."""


@dataclass(frozen=True)
class Transfer:
    """The time to move a block between the computer and the radio."""

    fixed_s: float = 0.0
    """The time that every transfer takes regardless of its length, in seconds."""
    sample_s: float = 0.0
    """The time that each sample adds, in seconds."""

    @classmethod
    def through(cls, short: tuple[int, float], long: tuple[int, float]) -> Self:
        """Fit a transfer time to two measurements, each a number of samples and its time.

        >>> Transfer.through((100, 3.0), (300, 4.0))
        Transfer(fixed_s=2.5, sample_s=0.005)
        """
        (few, few_s), (many, many_s) = short, long
        sample_s = max(0.0, (many_s - few_s) / (many - few))
        return cls(max(0.0, few_s - few * sample_s), sample_s)

    def of(self, samples: float) -> float:
        """Return the transfer time for a block of this many samples, in seconds."""
        return self.fixed_s + samples * self.sample_s


@dataclass(frozen=True)
class CaptureDelays:
    """The measured delays of a capture."""

    samples: int
    """The number of samples in the blocks that were timed."""
    sample_rate_hz: float
    """The sample rate at which they were timed, in Hz."""
    fetch: Transfer
    """The time to request and receive a block, including the samples discarded for settling."""
    retune_s: float = 0.0
    """The median time of a retune, in seconds. 0 for a radio that does not need to retune."""
    slow_retune_s: float = 0.0
    """How many seconds longer a slow hop (95th percentile) takes than a capture with no retune."""

    @property
    def block_s(self) -> float:
        """The duration of a block of `samples` samples, in seconds."""
        return self.samples / self.sample_rate_hz

    @property
    def slow_hop_s(self) -> float:
        """The seconds that a slow retune (95th percentile) and one block's transfer take."""
        return self.slow_retune_s + self.fetch.of(self.samples)

    @property
    def fetch_share(self) -> float:
        """The extra transfer time, in seconds, for each second of samples in a block."""
        return self.fetch.sample_s * self.sample_rate_hz


@dataclass(frozen=True)
class SenderDelays:
    """The measured delays of sensing a channel and then transmitting on it."""

    quickest_s: float
    """The delay in seconds until the transmitter is ready, if the channel does not change."""
    slow_s: float
    """The delay in seconds until the transmitter is ready, after a slow hop (95th percentile)."""
    push: Transfer
    """The time from when the transmitter is ready until the burst begins."""
