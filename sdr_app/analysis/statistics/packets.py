"""What became of the packets that a run sent."""

from collections import Counter

from sdr_app.runlog import SlotRecord


class PacketStatistics:
    """Counts the packets that were sent and delivered, and those that the link itself lost."""

    def __init__(self) -> None:
        self.sent = self.delivered = 0
        self.first_delivery_slot = 0
        """Until then the receiver was looking for the sender, which is not the link's loss."""
        self.lost_in_search = 0
        """The packets that were sent in that time."""
        self._fates: Counter[tuple[bool, bool]] = Counter()

    def add(self, record: SlotRecord) -> None:
        """Count a slot in which a packet was sent. If that overran, it is already a lost slot."""
        self.sent += 1
        if record.delivered:
            self.first_delivery_slot = self.first_delivery_slot if self.delivered else record.slot
            self.delivered += 1
        self.lost_in_search += not self.delivered
        if self.delivered and record.status == "ok":
            self._fates[record.true_idle is False, bool(record.delivered)] += 1

    def losses(self, collided: bool) -> tuple[int, int]:
        """Count the lost ones, and all, of the packets since the first delivery that `collided`."""
        lost = self._fates[collided, False]
        return lost, lost + self._fates[collided, True]

    def loss(self, collided: bool) -> float | None:
        """Give `losses` as a share, if there were any such packets."""
        lost, packets = self.losses(collided)
        return lost / packets if packets else None
