"""The receiving end. It learns the sender's slots and channel from the packets alone.

Nothing tells the receiver where to listen. Both ends run round robin on one shared fact, whether
the slot's packet got through, and so they make the same hops. The receiver has two states:

1. Tracking. It listens once a slot, on its policy's channel. Each packet holds its slot's number
   and its offset in that slot, which correct the receiver's clock and restart its policy.
2. Searching. It listens without a break, at every phase of the slot, until one packet comes.

A lost acknowledgement parts the ends, since the receiver counts a delivery and the sender does not.
The receiver then hears nothing. After more silent slots than chance would give, it searches.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass

from policy import SharedRoundRobin
from sdr_app.mac.link.acks import AckMessage, AckSocket, Kind, digest_of
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.timing.timed_radio import TimedRadio
from sensing import CaptureLost
from sensing.modem import Packet, demodulate


class ReceiverStopped(Exception):
    """The receiver was told to stop while it waited for a sender."""


@dataclass
class ReceiverStatistics:
    """What a receiver has heard so far."""

    packets: int = 0
    """With a good CRC, each payload counted once."""
    repeats: int = 0
    """Sent again because their acknowledgement was lost."""
    damaged: int = 0
    searches: int = 0
    """How often it has lost the sender."""
    snr_db: float | None = None
    frequency_offset_hz: float | None = None
    """Both are of the latest packet."""


class Receiver:
    """Follows a sender from channel to channel, and acknowledges its packets."""

    def __init__(
        self, plan: LinkPlan, radio: TimedRadio, acks: AckSocket, deliver: Callable[[bytes], object]
    ) -> None:
        self.received = ReceiverStatistics()
        self._plan, self._radio, self._acks, self._deliver = plan, radio, acks, deliver
        self._policy = SharedRoundRobin(len(plan.frequencies_hz), plan.rule)
        self._origin_s: float | None = None
        """When the sender's slot 0 began. None while searching."""
        self._last: Packet | None = None
        self._search_began_s: float | None = None
        self._dither = random.Random(0)

    def step(self) -> None:
        """Listen once."""
        if self._origin_s is None:
            self._listen(self._search())
            return
        plan, policy, time = self._plan, self._policy, self._radio.time
        start_s = self._origin_s + policy.slot * plan.slot_s
        time.wait_until(start_s + plan.listen_from_s)
        if time.now_s() < start_s + plan.latest_burst_s and self._listen(policy.select()):
            return
        policy.observe(False)
        if self._last and policy.slot - self._last.slot > plan.patience_slots:
            self._origin_s = None
            self.received.searches += 1

    def _search(self) -> int:
        """Choose the channel to search on, so as to cross the sender's path.

        An unanswered sender goes round the channels under the positive rule, so the receiver stays
        long on each. Under the negative rule the sender stays, so the receiver goes round.
        """
        plan, time = self._plan, self._radio.time
        time.wait_until(time.now_s() + self._dither.random() * plan.slot_s / 10)
        if self._search_began_s is None:
            self._search_began_s = time.now_s()
        channels = len(plan.frequencies_hz)
        dwell_s = plan.slot_s * (6 * channels if plan.rule == "positive" else 2)
        return int((time.now_s() - self._search_began_s) / dwell_s) % channels

    def _listen(self, channel: int) -> bool:
        plan = self._plan
        try:
            capture = self._radio.capture(plan.frequencies_hz[channel])
        except CaptureLost:
            self._radio.time.wait_until(self._radio.time.now_s() + plan.slot_s / 2)
            return False
        found = demodulate(capture.samples, plan.payload_bytes)
        if not (found and found.packet):
            self.received.damaged += found is not None
            return False
        packet = found.packet
        self._acks.send(AckMessage(Kind.ACK, packet.slot, digest_of(packet.payload)))

        sent_s = packet.slot * plan.slot_s + packet.offset_us / 1e6
        origin_s = capture.start_s + found.start / plan.sample_rate_hz - sent_s
        if self._origin_s is not None and abs(origin_s - self._origin_s) < plan.slot_s / 2:
            origin_s += 0.9 * (self._origin_s - origin_s)  # One burst's time has the hosts' jitter.
        self._origin_s = origin_s
        self._policy.restart(packet.slot, channel)
        self._policy.observe(True)
        self._count(packet)
        self.received.snr_db = round(found.snr_db, 1)
        self.received.frequency_offset_hz = round(found.frequency_offset * plan.sample_rate_hz)
        return True

    def _count(self, packet: Packet) -> None:
        last, self._last = self._last, packet
        if last and packet.sequence == last.sequence and packet.slot > last.slot:
            self.received.repeats += 1
        else:
            self._deliver(packet.payload)
            self.received.packets += 1
