"""The settings that a link's two ends must share: the hops, slot timing and packet size.

The sender computes them, and sends them to the receiver.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Self

from policy import Correlation
from sdr_app.errors import ScenarioError
from sdr_app.mac.link.window import LinkDelays, Window, window_in
from sdr_app.mac.timing.slot_length import advised_slot_ms
from sdr_app.plan import Plan
from sdr_app.plan.policy import PolicySettings
from sensing.modem import MAX_PAYLOAD_BYTES, burst_samples

MARK_BYTES = 5
"""The number of extra bytes in each packet that keep both ends hopping together.

These bytes are called the mark. With plain round robin, packets have no mark.
"""
AGREED = 2**31
"""A flag bit in the packet field that gives the packet's time within its slot.

It is set if the receiver can read the packet only after accepting the sender's settings.
"""
FEWEST_DATA_BYTES = 8
_FALSE_SEARCH_RATE = 1e-4


@dataclass(frozen=True)
class LinkPlan:
    """How the two ends hop, and when in a slot the burst is transmitted and captured."""

    frequencies_hz: tuple[float, ...]
    policy: Correlation | PolicySettings
    """The policy's settings, or only `positive` or `negative` for plain round robin.

    Round robin's positive rule stays on an idle channel, and its negative rule stays on a busy
    channel.
    """
    slot_s: float
    sample_rate_hz: float
    payload_bytes: int
    window: Window
    patience_slots: int
    """The number of slots in a row with no packet after which the ends count as out of step.

    The receiver then searches for the sender, and the sender sends the link's settings again.
    """

    @property
    def packet_bytes(self) -> int:
        """The number of bytes in each packet: the payload, plus any bytes that guide the hops."""
        return self.payload_bytes + MARK_BYTES * isinstance(self.policy, PolicySettings)

    @property
    def listen_s(self) -> float:
        """The duration of the capture in which the receiver looks for a packet, in seconds."""
        return self.window.listen_samples / self.sample_rate_hz

    @classmethod
    def of(cls, plan: Plan, delays: LinkDelays | None = None) -> Self:
        """Make the link's settings from the plan of a run.

        Raises `ScenarioError` if the slot is too short for a packet, or if the run senses several
        channels per slot.
        """
        if plan.sensed > 1:
            raise ScenarioError(
                "A link can sense only one channel per slot. Set sensed_channels to 1."
            )
        payload_bytes = plan.packets.payload_bytes
        if not (window := _window(plan, plan.slot_s, payload_bytes, delays)):
            raise _too_short(plan, delays)
        return cls(
            plan.channels.frequencies_hz,
            _plain_rule(plan) or replace(plan.policy, seed=plan.seed % 2**64),
            plan.slot_s,
            plan.channels.width_hz,
            payload_bytes,
            window,
            _patience_slots(plan),
        )

    @classmethod
    def until_told(cls, plan: Plan) -> Self:
        """Return the link settings that a receiver uses until a sender has sent its own.

        They come from the receiver's scenario. The slot is lengthened if a packet does not fit.
        """
        if not _window(plan, plan.slot_s, plan.packets.payload_bytes, None):
            slot_ms = slot_ms_for_link(plan, plan.packets.payload_bytes, None)
            plan = replace(plan, slot=replace(plan.slot, slot_ms=slot_ms))
        return cls.of(plan)


def slot_ms_for_link(plan: Plan, payload_bytes: int, delays: LinkDelays | None) -> float:
    """Return a slot length, in ms, that is long enough for a payload of `payload_bytes`.

    This is the run's current slot length if that is long enough, and otherwise a longer one.
    """
    if _window(plan, plan.slot_s, payload_bytes, delays):
        return plan.slot.slot_ms
    return advised_slot_ms(lambda slot_s: _window(plan, slot_s, payload_bytes, delays))


def largest_payload(plan: Plan, delays: LinkDelays | None) -> int:
    """Return the largest payload, in bytes, whose packet fits in one of the run's slots.

    If no packet fits, the smallest allowed payload size is returned.
    """
    sizes = range(FEWEST_DATA_BYTES, most_payload_bytes(plan) + 1)
    fitting = bisect_left(
        sizes, True, key=lambda size: not _window(plan, plan.slot_s, size, delays)
    )
    return sizes[max(0, fitting - 1)]


def most_payload_bytes(plan: Plan) -> int:
    """Return the largest payload in bytes, leaving room for the bytes that guide the hops."""
    return MAX_PAYLOAD_BYTES - _mark_bytes(plan)


def _plain_rule(plan: Plan) -> Correlation | None:
    policy = plan.policy
    return None if policy.setup.belief or policy.arguments else policy.fixed_rule


def _mark_bytes(plan: Plan) -> int:
    return 0 if _plain_rule(plan) else MARK_BYTES


def _window(
    plan: Plan, slot_s: float, payload_bytes: int, delays: LinkDelays | None
) -> Window | None:
    burst = burst_samples(payload_bytes + _mark_bytes(plan))
    return window_in(slot_s, plan.samples, burst, plan.channels.width_hz, delays)


def _too_short(plan: Plan, delays: LinkDelays | None) -> ScenarioError:
    payload_bytes = plan.packets.payload_bytes
    cause = "Sensing and the packet must fit in the first half of the slot."
    if delays:
        cause = (
            "On these radios, a slow hop to another channel delays the packet by "
            f"{1000 * delays.sender.slow_s:.2g} ms, and its acknowledgement would come too late."
        )
    return ScenarioError(
        f"A slot of {plan.slot.slot_ms:g} ms is too short for a packet of {payload_bytes} bytes. "
        f"{cause} Raise --slot-ms to {slot_ms_for_link(plan, payload_bytes, delays):g}, both here "
        "and in any program that plays the primary users. Fewer --samples also help."
    )


def _patience_slots(plan: Plan) -> int:
    """Compute how many slots in a row with no packet show that the two ends are out of step.

    The number is so large that two ends which are in step have such a silence with a probability of
    only `_FALSE_SEARCH_RATE`.

    The calculation assumes the worst case. For round robin, the next channel was busy when it was
    last sensed. That was one cycle through the channels ago, or one slot ago under the rule that
    stays on a busy channel. Any other policy is assumed to choose channels in the state that makes
    them least likely to be idle next.
    """
    if not (model := plan.policy.setup.model):
        return 40
    if rule := _plain_rule(plan):
        slots_ago = len(model) if rule == "positive" else 1
        idle = fmean(channel.predict(0, slots_ago) for channel in model)
    else:
        idle = fmean(min(channel.p01, channel.p11) for channel in model)
    delivery = 0.9 * max(idle, 1e-3)
    return min(1000, math.ceil(math.log(_FALSE_SEARCH_RATE) / math.log1p(-delivery)))
