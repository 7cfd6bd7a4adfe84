"""How long a radio's work takes, besides the time that its samples last."""

from dataclasses import dataclass
from typing import Self

SLOW_SHARE = 0.95
"""A time that is called slow is the one that this share of the trials stayed under."""


@dataclass(frozen=True)
class Transfer:
    """The time to move a block between the computer and the radio."""

    fixed_s: float = 0.0
    sample_s: float = 0.0
    """What each sample adds."""

    @classmethod
    def through(cls, short: tuple[int, float], long: tuple[int, float]) -> Self:
        """Fit it to two measurements, each a number of samples and its time.

        >>> Transfer.through((100, 3.0), (300, 4.0))
        Transfer(fixed_s=2.5, sample_s=0.005)
        """
        (few, few_s), (many, many_s) = short, long
        sample_s = max(0.0, (many_s - few_s) / (many - few))
        return cls(max(0.0, few_s - few * sample_s), sample_s)

    def of(self, samples: float) -> float:
        """Work out the time for a block of so many samples."""
        return self.fixed_s + samples * self.sample_s


@dataclass(frozen=True)
class CaptureDelays:
    """What a capture takes."""

    samples: int
    """In the blocks that were timed."""
    sample_rate_hz: float
    fetch: Transfer
    """Asking for a block and getting it, with the samples that are dropped while it settles."""
    retune_s: float = 0.0
    """The median. It is 0 for a radio that has no need to retune."""
    slow_retune_s: float = 0.0
    """What a slow hop adds to the usual `fetch`."""

    @property
    def block_s(self) -> float:
        """How long such a block lasts."""
        return self.samples / self.sample_rate_hz

    @property
    def slow_hop_s(self) -> float:
        """What a slow retune and the transfer of such a block take together."""
        return self.slow_retune_s + self.fetch.of(self.samples)

    @property
    def fetch_share(self) -> float:
        """The seconds of transfer that each further second of samples takes."""
        return self.fetch.sample_s * self.sample_rate_hz


@dataclass(frozen=True)
class SenderDelays:
    """What it takes to sense a channel, and then to send on it."""

    quickest_s: float
    """Until the transmitter is ready for its samples, when neither LO has to move."""
    slow_s: float
    """The same after a slow hop."""
    push: Transfer
    """From then until the burst begins."""
