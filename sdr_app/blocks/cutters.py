"""Cut the detector's input stream into blocks of samples, and find each block's stream tags."""

from collections import deque
from typing import Any, NamedTuple, Protocol

import numpy as np

from sensing import Samples

Tag = tuple[int, str, Any]
"""A stream tag: its offset from the first sample given to the cutter, its key, and its value."""


class Cut(NamedTuple):
    """Complete blocks of samples, one in each row, and the stream tags of each block."""

    blocks: Samples
    tags: list[dict[str, Any] | None]


class Cutter(Protocol):
    """Cuts a stream into blocks. It keeps an incomplete block until the rest arrives."""

    def room(self, blocks: int) -> int:
        """Return how many samples can be accepted without making more than `blocks` blocks."""

    def cut(self, samples: Samples, tags: list[Tag]) -> Cut:
        """Accept the next samples and their tags, and return the blocks that are complete."""


class BackToBack:
    """Cuts a stream into consecutive blocks of `length` samples, with no gaps between them.

    Each block gets all the stream tags that are attached to its samples.
    """

    def __init__(self, length: int) -> None:
        self._length, self._blocks = length, 0
        self._partial: Samples = np.zeros(0, np.complex64)
        self._tags: dict[int, dict[str, Any]] = {}

    def room(self, blocks: int) -> int:
        return self._length * blocks - len(self._partial)

    def cut(self, samples: Samples, tags: list[Tag]) -> Cut:
        for offset, key, value in tags:
            self._tags.setdefault(offset // self._length, {})[key] = value
        if len(self._partial):
            samples = np.concatenate([self._partial, samples])
        first, count = self._blocks, len(samples) // self._length
        self._partial, self._blocks = samples[count * self._length :].copy(), first + count
        blocks = samples[: count * self._length].reshape(count, self._length)
        return Cut(blocks, [self._tags.pop(first + index, None) for index in range(count)])


class AtSlotTags:
    """Cuts a block of samples from the stream at each `slot` tag.

    The samples between two blocks are padding (the guard), and are discarded. If `length` is None,
    the block length is the distance from the first `slot` tag to the first `slot_end` tag. That
    length is right even if the stream was resampled. Each block's position in the stream is added
    to its tags, under the key `offset`.
    """

    def __init__(self, length: int | None) -> None:
        self.length = length
        self._kept: Samples = np.zeros(0, np.complex64)
        self._kept_from = 0
        self._starts: deque[int] = deque()
        self._tags: dict[int, dict[str, Any]] = {}

    def room(self, blocks: int) -> int:
        return (self.length or 1) * blocks

    def cut(self, samples: Samples, tags: list[Tag]) -> Cut:
        for offset, key, value in sorted(tags, key=lambda tag: (tag[0], tag[1] != "slot")):
            if key == "slot_end":
                if self.length is None and self._starts:
                    self.length = max(1, offset - self._starts[0])
                continue
            if key == "slot" and "slot" not in self._tags.get(offset, ()):
                self._starts.append(offset)
            self._tags.setdefault(offset, {"offset": offset})[key] = value
        if len(self._kept):
            samples = np.concatenate([self._kept, samples])
        end, length, blocks, found = self._kept_from + len(samples), self.length or 0, [], []
        while length and self._starts and self._starts[0] + length <= end:
            start = self._starts.popleft()
            blocks.append(samples[start - self._kept_from :][:length])
            found.append(self._tags.pop(start, None))
        keep_from = self._starts[0] if self._starts else end
        self._kept, self._kept_from = samples[keep_from - self._kept_from :].copy(), keep_from
        return Cut(np.array(blocks, np.complex64).reshape(len(blocks), length), found)
