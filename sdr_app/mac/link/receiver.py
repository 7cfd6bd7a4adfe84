"""The receiving end of a link: it accepts a sender's settings, and delivers the sender's data.

Until a sender has sent its settings, the receiver uses those from its own scenario. It returns to
them when that sender ends its run.
"""

import secrets
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

from sdr_app.mac.link.acks import AckMessage, AckSocket, Kind
from sdr_app.mac.link.follower import Follower, ReceiverStatistics
from sdr_app.mac.link.framing import Inbox
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.link.terms import Content, Refusal, Terms, delay_as_message
from sdr_app.mac.timing.timed_radio import TimedRadio
from sensing.modem import MAX_PAYLOAD_BYTES, Packet, demodulate, modulate
from sensing.radios.delays import Transfer

_DECODING_TRIES = 5


def discard(payload: bytes) -> None:
    """Discard a payload. This is the default for a receiver that has no output."""


class ReceiverStopped(Exception):
    """The receiver was told to stop while it waited for a sender."""


class MessageCame(Exception):
    """Interrupts the receiver's wait in lock-step, because the sender has sent a message.

    The lock-step clock reads the acknowledgement socket while it waits for the next slot. It raises
    this exception to pass any other kind of message to the receiver.
    """

    def __init__(self, message: AckMessage) -> None:
        self.message = message


class Receiver:
    """Receives packets from one sender after another.

    It finishes when a sender that was run with `--data` has delivered data and ended.
    """

    def __init__(
        self, plan: LinkPlan, radio: TimedRadio, acks: AckSocket, deliver: Callable[[bytes], object]
    ) -> None:
        self._has_kept_filler = False
        self.received = ReceiverStatistics()
        self.is_finished = False
        """Whether a sender of `--data` has finished, so that the receiver should stop."""
        self._own_plan, self._radio, self._acks, self._deliver = plan, radio, acks, deliver
        self._name = secrets.token_bytes(8)
        self._run: int | None = None
        self._inbox: Inbox | None = None
        self._follower = Follower(plan, radio, acks, self.received)

    @property
    def has_all_data(self) -> bool:
        """Whether the end of the data has arrived. The sender may not know that yet."""
        return bool(self._inbox and self._inbox.has_ended)

    def step(self) -> None:
        """Answer a message from the sender if one is waiting, or else try to receive a packet."""
        message = self._acks.receive(within_s=0)
        if message and message.kind == Kind.STEP:
            self._acks.unread_step, message = message, None
        try:
            if not message and (packet := self._follower.step()):
                self._hand_on(packet)
        except MessageCame as came:
            message = came.message
        if message:
            self._answer(message)

    def _hand_on(self, packet: Packet) -> None:
        if not (inbox := self._inbox):
            self._deliver(packet.payload)
            self._has_kept_filler = self._deliver is not discard
            return
        inbox.add(packet.sequence, packet.payload)
        self.received.data_bytes = inbox.delivered_bytes
        if self.received.is_whole is not None:
            self.received.is_whole = inbox.has_ended and not inbox.has_a_gap

    def _answer(self, message: AckMessage) -> None:
        if message.kind == Kind.ASK_DELAY:
            self._acks.send(delay_as_message(self._answer_delay(), message.slot))
        elif message.kind == Kind.TERMS and message.slot == self._run:
            self._acks.send(AckMessage(Kind.READY, message.slot, self._name))
        elif message.kind == Kind.TERMS:
            self._take_terms(Terms.read(message), message.slot)
        elif message.kind == Kind.GOODBYE and message.slot == self._run:
            if self._has_data():
                self.is_finished = True
            else:
                self._follow(self._own_plan, Content.FILLER, run=None)

    def _take_terms(self, terms: Terms, run: int) -> None:
        would_mix = self._has_data() or (self._has_kept_filler and terms.content == Content.STREAM)
        plan = Refusal.HAS_OTHER_DATA if would_mix else terms.applied_to(self._own_plan)
        if isinstance(plan, Refusal):
            self._acks.send(AckMessage(Kind.REFUSED, run, plan.to_bytes(8, "little")))
            self.received.refusals += 1
            self.is_finished = self._has_data()
            return
        self._acks.send(AckMessage(Kind.READY, run, self._name))
        self._follow(plan, Content(terms.content), run)

    def _has_data(self) -> bool:
        """Check whether any of a sender's `--data`, or the end of that data, has arrived."""
        return self.has_all_data or bool(self.received.data_bytes)

    def _follow(self, plan: LinkPlan, content: Content, run: int | None) -> None:
        self._run, self._radio = run, self._radio.resized(plan.window.listen_samples)
        self._follower = Follower(plan, self._radio, self._acks, self.received, run is not None)
        self._inbox = None if content is Content.FILLER else Inbox(self._deliver)
        self.received.data_bytes = 0 if self._inbox else None
        self.received.is_whole = False if content is Content.STREAM else None

    def _answer_delay(self) -> Transfer:
        fetch = self._radio.fetch or Transfer()
        decoding_s = time_decoding_s() if self._radio.is_real_time else 0.0
        return Transfer(fetch.fixed_s + decoding_s, fetch.sample_s)


def time_decoding_s() -> float:
    """Measure how long this computer takes to decode the longest packet, in seconds.

    The test capture is twice as long as the packet.
    """
    burst = modulate(Packet(0, 0, 0, bytes(MAX_PAYLOAD_BYTES)))
    decode = partial(demodulate, np.pad(burst, len(burst) // 2), MAX_PAYLOAD_BYTES)
    return min(timeit.repeat(decode, number=1, repeat=_DECODING_TRIES))
