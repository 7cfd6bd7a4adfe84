"""The kernel's queue of DMA blocks: the reason that a Pluto returns stale samples.

Free blocks fill one after another. When none is free, new samples are dropped and the old ones
wait. A read first hands back the block from the read before, and then takes the oldest. So of
4 blocks, 3 were filled before whatever the client has just changed; of 1, none was.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from emulator.pluto.transceiver import Settings


@dataclass
class Block:
    """One DMA block: when it fills, and the settings under which each part of it was taken."""

    start_s: float
    samples: int
    sample_rate_hz: float
    _sealed: list[tuple[int, Settings]] = field(default_factory=list)

    @property
    def end_s(self) -> float:
        return self.start_s + self.samples / self.sample_rate_hz

    def seal(self, until_s: float, settings: Settings) -> None:
        """Fix the settings of the samples taken so far. They are rendered only if they are read."""
        taken = min(self.samples, math.floor((until_s - self.start_s) * self.sample_rate_hz))
        if taken > (self._sealed[-1][0] if self._sealed else 0):
            self._sealed.append((taken, settings))

    def spans(self, current: Settings) -> Iterator[tuple[Settings, float, int]]:
        """The settings, start and length of each stretch."""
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
        """Call when a setting changes, with the settings that held until then."""
        for block in self._queued:
            block.seal(now_s, settings)

    def take(self, now_s: float, sample_rate_hz: float) -> Block:
        """The next block for the client. It may still be filling."""
        if self._held:
            self._enqueue(now_s, sample_rate_hz)
        self._held = self._queued.popleft()
        return self._held

    def _enqueue(self, now_s: float, sample_rate_hz: float) -> None:
        start_s = max(now_s, self._queued[-1].end_s) if self._queued else now_s
        self._queued.append(Block(start_s, self.samples, sample_rate_hz))
