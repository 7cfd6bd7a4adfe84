"""The sending end: transmit a burst in each slot sensed idle, and wait for its acknowledgement.

An acknowledgement counts only if it arrives before the next slot's sensing. A later one shows that
the receiver counted a delivery which the sender did not count. So the sender keeps its most recent
unacknowledged packets. After a late acknowledgement, it replays its policy from that packet's slot,
to get back in step with the receiver. follower.py explains what happens if the acknowledgement
never arrives.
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

BURST_RMS = 0.5  # As a share of full scale.
PATIENCE_S = 10.0
# The limit on unacknowledged packets in a row. It is raised when there are many channels, because
# the receiver's search then takes longer.
_MOST_UNANSWERED = 2000
_STEPPED_GRACE_S = 0.05  # Lock-step time stands still while an acknowledgement is on its way.


class BurstRadio(Protocol):
    """A radio that can transmit a burst, and has a clock for timing it."""

    def transmit(
        self, frequency_hz: float, burst: Callable[[], Samples], in_time: Callable[[], bool]
    ) -> bool:
        """Tune, and transmit the samples that `burst()` returns if `in_time()` is still true.

        Returns True if the samples were transmitted.
        """

    def now_s(self) -> float:
        """Return the current time on the radio's clock, in seconds."""

    def wait_until(self, time_s: float) -> None:
        """Wait until the radio's clock reaches `time_s`."""


class _Sent(NamedTuple):
    slot: int
    channel: int
    sequence: int
    mark: bytes
    digest: bytes


class Sender:
    """A stop-and-wait sender: each payload is transmitted again until it is acknowledged."""

    def __init__(
        self,
        plan: LinkPlan,
        radio: BurstRadio,
        clock: Clock,
        acks: AckSocket,
        payloads: Callable[[int], bytes] | Outbox,
        handshake: Handshake | None = None,
    ) -> None:
        """Make a sender that gets the contents of its packets from `payloads`.

        `payloads` is either an `Outbox`, which packs the run's `--data`, or a function that takes a
        packet's sequence number and returns its payload.
        """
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
        """Transmit a packet if the slot was sensed idle, and record whether it was delivered.

        `rows` contains the log row of the link's only secondary user. This method implements the
        `Carrier` interface.
        """
        self._silent_slots += 1
        if self._silent_slots % self._plan.patience_slots == 0:
            self._handshake.remind()
        if self.outbox:
            self.outbox.source.look(slot)
            self._check_receiver_is_there()
        for row in rows.values():
            row.decision, row.delivered = self._use(slot, row.channel, row.decision)

    def _check_receiver_is_there(self) -> None:
        """Raise `LinkError` if too many packets in a row have not been acknowledged.

        Otherwise a run with `--data` would keep transmitting to a receiver that has gone.
        """
        if self._packets_unanswered > max(
            _MOST_UNANSWERED, 20 * len(self._plan.frequencies_hz) ** 2
        ):
            raise LinkError(
                f"The last {self._packets_unanswered:,} packets got no acknowledgement. Check that "
                "`sdr-app receive` is running, and check the signal level (Es/N0) that it reports."
            )

    def _use(self, slot: int, channel: int, decision: Decision) -> tuple[Decision, bool | None]:
        """Transmit a burst if the slot was sensed idle, and wait for its acknowledgement.

        Returns the decision, and whether the packet was delivered (None if no packet was
        transmitted). The decision is marked as lost if the burst did not fit in the slot.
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
            # A delay made the burst overrun the slot. It was transmitted, so `idle` is kept.
            return decision._replace(status="late"), False
        return decision, self._await_ack(slot)

    def _offset_s(self, slot: int) -> float:
        """Return the time since `slot` began, in seconds."""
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
            f"The receiver at {self._acks.address} gave no answer in {PATIENCE_S:g} s. A run on a "
            "lock-step emulator cannot continue without the receiver. Check that `sdr-app receive` "
            "is running."
        )

    def _accept(self, message: AckMessage, slot: int) -> bool:
        """Handle a receiver's message. Returns True if it acknowledges this slot's packet."""
        if self._handshake.is_from_a_new_receiver(message):
            if self.outbox and self.outbox.source.has_an_end and self._sequence:
                raise LinkError(
                    "The receiver was restarted during the transfer, so its output is incomplete. "
                    "Start the receiver again with a new --out, and then send the data again."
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
