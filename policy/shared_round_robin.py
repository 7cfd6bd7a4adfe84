"""Round robin at both ends of a link, kept in step by the packets themselves.

Each end observes only whether the slot's packet got through, which both know. The state after any
delivery follows from its slot and channel alone, so one delivery is enough to bring them together.
"""

from policy.model import Correlation
from policy.round_robin import RoundRobin


class SharedRoundRobin:
    """Round robin that moves on deliveries, and can be put in step with the other end.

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
        """End lost slots. Each counts as busy, since the other end cannot tell the two apart."""
        for _ in range(slots % (2 * self._channels)):  # Which brings either rule full circle.
            self._policy.observe(False)
        self.slot += slots

    def restart(self, slot: int, channel: int) -> None:
        """Take the state of a sender that is on `channel` in `slot`."""
        self.slot = slot
        self._policy = RoundRobin(self._channels, self._correlation)
        self._policy.skip(slot)
        for _ in range(self._channels):
            if self._policy.select() != channel:
                self._policy.observe(False)
                self._policy.skip()  # Turns the direction back.

    def correct(self, slot: int, channel: int) -> None:
        """Rejoin the other end, whose last packet came in that earlier slot."""
        now = self.slot
        self.restart(slot, channel)
        self.observe(True)
        self.skip(now - self.slot)
