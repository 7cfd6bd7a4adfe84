"""The kernel's queue of DMA blocks, which is the reason that a Pluto returns stale samples.

Free blocks are filled one after another. When no block is free, new samples are discarded and the
old ones stay in the queue. A read first frees the block of the previous read, and then takes the
oldest block. So with 4 blocks, the next 3 reads after a change of settings return samples from
before the change. With 1 block, no read does.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from emulator.pluto.transceiver import Settings


@dataclass
class Block:
    """One DMA block of received samples: when it is filled, and with which radio settings.

    If the settings change while the block is filling, its parts have different settings.
    """

    start_s: float
    samples: int
    sample_rate_hz: float
    _sealed: list[tuple[int, Settings]] = field(default_factory=list)

    @property
    def end_s(self) -> float:
        return self.start_s + self.samples / self.sample_rate_hz

    def seal(self, until_s: float, settings: Settings) -> None:
        """Record that the samples up to `until_s` were captured with `settings`.

        The samples themselves are generated only if the block is read.
        """
        taken = min(self.samples, math.floor((until_s - self.start_s) * self.sample_rate_hz))
        if taken > (self._sealed[-1][0] if self._sealed else 0):
            self._sealed.append((taken, settings))

    def spans(self, current: Settings) -> Iterator[tuple[Settings, float, int]]:
        """Yield the settings, start time and number of samples of each part of the block."""
        done = 0
        for end, settings in [*self._sealed, (self.samples, current)]:
            if end > done:
                yield settings, self.start_s + done / self.sample_rate_hz, end - done
            done = end


class BlockQueue:
    """The blocks that are filling or waiting to be read, oldest first."""

    def __init__(self, blocks: int, samples: int, now_s: float, sample_rate_hz: float) -> None:
        self.samples = samples
        self._queued: deque[Block] = deque()
        self._held: Block | None = None
        for _ in range(blocks):
            self._enqueue(now_s, sample_rate_hz)

    def seal(self, now_s: float, settings: Settings) -> None:
        """Record a change of settings at `now_s`. `settings` are those from before the change."""
        for block in self._queued:
            block.seal(now_s, settings)

    def take(self, now_s: float, sample_rate_hz: float) -> Block:
        """Return the next block for the client. The block may still be filling."""
        if self._held:
            self._enqueue(now_s, sample_rate_hz)
        self._held = self._queued.popleft()
        return self._held

    def _enqueue(self, now_s: float, sample_rate_hz: float) -> None:
        start_s = max(now_s, self._queued[-1].end_s) if self._queued else now_s
        self._queued.append(Block(start_s, self.samples, sample_rate_hz))
