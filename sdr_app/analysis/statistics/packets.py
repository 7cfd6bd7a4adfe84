"""What became of the packets that a run sent."""

from collections import Counter


class PacketStatistics:
    def __init__(self) -> None:
        self.sent = 0
        self.delivered: Counter[int] = Counter()
        """By channel."""
        self.first_delivery_slot = 0
        """Until then the receiver was looking for the sender, which is not the link's loss."""
        self._fates: Counter[tuple[bool, bool]] = Counter()

    def add(self, slot: int, channel: int, true_idle: bool | None, delivered: bool) -> None:
        self.sent += 1
        if delivered:
            self.first_delivery_slot = self.first_delivery_slot if self.delivered else slot
            self.delivered[channel] += 1
        if self.delivered:
            self._fates[true_idle is False, delivered] += 1

    def loss(self, collided: bool) -> float | None:
        """From then on: among the packets known to have collided, or among the others."""
        lost, got = self._fates[collided, False], self._fates[collided, True]
        return lost / (lost + got) if lost + got else None
