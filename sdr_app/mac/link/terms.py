"""The link's terms: the settings that a sender tells its receiver before slot 0.

With them, both ends use the same slot timing, packet size and hops.
"""

import math
import struct
from dataclasses import replace
from enum import IntEnum
from statistics import fmean
from typing import NamedTuple, Self

from policy import Correlation
from sdr_app.mac.link.acks import AckMessage, Kind
from sdr_app.mac.link.hops import fingerprint_of_hops
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.mac.link.window import Window
from sdr_app.plan.policy import PolicySettings
from sensing.modem import MAX_PAYLOAD_BYTES
from sensing.radios.delays import Transfer

_TERMS = struct.Struct("<6dIHBBQ8s")
_DELAY = struct.Struct("<ff")
_MOST_LISTENED_SAMPLES = 2**24
_LONGEST_SLOT_S = 3600
_RULES: dict[int, Correlation] = {1: "positive", 2: "negative"}


class Content(IntEnum):
    """The kind of content that a link's packets carry."""

    FILLER = 0
    """Random bytes, or a file that is repeated. Each payload is delivered unchanged."""
    STREAM = 1
    """Data from a file or a pipe. Unlike a series of datagrams, this data has an end."""
    DATAGRAMS = 2


class Refusal(IntEnum):
    """The reason why a receiver refuses a sender's settings."""

    OTHER_CHANNELS = 1
    OTHER_HOPS = 2
    CANNOT_FOLLOW = 3
    HAS_OTHER_DATA = 4


class Terms(NamedTuple):
    """The link settings that a sender sends to its receiver, in a `TERMS` message."""

    slot_s: float
    sample_rate_hz: float
    mean_frequency_hz: float
    earliest_burst_s: float
    latest_burst_s: float
    listen_from_s: float
    listen_samples: int
    payload_bytes: int
    content: int
    rule: int
    """Round robin's rule: 1 for positive, 2 for negative, or 0 for any other policy."""
    seed: int
    hops: bytes

    @classmethod
    def of(cls, plan: LinkPlan, content: Content) -> Self:
        """Collect the settings that the receiver needs from the sender's `LinkPlan`."""
        seed = plan.policy.seed if isinstance(plan.policy, PolicySettings) else 0
        channels = (plan.sample_rate_hz, fmean(plan.frequencies_hz))
        layout = (plan.slot_s, *channels, *plan.window, plan.payload_bytes)
        rule = next((code for code, each in _RULES.items() if each == plan.policy), 0)
        return cls(*layout, content, rule, seed or 0, fingerprint_of_hops(plan))

    @classmethod
    def read(cls, message: AckMessage) -> Self:
        """Unpack the link's settings from a `TERMS` message."""
        return cls(*_TERMS.unpack(message.body))

    def as_message(self, run: int) -> AckMessage:
        """Pack the link's settings into a `TERMS` message. `run` is the ID of the sender's run."""
        return AckMessage(Kind.TERMS, run, _TERMS.pack(*self))

    def applied_to(self, own: LinkPlan) -> LinkPlan | Refusal:
        """Return the receiver's `LinkPlan` with the sender's settings, or a reason to refuse them.

        The receiver must already have the same policy, because a policy's code is never sent over
        the network.
        """
        apart_hz = abs(self.mean_frequency_hz - fmean(own.frequencies_hz))
        is_same_rate = math.isclose(self.sample_rate_hz, own.sample_rate_hz, rel_tol=1e-3)
        # One end may be off frequency.
        if not (is_same_rate and apart_hz < own.sample_rate_hz / 2):
            return Refusal.OTHER_CHANNELS
        if not self._are_sound():
            return Refusal.CANNOT_FOLLOW
        plan = replace(
            own,
            policy=self._policy_for(own),
            slot_s=self.slot_s,
            payload_bytes=self.payload_bytes,
            window=Window(
                self.earliest_burst_s, self.latest_burst_s, self.listen_from_s, self.listen_samples
            ),
        )
        return plan if fingerprint_of_hops(plan) == self.hops else Refusal.OTHER_HOPS

    def _policy_for(self, own: LinkPlan) -> Correlation | PolicySettings:
        """Return the receiver's policy, with the sender's seed or round-robin rule.

        If the receiver's round robin has no rule set (positive or negative), it uses the sender's
        rule. The sender may have chosen that rule from the model that its `--truth` emulator
        announced.
        """
        if not isinstance(policy := own.policy, PolicySettings):
            return policy
        if policy.name == "round-robin" and not policy.setup.correlation and self.rule in _RULES:
            return _RULES[self.rule]
        return replace(policy, seed=self.seed)

    def _are_sound(self) -> bool:
        return (
            0 <= self.listen_from_s <= self.latest_burst_s < self.slot_s <= _LONGEST_SLOT_S
            and 0 < self.listen_samples <= _MOST_LISTENED_SAMPLES
            and 0 < self.payload_bytes <= MAX_PAYLOAD_BYTES
            and self.content in set(Content)
        )


def delay_as_message(answer: Transfer, run: int) -> AckMessage:
    """Make the message that tells a sender how long this receiver takes to acknowledge."""
    return AckMessage(Kind.DELAY, run, _DELAY.pack(answer.fixed_s, answer.sample_s))


def delay_in(message: AckMessage) -> Transfer | None:
    """Read from a message how long the receiver takes to acknowledge a packet.

    Returns None if the time is negative or too long to be believed.
    """
    fixed_s, sample_s = _DELAY.unpack(message.body)
    return Transfer(fixed_s, sample_s) if 0 <= fixed_s < 60 and 0 <= sample_s < 1e-3 else None
