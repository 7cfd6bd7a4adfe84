"""The receiver's hopping: follow the sender's channels and slot times, using only its packets.

Nothing tells the receiver which channel to use. Both ends run the policy on one shared fact,
whether the slot's packet got through, and so they make the same hops. The receiver has two states:

1. Tracking. It captures once per slot, on its policy's channel. Each packet contains its slot
   number and its time within that slot, which correct the receiver's clock and its policy.
2. Searching. It captures repeatedly, at every phase of the slot, until a packet arrives.

A lost acknowledgement puts the ends out of step, because the receiver counts a delivery and the
sender does not. The receiver then gets no packets. It starts to search after more slots without a
packet than chance can explain.
"""

import random
from dataclasses import dataclass, replace

from sdr_app.mac.link.acks import AckMessage, AckSocket, Kind, digest_of
from sdr_app.mac.link.hops import hops_for
from sdr_app.mac.link.plan import AGREED, LinkPlan
from sdr_app.mac.timing.timed_radio import TimedRadio
from sensing import CaptureLost
from sensing.modem import Packet, demodulate


@dataclass
class ReceiverStatistics:
    """What a receiver has received so far."""

    packets: int = 0
    """The number of packets received with a good CRC, not counting repeats."""
    repeats: int = 0
    """The number of packets that arrived again because their acknowledgement was lost."""
    damaged: int = 0
    """The number of bursts that were detected but could not be decoded."""
    searches: int = 0
    """The number of times that the receiver lost track of the sender and had to search for it."""
    snr_db: float | None = None
    """The SNR (Es/N0) of the latest packet, in dB. None before the first packet."""
    frequency_offset_hz: float | None = None
    """The frequency offset of the latest packet, in Hz. None before the first packet."""
    data_bytes: int | None = None
    """The number of bytes of `--data` delivered so far. None if the sender has no `--data`."""
    is_whole: bool | None = None
    """Whether all of the sender's file or pipe has arrived. None for any other kind of content."""
    refusals: int = 0
    """The number of times that the receiver refused a sender, as when their channels differ."""


class Follower:
    """Follows a sender from channel to channel, and receives and acknowledges its packets."""

    def __init__(
        self,
        plan: LinkPlan,
        radio: TimedRadio,
        acks: AckSocket,
        received: ReceiverStatistics,
        has_terms: bool = False,
    ) -> None:
        self._has_terms = has_terms
        self._plan, self._radio, self._acks, self._received = plan, radio, acks, received
        self._policy = hops_for(plan)
        self._origin_s: float | None = None
        """When the sender's slot 0 began, in seconds on the receiver's clock.

        None while the receiver is searching for the sender.
        """
        self._last: Packet | None = None
        self._search_began_s: float | None = None
        self._dither = random.Random(0)

    def step(self) -> Packet | None:
        """Make one capture, and return the packet in it. Returns None if there is no new packet.

        The bytes that keep both ends hopping together (the mark) are removed from the payload.
        """
        packet = self._listen(self._search()) if self._origin_s is None else self._track()
        if not packet:
            return None
        last, self._last = self._last, packet
        if last and packet.sequence == last.sequence and packet.slot > last.slot:
            self._received.repeats += 1
            return None
        self._received.packets += 1
        return replace(packet, payload=packet.payload[-self._plan.payload_bytes :])

    def _track(self) -> Packet | None:
        assert self._origin_s is not None
        plan, policy, time = self._plan, self._policy, self._radio.time
        start_s = self._origin_s + policy.slot * plan.slot_s
        self._radio.tune_ahead(plan.frequencies_hz[policy.select()])
        time.wait_until(start_s + plan.window.listen_from_s)
        is_in_time = time.now_s() < start_s + plan.window.latest_burst_s
        if is_in_time and (packet := self._listen(policy.select())):
            return packet
        policy.observe(False)
        if self._last and policy.slot - self._last.slot > plan.patience_slots:
            self._origin_s = None
            self._received.searches += 1
        return None

    def _search(self) -> int:
        """Choose the channel on which to search for the sender, after losing track of it.

        Under round robin's negative rule, a sender that gets no acknowledgement stays on its
        channel, so the receiver changes channel quickly. With most other policies the sender cycles
        through the channels, so the receiver dwells for a long time on each channel.
        """
        plan, time = self._plan, self._radio.time
        time.wait_until(time.now_s() + self._dither.random() * plan.slot_s / 10)
        if self._search_began_s is None:
            self._search_began_s = time.now_s()
        channels = len(plan.frequencies_hz)
        dwell_s = plan.slot_s * (2 if plan.policy == "negative" else 6 * channels)
        return int((time.now_s() - self._search_began_s) / dwell_s) % channels

    def _listen(self, channel: int) -> Packet | None:
        plan, received = self._plan, self._received
        try:
            capture = self._radio.capture(plan.frequencies_hz[channel])
        except CaptureLost:
            self._radio.time.wait_until(self._radio.time.now_s() + plan.slot_s / 2)
            return None
        found = demodulate(capture.samples, plan.packet_bytes)
        if not (found and found.packet):
            received.damaged += found is not None
            return None
        packet = found.packet
        if packet.offset_us >= AGREED and not self._has_terms:
            return None  # With no acknowledgement, the sender will send its terms again.
        self._acks.send(AckMessage(Kind.ACK, packet.slot, digest_of(packet.payload)))

        sent_s = packet.slot * plan.slot_s + packet.offset_us % AGREED / 1e6
        origin_s = capture.start_s + found.start / plan.sample_rate_hz - sent_s
        if self._origin_s is not None and abs(origin_s - self._origin_s) < plan.slot_s / 2:
            # Average out the computers' timing jitter.
            origin_s += 0.9 * (self._origin_s - origin_s)
        self._origin_s = origin_s
        self._policy.heard(packet.slot, channel, packet.payload[: -plan.payload_bytes])
        self._policy.observe(True)
        received.snr_db = round(found.snr_db, 1)
        received.frequency_offset_hz = round(found.frequency_offset * plan.sample_rate_hz)
        return packet
