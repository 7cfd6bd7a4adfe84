"""The sender's side of the talk with its receiver: before slot 0, after a silence, and at the end.

A receiver that does not answer still works, if the plan is the one that its own scenario gives.
"""

import secrets
import time
from collections.abc import Callable

from emulator import LinkError
from sdr_app.mac.link.acks import AckMessage, AckSocket, Kind
from sdr_app.mac.link.terms import Refusal, Terms, delay_in
from sensing.radios.delays import Transfer

TRIES = 24
_IN_FLIGHT_S, _ANSWER_S = 0.05, 0.2
_SAME_SCENARIO = "Give both ends the same scenario."
_REASONS = {
    Refusal.OTHER_CHANNELS: f"it has another sample rate, or other frequencies. {_SAME_SCENARIO}",
    Refusal.OTHER_HOPS: (
        "it would hop in another way. Give both ends the same channels and policy. State the "
        "traffic and the slot at both, since only the sender learns those from --truth. "
        "A policy of your own must take its random numbers from setup.rng."
    ),
    Refusal.HAS_OTHER_DATA: (
        "its output already holds what an earlier sender sent. Start `sdr-app receive` again, with "
        "a new --out."
    ),
}
_OTHER_REASON = "it cannot follow this slot and these packets. Give both ends the same version."


class Handshake:
    """`let_time_pass` moves lock-step air on, without which a receiver on it would never wake."""

    def __init__(self, acks: AckSocket, let_time_pass: Callable[[], None] = lambda: None) -> None:
        self._acks, self._let_time_pass = acks, let_time_pass
        self._run = secrets.randbits(63)
        self.has_agreed = False
        """The packets can be understood only under the terms."""
        self._terms: AckMessage | None = None
        self._receiver: bytes | None = None

    def receivers_delay(self) -> Transfer | None:
        """Ask how long the receiver takes to answer a burst. None if it does not say."""
        answer = self._ask(AckMessage(Kind.ASK_DELAY, self._run), Kind.DELAY)
        return delay_in(answer) if answer else None

    def offer(self, terms: Terms, must_agree: bool) -> None:
        """Tell the receiver the terms, and wait for its word if it could not know them itself."""
        self._terms, self.has_agreed = terms.as_message(self._run), must_agree
        if not must_agree:
            self.remind()
        elif not self._ask(self._terms, Kind.READY):
            raise LinkError(
                f"The receiver at {self._acks.address} did not answer, and must be told this "
                "slot, policy or --data. Check that it is this version's `sdr-app receive`."
            )

    def remind(self) -> None:
        """Send the terms again, in case the receiver has been restarted."""
        if self._terms:
            self._acks.send(self._terms)

    def is_from_a_new_receiver(self, message: AckMessage) -> bool:
        """Take in any message. Raises `LinkError` if the receiver refuses this run."""
        if message.slot != self._run:
            return False
        if message.kind == Kind.REFUSED:
            reason = next((t for r, t in _REASONS.items() if r == message.body[0]), _OTHER_REASON)
            raise LinkError(f"The receiver at {self._acks.address} refused this run: {reason}")
        if message.kind != Kind.READY:
            return False
        before, self._receiver = self._receiver, message.body
        return before not in (None, message.body)

    def say_goodbye(self) -> None:
        """Tell the receiver that no more packets will come."""
        self._acks.send(AckMessage(Kind.GOODBYE, self._run))

    def _ask(self, question: AckMessage, wanted: Kind) -> AckMessage | None:
        for _ in range(TRIES):
            self._acks.send(question)
            if answer := self._wait_for(wanted, _IN_FLIGHT_S):
                return answer
            self._let_time_pass()
            if answer := self._wait_for(wanted, _ANSWER_S):
                return answer
        return None

    def _wait_for(self, wanted: Kind, within_s: float) -> AckMessage | None:
        deadline_s = time.perf_counter() + within_s
        while (left_s := deadline_s - time.perf_counter()) > 0:
            if message := self._acks.receive(left_s):
                self.is_from_a_new_receiver(message)
                if message[:2] == (wanted, self._run):
                    return message
        return None
