"""The sending end: a burst in each slot that was sensed idle, and the wait for its answer.

An acknowledgement counts only if it comes before the next slot's sensing. One that comes later
shows that the receiver counted a delivery which the sender did not. So the sender keeps its last
unanswered packets, and on a late answer it replays its policy from that slot to rejoin the
receiver. receiver.py tells what happens if the answer never comes.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from emulator import LinkError
from sdr_app.mac.link.acks import AckMessage, AckSocket, Kind, digest_of
from sdr_app.mac.link.framing import Outbox
from sdr_app.mac.link.handshake import Handshake
from sdr_app.mac.link.hops import hops_for
from sdr_app.mac.link.plan import AGREED, LinkPlan
from sdr_app.mac.timing.clock import Clock, is_late
from sdr_app.plan.guard import guard_s
from sdr_app.runlog.slot_log import SlotRow
from sensing import CaptureLost, Decision, Samples
from sensing.modem import Packet, burst_samples, modulate

BURST_RMS = 0.5  # Of full scale.
PATIENCE_S = 10.0
_MOST_UNANSWERED = 2000  # Packets in a row. Many channels get more, as a search takes longer.
_STEPPED_GRACE_S = 0.05  # Lock-step time stands still while an acknowledgement is on its way.


class BurstRadio(Protocol):
    """A radio that can send a burst, and keep the time to send it by."""

    def transmit(
        self, frequency_hz: float, burst: Callable[[], Samples], in_time: Callable[[], bool]
    ) -> bool:
        """Tune, and send what `burst` then gives if it is still `in_time`. False if it was not."""

    def now_s(self) -> float:
        """Read the radio's time."""

    def wait_until(self, time_s: float) -> None:
        """Wait until that time of the radio's."""


class _Sent(NamedTuple):
    slot: int
    channel: int
    sequence: int
    mark: bytes
    digest: bytes


class Sender:
    """Sends by stop and wait: a payload goes out again until it is acknowledged."""

    def __init__(
        self,
        plan: LinkPlan,
        radio: BurstRadio,
        clock: Clock,
        acks: AckSocket,
        payloads: Callable[[int], bytes] | Outbox,
        handshake: Handshake | None = None,
    ) -> None:
        """`payloads` is the user's data, or else gives each sequence number its payload."""
        self.policy = hops_for(plan)
        self.burst_s = burst_samples(plan.packet_bytes) / plan.sample_rate_hz
        self.outbox = payloads if isinstance(payloads, Outbox) else None
        self.late_acks = 0
        self._plan, self._radio, self._clock = plan, radio, clock
        self._acks, self._payloads = acks, payloads
        self._handshake = handshake or Handshake(acks)
        self._sequence = self._silent_slots = self._packets_unanswered = 0
        self._unanswered: deque[_Sent] = deque(maxlen=64)

    def carry(self, slot: int, rows: Mapping[int, SlotRow]) -> None:
        """Send for the link's one user, as a network's `Carrier`."""
        self._silent_slots += 1
        if self._silent_slots % self._plan.patience_slots == 0:
            self._handshake.remind()
        if self.outbox:
            self.outbox.source.look(slot)
            self._check_receiver_is_there()
        for row in rows.values():
            row.decision, row.delivered = self._use(slot, row.channel, row.decision)

    def _check_receiver_is_there(self) -> None:
        """A run that lasts until its data is delivered must not send for ever to nobody."""
        if self._packets_unanswered > max(
            _MOST_UNANSWERED, 20 * len(self._plan.frequencies_hz) ** 2
        ):
            raise LinkError(
                f"The last {self._packets_unanswered:,} packets got no acknowledgement. Check "
                "that `sdr-app receive` is running, and what it says of the levels."
            )

    def _use(self, slot: int, channel: int, decision: Decision) -> tuple[Decision, bool | None]:
        """Send a burst if the slot was sensed idle, and wait for its acknowledgement.

        Returns the decision, marked lost if the burst did not fit in the slot, and whether the
        packet was delivered. That is None if none was sent.
        """
        if decision.status != "ok" or not decision.idle:
            self._take_acks(slot, within_s=0)
            return decision, None
        plan, payloads = self._plan, self._payloads
        payload = (
            payloads.payload(slot) if isinstance(payloads, Outbox) else payloads(self._sequence)
        )
        if math.isinf(self._clock.left_s(slot)):
            self._radio.wait_until(slot * plan.slot_s + plan.window.earliest_burst_s)
        try:
            sent = self._radio.transmit(
                plan.frequencies_hz[channel],
                burst=lambda: self._burst(slot, channel, payload),
                in_time=lambda: self._offset_s(slot) <= plan.window.latest_burst_s,
            )
        except CaptureLost:
            return decision._replace(status="radio_error", idle=False), None
        if not sent:
            return decision._replace(status="late", idle=False), None
        if is_late(self._clock.left_s(slot)):
            # A stall carried the burst past the slot. It did go out, so the decision stands.
            return decision._replace(status="late"), False
        return decision, self._await_ack(slot)

    def _offset_s(self, slot: int) -> float:
        """How far into the slot it is now."""
        if math.isinf(left_s := self._clock.left_s(slot)):
            return self._plan.window.earliest_burst_s
        return self._plan.slot_s - guard_s(self._plan.slot_s) - left_s

    def _burst(self, slot: int, channel: int, payload: bytes) -> Samples:
        offset_us = min(max(0, round(1e6 * self._offset_s(slot))), AGREED - 1)
        offset_us += AGREED * self._handshake.has_agreed
        mark = self.policy.mark()
        self._unanswered.append(
            _Sent(slot, channel, self._sequence, mark, digest_of(mark + payload))
        )
        self._packets_unanswered += 1
        return BURST_RMS * modulate(Packet(self._sequence, slot, offset_us, mark + payload))

    def _await_ack(self, slot: int) -> bool:
        left_s = self._clock.left_s(slot)
        if math.isinf(left_s):
            return self._step_receiver(slot)
        if self._clock.real_time:  # It is in time until the next slot's sensing is due.
            return self._take_acks(slot, within_s=left_s + 2 * guard_s(self._plan.slot_s))
        self._radio.wait_until(self._radio.now_s() + left_s)
        return self._take_acks(slot, within_s=_STEPPED_GRACE_S)

    def _take_acks(self, slot: int, within_s: float) -> bool:
        deadline_s = time.perf_counter() + within_s
        while message := self._acks.receive(deadline_s - time.perf_counter()):
            if self._accept(message, slot):
                return True
            if time.perf_counter() > deadline_s + 0.001:
                break
        return False

    def _step_receiver(self, slot: int) -> bool:
        delivered, give_up_s = False, time.perf_counter() + PATIENCE_S
        while time.perf_counter() < give_up_s:
            self._acks.send(AckMessage(Kind.STEP, slot))
            while message := self._acks.receive(within_s=0.5):
                if message[:2] == (Kind.STEPPED, slot):
                    return delivered
                delivered |= self._accept(message, slot)
        raise LinkError(
            f"The receiver at {self._acks.address} gave no answer in {PATIENCE_S:g} s, and "
            "lock-step air cannot go on without it. Check that `sdr-app receive` is running."
        )

    def _accept(self, message: AckMessage, slot: int) -> bool:
        """Take in a message, and return whether it acknowledges this slot's payload."""
        if self._handshake.is_from_a_new_receiver(message):
            if self.outbox and self.outbox.source.has_an_end and self._sequence:
                raise LinkError(
                    "The receiver was restarted, so its output cannot be whole. Start it again "
                    "with a new --out, and then send again."
                )
            self.policy.begin_again()
        for sent in self._unanswered:
            if message == (Kind.ACK, sent.slot % 2**32, sent.digest):
                self._count_delivery(sent, slot)
                return sent.slot == slot
        return False

    def _count_delivery(self, sent: _Sent, slot: int) -> None:
        if sent.sequence == self._sequence:
            self._sequence += 1
            if self.outbox:
                self.outbox.delivered(slot)
        while self._unanswered.popleft() != sent:
            pass
        self.policy.acknowledged(sent.slot, sent.channel, sent.mark)
        self.late_acks += sent.slot != slot
        self._silent_slots = self._packets_unanswered = 0
