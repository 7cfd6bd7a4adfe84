"""Count the packets that a run transmitted, and how many were delivered."""

from collections import Counter
from typing import Literal

from sdr_app.runlog.slot_reader import SlotRecord

Obstacle = Literal["nothing", "primary", "user", "jammer"]


class PacketStatistics:
    """Counts the packets that were sent and delivered, by what they collided with.

    `searches` is true for a link, whose receiver must first search for the sender. An access point
    does not need to search.
    """

    def __init__(self, searches: bool) -> None:
        self.sent = self.delivered = 0
        self.is_searching = searches
        self.search_slots = 0
        """The number of slots before the first packet was delivered.

        The receiver was still searching for the sender, so packets that were lost in these slots do
        not count towards the link's packet loss.
        """
        self.lost_in_search = 0
        self._fates: Counter[tuple[Obstacle, bool]] = Counter()

    def add(self, record: SlotRecord) -> None:
        """Count a slot in which a packet was sent.

        A packet in a lost slot is left out of `losses`, because the slot is already counted as
        lost.
        """
        self.sent += 1
        self.delivered += bool(record.delivered)
        if self.is_searching and record.delivered:
            self.is_searching, self.search_slots = False, record.slot
        if self.is_searching:
            self.lost_in_search += 1
        elif record.status == "ok":
            self._fates[_obstacle(record), bool(record.delivered)] += 1

    def losses(self, met: Obstacle) -> tuple[int, int]:
        """Return (lost, sent) for the packets that collided with one kind of transmitter.

        `met` is `primary`, `user` (another secondary user), `jammer`, or `nothing` for packets with
        no collision. Packets from before the receiver found the sender are not counted.
        """
        lost = self._fates[met, False]
        return lost, lost + self._fates[met, True]

    def loss(self, met: Obstacle) -> float | None:
        """Return the share that was lost, of the packets that collided with `met`.

        Return None if there were no such packets.
        """
        lost, packets = self.losses(met)
        return lost / packets if packets else None


def _obstacle(record: SlotRecord) -> Obstacle:
    if record.other_senders:
        return "user"
    if record.jammed:
        return "jammer"
    return "primary" if record.was_free is False else "nothing"
