"""Myopic sensing without beliefs: Theorem 1 of the paper.

The queue always lists the channels from the most to the least likely to be idle, so the channel at
its head is the myopic choice. Three facts keep this order without computing any probability:

1. A channel that was just sensed idle has the highest belief of all, and stays at the head.
2. A channel that was just sensed busy has the lowest belief, and goes to the back.
3. Every slot, sensed or not, changes each belief w to p01 + (p11 - p01) w. That keeps the order if
   p11 >= p01, and reverses it if p11 < p01.
"""

from collections import deque
from collections.abc import Sequence

from policy.errors import ModelError
from policy.model import Correlation, check_probability


class RoundRobin:
    """The paper's round-robin policy, which takes O(1) time per slot.

    With positive correlation, it stays on a channel while the channel is idle. With negative
    correlation, it stays while the channel is busy.

    Args:
        channels: The number of channels.
        correlation: The rule, "positive" or "negative".
        belief: Each channel's probability of being idle in the first slot. It only sets the initial
            order of the channels.

    Examples:
        >>> policy = RoundRobin(3, "positive", belief=[0.2, 0.9, 0.5])
        >>> policy.select()
        1
        >>> policy.observe(idle=False)
        >>> policy.select()
        2
    """

    def __init__(
        self,
        channels: int,
        correlation: Correlation = "positive",
        belief: Sequence[float] | None = None,
    ) -> None:
        if correlation not in ("positive", "negative"):
            raise ModelError(f"correlation is {correlation!r}; give 'positive' or 'negative'.")
        self._queue = deque(_best_first(channels, belief))
        self._reverses = correlation == "negative"
        self._backwards = False  # Reading the queue from its other end reverses it in O(1).

    def select(self) -> int:
        """Choose the channel at the head of the queue."""
        return self._queue[-1 if self._backwards else 0]

    def observe(self, idle: bool) -> None:
        """End the slot with the detector's decision.

        A busy channel goes to the back of the queue.
        """
        if not idle:
            self._queue.rotate(1 if self._backwards else -1)
        self.skip()

    def skip(self, slots: int = 1) -> None:
        """Let `slots` slots pass without sensing.

        With negative correlation, each slot reverses the order in which the channels will be tried.
        """
        if self._reverses and slots % 2:
            self._backwards = not self._backwards


def _best_first(channels: int, belief: Sequence[float] | None) -> list[int]:
    if channels < 1:
        raise ModelError(f"channels is {channels}; give 1 or more.")
    if belief is None:
        return list(range(channels))
    if len(belief) != channels:
        raise ModelError(f"belief has {len(belief)} values; give one per channel ({channels}).")
    for value in belief:
        check_probability("a belief", value)
    return sorted(range(channels), key=lambda channel: -belief[channel])
