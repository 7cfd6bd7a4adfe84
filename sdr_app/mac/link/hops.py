"""One policy, run at both ends of a link on the only fact that they share: which packets arrived.

The ends disagree on that fact whenever an acknowledgement is lost. Round robin recovers from any
one packet, since its state follows from a slot and a channel. Any other policy depends on its whole
past, so each end keeps two copies of it:

- The settled copy knows only the deliveries that the sender has had acknowledged. Each packet has
  a mark that names the latest of those, so the receiver's settled copy is the same as the sender's.
- The leading copy chooses the channels. Where its past proves wrong, it is replaced by a copy of
  the settled one.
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
    """A policy that can be put in step with the other end. A lost slot counts as no delivery."""

    slot: int

    def mark(self) -> bytes:
        """Give what the sender's next packet must hold, for the receiver to follow."""

    def heard(self, slot: int, channel: int, mark: bytes) -> None:
        """At the receiver: take the state of a sender that is in this slot."""

    def acknowledged(self, slot: int, channel: int, mark: bytes) -> None:
        """At the sender: take note that the packet of this slot, or of an earlier one, arrived."""

    def begin_again(self) -> None:
        """At the sender: forget the past, which a receiver that has just started cannot know."""


class RoundRobinHops(SharedRoundRobin):
    """Plain round robin, which needs no mark."""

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
    """A policy that is asked for exactly one choice in every slot, as its random numbers need."""

    def __init__(self, settings: PolicySettings, slot: int) -> None:
        self.slot = slot
        self.past = hash((slot,))
        """Stands for the slot in which it began, and all the deliveries since."""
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
    """Any policy whose choices follow from its seed and from which packets arrived."""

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
        if mark != self.mark():  # The receiver could not learn of two deliveries from one mark.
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
                f"{self._settings.name} cannot be copied with copy.deepcopy, which a link needs "
                f"after a lost acknowledgement: {error!r}. Keep open files and the like out of it."
            ) from error


def hops_for(plan: LinkPlan) -> Hops:
    """Make the plan's policy, for either end."""
    if isinstance(plan.policy, PolicySettings):
        return ReplayedHops(plan.policy)
    return RoundRobinHops(len(plan.frequencies_hz), plan.policy)


def fingerprint_of_hops(plan: LinkPlan) -> bytes:
    """Hash the policy's choices in a trial, so that the ends can tell whether they hop alike."""
    hops, outcomes, choices = hops_for(plan), random.Random(0), []
    for _ in range(_TRIAL_SLOTS):
        choices.append(hops.select())
        hops.observe(outcomes.random() < 0.5)
    return blake2b(repr((len(hops.mark()), choices)).encode(), digest_size=8).digest()
