"""What the two ends of a link must agree on. Both work it out from the same scenario."""

import math
from dataclasses import dataclass
from statistics import fmean
from typing import Self

from policy import Correlation, Setup
from sdr_app.errors import ScenarioError
from sdr_app.plan import Plan
from sdr_app.plan.guard import guard_s
from sensing.modem import burst_samples

# Shares of a slot. The rest is for the receiver to fetch, decode and acknowledge the burst.
_PLANNED_END, _LATEST_END, _LISTENING_END = 0.5, 0.6, 0.65
_MOST_LATENESS, _MOST_LATENESS_S = 0.3, 0.01
_FALSE_SEARCH_RATE = 1e-4


@dataclass(frozen=True)
class LinkPlan:
    """When in a slot the burst goes out and the receiver listens. Times are from its start."""

    frequencies_hz: tuple[float, ...]
    rule: Correlation
    slot_s: float
    sample_rate_hz: float
    payload_bytes: int
    earliest_burst_s: float
    latest_burst_s: float
    listen_from_s: float
    listen_samples: int
    patience_slots: int
    """So many in a row with no packet are too many for chance: the ends are out of step."""

    @property
    def listen_s(self) -> float:
        """The length of the receiver's capture."""
        return self.listen_samples / self.sample_rate_hz

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """Lay out a slot for this plan, or say why a link cannot follow it."""
        rule, setup = plan.policy.fixed_rule, plan.policy.setup
        if not rule or setup.belief:
            raise ScenarioError(
                "A link runs plain round robin with a fixed rule. Give --p01 and --p11, "
                "or --correlation positive or negative, and no policy, sensed_channels or belief."
            )
        slot_s, rate_hz = plan.slot_s, plan.channels.width_hz
        payload_bytes = plan.packets.payload_bytes
        burst_s = burst_samples(payload_bytes) / rate_hz
        earliest_s = guard_s(slot_s) + plan.samples / rate_hz
        if earliest_s + burst_s > _PLANNED_END * slot_s:
            raise ScenarioError(
                f"Sensing and a burst end {1000 * (earliest_s + burst_s):.3g} ms into a slot of "
                f"{1000 * slot_s:g} ms, and must fit in its first half. Raise --slot-ms, or "
                "lower --samples or link.payload_bytes."
            )
        lateness_s = min(_MOST_LATENESS * slot_s, _MOST_LATENESS_S)
        latest_s = min(_LATEST_END * slot_s - burst_s, earliest_s + lateness_s)
        listen_from_s = guard_s(slot_s) / 2
        listen_until_s = latest_s + burst_s + min((_LISTENING_END - _LATEST_END) * slot_s, 0.002)
        return cls(
            plan.channels.frequencies_hz,
            rule,
            slot_s,
            rate_hz,
            payload_bytes,
            earliest_s,
            latest_s,
            listen_from_s,
            math.ceil((listen_until_s - listen_from_s) * rate_hz),
            _patience_slots(setup),
        )


def _patience_slots(setup: Setup) -> int:
    """Count the silent slots in a row that chance gives only at the false search rate.

    At worst, the next channel was last seen busy one round ago, or one slot ago if the rule stays.
    """
    if not setup.model:
        return 40
    slots_ago = setup.channels if setup.correlation == "positive" else 1
    idle = fmean(channel.predict(0, slots_ago) for channel in setup.model)
    delivery = 0.9 * max(idle, 1e-3)
    return min(1000, math.ceil(math.log(_FALSE_SEARCH_RATE) / math.log1p(-delivery)))
