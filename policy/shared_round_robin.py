"""Round robin at both ends of a link, synchronised by the packets themselves.

Each end observes only whether the slot's packet was delivered, which both ends know. The policy's
state after a delivery depends only on the slot and the channel of that delivery. So one delivered
packet is enough to synchronise the two ends.
"""

from policy.model import Correlation
from policy.round_robin import RoundRobin


class SharedRoundRobin:
    """Round robin that observes deliveries, and can be synchronised with the link's other end.

    Examples:
        >>> sender, receiver = SharedRoundRobin(4, "positive"), SharedRoundRobin(4, "positive")
        >>> sender.skip(2), sender.select()
        (None, 2)
        >>> receiver.restart(slot=2, channel=2)
        >>> sender.observe(True), receiver.observe(True)
        (None, None)
        >>> sender.select(), receiver.select()
        (2, 2)
    """

    def __init__(self, channels: int, correlation: Correlation) -> None:
        self.slot = 0
        self._channels, self._correlation = channels, correlation
        self._policy = RoundRobin(channels, correlation)

    def select(self) -> int:
        """Choose the channel for this slot."""
        return self._policy.select()

    def observe(self, idle: bool) -> None:
        """End the slot. `idle` is whether a packet was delivered."""
        self._policy.observe(idle)
        self.slot += 1

    def skip(self, slots: int = 1) -> None:
        """End `slots` lost slots.

        Each counts as busy, because the other end cannot distinguish a lost slot from a busy one.
        """
        # With either rule, the state repeats after 2 N busy slots.
        for _ in range(slots % (2 * self._channels)):
            self._policy.observe(False)
        self.slot += slots

    def restart(self, slot: int, channel: int) -> None:
        """Set the state to that of a sender that is on `channel` in `slot`."""
        self.slot = slot
        self._policy = RoundRobin(self._channels, self._correlation)
        self._policy.skip(slot)
        for _ in range(self._channels):
            if self._policy.select() != channel:
                self._policy.observe(False)
                # With the negative rule, this undoes the reversal that `observe` made.
                self._policy.skip()

    def correct(self, slot: int, channel: int) -> None:
        """Synchronise with the other end, whose last packet came on `channel` in a past `slot`."""
        now = self.slot
        self.restart(slot, channel)
        self.observe(True)
        self.skip(now - self.slot)
