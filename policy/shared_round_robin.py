"""Round robin at both ends of a link, synchronised by the packets themselves.

Each end observes only whether the slot's packet was delivered, which both ends know. The policy's
state after a delivery depends only on the slot and the channel of that delivery. So one delivered
packet is enough to synchronise the two ends.
"""

from policy.model import Correlation
from policy.round_robin import RoundRobin


class SharedRoundRobin:
    """Round robin for one end of a link, which keeps both ends on the same channel.

    It treats a delivered packet as "idle", and a slot without a delivery as "busy".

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
        """End `slots` slots that this radio lost, and treat each as a busy slot.

        The other end of the link gets no packet in a lost slot, so it treats the slot as busy too.
        """
        # With either rule, the state repeats after 2 N busy slots.
        for _ in range(slots % (2 * self._channels)):
            self._policy.observe(False)
        self.slot += slots

    def restart(self, slot: int, channel: int) -> None:
        """Reset the policy, so that it is in the same state as a sender on `channel` in `slot`."""
        self.slot = slot
        self._policy = RoundRobin(self._channels, self._correlation)
        self._policy.skip(slot)
        for _ in range(self._channels):
            if self._policy.select() != channel:
                self._policy.observe(False)
                # With the negative rule, this undoes the reversal that `observe` made.
                self._policy.skip()

    def correct(self, slot: int, channel: int) -> None:
        """Synchronise with the other end of the link, from the last packet that was received.

        That packet came on `channel` in `slot`, which is an earlier slot than the current one.
        """
        now = self.slot
        self.restart(slot, channel)
        self.observe(True)
        self.skip(now - self.slot)
