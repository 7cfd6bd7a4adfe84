"""Keep the two ends of a link hopping together.

Both ends run the same policy on the only information that they share: which packets arrived.

The ends disagree about a packet whenever its acknowledgement is lost. Round robin recovers with the
next packet received, because a slot and a channel determine its state. Any other policy depends on
its whole history, so each end keeps two copies of the policy:

- The settled copy knows only the deliveries whose acknowledgements reached the sender. Each packet
  contains a mark that identifies the latest such delivery. So the receiver's settled copy is the
  same as the sender's.
- The leading copy chooses the channels. When its history turns out to be wrong, it is replaced by a
  copy of the settled one.
"""

import random
import struct
from copy import deepcopy
from hashlib import blake2b
from typing import Protocol

from policy import Policy, PolicyError, SharedRoundRobin
from policy.feedback import Feedback
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.plan.policy import PolicySettings

_MARK = struct.Struct("<I?")
_FEEDBACK = Feedback("success", acknowledges=True)
_TRIAL_SLOTS = 200


class Hops(Policy, Protocol):
    """A policy that keeps a link's sender and receiver on the same channels.

    A lost slot is treated like a slot in which no packet was delivered.
    """

    slot: int

    def mark(self) -> bytes:
        """Return the bytes that the sender adds to its next packet (the mark).

        They tell the receiver which earlier delivery the sender knows of, so that both ends choose
        the same channels.
        """

    def heard(self, slot: int, channel: int, mark: bytes) -> None:
        """At the receiver: adopt the sender's state, after receiving its packet in this slot."""

    def acknowledged(self, slot: int, channel: int, mark: bytes) -> None:
        """At the sender: record that the packet of `slot` arrived, even if that slot is over."""

    def begin_again(self) -> None:
        """At the sender: restart the policy, to match a receiver that has been restarted."""


class RoundRobinHops(SharedRoundRobin):
    """Plain round robin for a link, which needs no extra bytes in its packets.

    The slot and the channel of any packet tell the receiver the whole state of the policy.
    """

    def mark(self) -> bytes:
        return b""

    def heard(self, slot: int, channel: int, mark: bytes) -> None:
        self.restart(slot, channel)

    def acknowledged(self, slot: int, channel: int, mark: bytes) -> None:
        if slot == self.slot:
            self.restart(slot, channel)
        else:
            self.correct(slot, channel)

    def begin_again(self) -> None:
        pass


class _Copy:
    """One copy of a link's policy, with a hash of the deliveries that it has been told of.

    The policy is asked for a channel exactly once per slot, so that every copy draws the same
    random numbers.
    """

    def __init__(self, settings: PolicySettings, slot: int) -> None:
        self.slot = slot
        self.past = hash((slot,))
        """A hash of this copy's first slot, and of every slot since then with a delivered packet.

        Two copies with the same hash have the same history.
        """
        self._policy = settings.build()
        self._channel: int | None = None

    def select(self) -> int:
        if self._channel is None:
            (self._channel,) = self._policy.select()
        return self._channel

    def end_slot(self, delivered: bool) -> None:
        self.select()
        _FEEDBACK.tell(self._policy, [delivered], [delivered])
        if delivered:
            self.past = hash((self.past, self.slot))
        self.slot, self._channel = self.slot + 1, None

    def fail_until(self, slot: int) -> None:
        while self.slot < slot:
            self.end_slot(False)


class ReplayedHops:
    """Keeps a link's two ends on the same channels, for any policy but plain round robin.

    The policy's choices must depend only on its seed and on which packets arrived. After a lost
    acknowledgement, the policy is replayed from the last state that both ends share.
    """

    def __init__(self, settings: PolicySettings) -> None:
        self._settings, self.slot = settings, 0
        self.begin_again()

    def select(self) -> int:
        return self._leading.select()

    def observe(self, idle: bool) -> None:
        self._leading.end_slot(idle)
        self.slot += 1

    def skip(self, slots: int = 1) -> None:
        self.slot += slots
        self._leading.fail_until(self.slot)

    def mark(self) -> bytes:
        return _MARK.pack(self._settled.slot % 2**32, self._is_new)

    def heard(self, slot: int, channel: int, mark: bytes) -> None:
        settled_slot, is_new = _MARK.unpack(mark)
        if is_new and mark != self.mark():
            self._settled, self._is_new = _Copy(self._settings, settled_slot), True
        elif settled_slot > self._settled.slot:
            self._settle(settled_slot - 1)
        self._follow_the_settled(slot)

    def acknowledged(self, slot: int, channel: int, mark: bytes) -> None:
        if mark != self.mark():  # One mark can tell the receiver about only one delivery.
            return
        if slot == self.slot:
            self._follow_the_settled(slot)
            self._settle(slot)
        else:
            self._settle(slot)
            self._follow_the_settled(self.slot)

    def begin_again(self) -> None:
        self._settled, self._is_new = _Copy(self._settings, self.slot), True
        self._leading = self._copy_of_the_settled()

    def _settle(self, slot: int) -> None:
        self._settled.fail_until(slot)
        self._settled.end_slot(True)
        self._is_new = False

    def _follow_the_settled(self, slot: int) -> None:
        if self._leading.past != self._settled.past or self._leading.slot > slot:
            self._leading = self._copy_of_the_settled()
        self._leading.fail_until(slot)
        self.slot = slot

    def _copy_of_the_settled(self) -> _Copy:
        try:
            return deepcopy(self._settled)
        except Exception as error:  # It may be a user's code.
            raise PolicyError(
                f"{self._settings.name} cannot be copied with copy.deepcopy: {error!r}. A link "
                "must copy its policy after a lost acknowledgement. Do not store open files or "
                "similar objects in the policy."
            ) from error


def hops_for(plan: LinkPlan) -> Hops:
    """Make the policy that chooses the link's channels, for the sender or the receiver."""
    if isinstance(plan.policy, PolicySettings):
        return ReplayedHops(plan.policy)
    return RoundRobinHops(len(plan.frequencies_hz), plan.policy)


def fingerprint_of_hops(plan: LinkPlan) -> bytes:
    """Hash the channels that the policy chooses in a short, fixed test.

    The sender and the receiver compare their hashes, to check that they will hop alike.
    """
    hops, outcomes, choices = hops_for(plan), random.Random(0), []
    for _ in range(_TRIAL_SLOTS):
        choices.append(hops.select())
        hops.observe(outcomes.random() < 0.5)
    return blake2b(repr((len(hops.mark()), choices)).encode(), digest_size=8).digest()
