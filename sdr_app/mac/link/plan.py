"""What the two ends of a link must agree on. The sender works it out, and tells the receiver."""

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
"""The extra bytes in a packet that keep both ends in step. Plain round robin needs none."""
AGREED = 2**31
"""A flag added to a packet's offset if a receiver needs the sender's terms to read the packet."""
FEWEST_DATA_BYTES = 8
_FALSE_SEARCH_RATE = 1e-4


@dataclass(frozen=True)
class LinkPlan:
    """How the two ends hop, and when in a slot the burst is transmitted and captured."""

    frequencies_hz: tuple[float, ...]
    policy: Correlation | PolicySettings
    """The policy's settings. For plain round robin, only its rule (positive or negative)."""
    slot_s: float
    sample_rate_hz: float
    payload_bytes: int
    window: Window
    patience_slots: int
    """After this many slots in a row with no packet, the ends are assumed to be out of step."""

    @property
    def packet_bytes(self) -> int:
        """The number of bytes in each packet: the payload, and any mark of the policy."""
        return self.payload_bytes + MARK_BYTES * isinstance(self.policy, PolicySettings)

    @property
    def listen_s(self) -> float:
        """The length of the receiver's capture."""
        return self.window.listen_samples / self.sample_rate_hz

    @classmethod
    def of(cls, plan: Plan, delays: LinkDelays | None = None) -> Self:
        """Lay out a slot for this plan. Raises `ScenarioError` if a link cannot follow the plan."""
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
        """Return the plan that a receiver follows until a sender sends its terms."""
        if not _window(plan, plan.slot_s, plan.packets.payload_bytes, None):
            slot_ms = slot_ms_for_link(plan, plan.packets.payload_bytes, None)
            plan = replace(plan, slot=replace(plan.slot, slot_ms=slot_ms))
        return cls.of(plan)


def slot_ms_for_link(plan: Plan, payload_bytes: int, delays: LinkDelays | None) -> float:
    """Return a slot length in ms that fits these packets: the plan's own, if it is long enough."""
    if _window(plan, plan.slot_s, payload_bytes, delays):
        return plan.slot.slot_ms
    return advised_slot_ms(lambda slot_s: _window(plan, slot_s, payload_bytes, delays))


def largest_payload(plan: Plan, delays: LinkDelays | None) -> int:
    """Return the largest payload that fits in the plan's slot, or the minimum size if none fits."""
    sizes = range(FEWEST_DATA_BYTES, most_payload_bytes(plan) + 1)
    fitting = bisect_left(
        sizes, True, key=lambda size: not _window(plan, plan.slot_s, size, delays)
    )
    return sizes[max(0, fitting - 1)]


def most_payload_bytes(plan: Plan) -> int:
    """Return the modem's largest payload, less the bytes that the policy's mark needs."""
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
            f"On these radios, a slow hop delays the packet by {1000 * delays.sender.slow_s:.2g} "
            "ms, and its acknowledgement would come too late."
        )
    return ScenarioError(
        f"A slot of {plan.slot.slot_ms:g} ms is too short for a packet of {payload_bytes} bytes. "
        f"{cause} Raise --slot-ms to {slot_ms_for_link(plan, payload_bytes, delays):g}, both here "
        "and in any program that plays the primary users. Fewer --samples also help."
    )


def _patience_slots(plan: Plan) -> int:
    """Compute how many slots in a row with no packet show that the ends are out of step.

    Such a silence happens by chance with a probability of only `_FALSE_SEARCH_RATE`. In the worst
    case, round robin's next channel was sensed busy one round ago, or one slot ago if its rule
    stays on a busy channel. Any other policy may stay on the channel that is slowest to become
    idle.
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
