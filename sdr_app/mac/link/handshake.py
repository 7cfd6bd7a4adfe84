"""The sender's side of the handshake, in which it tells the receiver the link's settings.

The settings are sent before slot 0, and again after a long time with no acknowledgement. At the end
of the run the sender says goodbye.

The receiver need not answer if the run transmits only filler packets with plain round robin, and
keeps the slot timing that its scenario gives. Both ends must then have the same link settings.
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
    Refusal.OTHER_CHANNELS: (
        f"it has a different sample rate, or different frequencies. {_SAME_SCENARIO}"
    ),
    Refusal.OTHER_HOPS: (
        "it would choose different channels from the sender. Give both ends the same channels "
        "and policy. Set the traffic model and the slot length explicitly at both ends, because "
        "the receiver cannot learn them from --truth as the sender does. If you wrote the "
        "policy, it must take its random numbers from setup.rng."
    ),
    Refusal.HAS_OTHER_DATA: (
        "its output already contains data from an earlier sender. Start `sdr-app receive` again, "
        "with a new --out."
    ),
}
_OTHER_REASON = (
    "it does not support this slot length or packet format. Use the same version of sdr-app at "
    "both ends."
)


class Handshake:
    """Agrees on the link's terms (slot layout, packet format and hops) with the receiver.

    `let_time_pass` advances a lock-step emulator. Without it, a receiver that waits on that
    emulator would never wake up to answer.
    """

    def __init__(self, acks: AckSocket, let_time_pass: Callable[[], None] = lambda: None) -> None:
        self._acks, self._let_time_pass = acks, let_time_pass
        self._run = secrets.randbits(63)
        self.has_agreed = False
        """Whether the receiver must accept the sender's settings before it can read packets."""
        self._terms: AckMessage | None = None
        self._receiver: bytes | None = None

    def receivers_delay(self) -> Transfer | None:
        """Ask the receiver how long it takes to acknowledge a packet. None if it does not reply."""
        answer = self._ask(AckMessage(Kind.ASK_DELAY, self._run), Kind.DELAY)
        return delay_in(answer) if answer else None

    def offer(self, terms: Terms, must_agree: bool) -> None:
        """Send the link's settings (`terms`) to the receiver.

        If `must_agree` is true, wait until the receiver accepts them, and raise `LinkError` if it
        does not.
        """
        self._terms, self.has_agreed = terms.as_message(self._run), must_agree
        if not must_agree:
            self.remind()
        elif not self._ask(self._terms, Kind.READY):
            raise LinkError(
                f"The receiver at {self._acks.address} did not answer. An answer is needed, "
                "because the receiver must be told about this run's slot length, policy or --data. "
                "Check that `sdr-app receive` is running there, with the same version of sdr-app."
            )

    def remind(self) -> None:
        """Send the link's settings to the receiver again, in case it has been restarted."""
        if self._terms:
            self._acks.send(self._terms)

    def is_from_a_new_receiver(self, message: AckMessage) -> bool:
        """Process a message, and return whether it shows that the receiver was restarted.

        Raises `LinkError` if the receiver refuses this run.
        """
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
