"""What the two ends of a link must agree on. Both work it out from the same scenario."""

import math
from dataclasses import dataclass
from statistics import fmean
from typing import Self

from policy import Correlation
from sdr_app.errors import ScenarioError
from sdr_app.mac.timing.clock import guard_s
from sdr_app.scenario import LinkSection, Scenario
from sdr_app.scenario.model import required
from sensing.modem import burst_samples

# Shares of a slot. The rest is for the receiver to fetch, decode and acknowledge the burst.
_PLANNED_END, _LATEST_END, _LISTENING_END = 0.5, 0.6, 0.65
_MOST_LATENESS, _MOST_LATENESS_S = 0.3, 0.01
_FALSE_SEARCH_RATE = 1e-4


@dataclass(frozen=True)
class LinkPlan:
    """Times are from the start of a slot."""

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

    @classmethod
    def of(cls, scenario: Scenario, frequencies_hz: tuple[float, ...]) -> Self:
        rule = scenario.rule
        plain = scenario.sensed_channels == 1 and not scenario.initial_belief
        if scenario.policy != "round-robin" or not plain or not rule:
            raise ScenarioError(
                "A link runs plain round robin with a fixed rule. Give --p01 and --p11, "
                "or --correlation positive or negative, and no policy, sensed_channels or belief."
            )
        slot_s, rate_hz = required(scenario.slot_ms) / 1000, required(scenario.sample_rate_hz)
        payload_bytes = (scenario.link or LinkSection()).payload_bytes
        burst_s = burst_samples(payload_bytes) / rate_hz
        earliest_s = guard_s(slot_s) + required(scenario.samples) / rate_hz
        if earliest_s + burst_s > _PLANNED_END * slot_s:
            raise ScenarioError(
                f"Sensing and a burst end {1000 * (earliest_s + burst_s):.3g} ms into a slot of "
                f"{scenario.slot_ms:g} ms, and must fit in its first half. Raise --slot-ms, or "
                "lower --samples or link.payload_bytes."
            )
        lateness_s = min(_MOST_LATENESS * slot_s, _MOST_LATENESS_S)
        latest_s = min(_LATEST_END * slot_s - burst_s, earliest_s + lateness_s)
        listen_from_s = guard_s(slot_s) / 2
        listen_until_s = latest_s + burst_s + min((_LISTENING_END - _LATEST_END) * slot_s, 0.002)
        return cls(
            frequencies_hz,
            rule,
            slot_s,
            rate_hz,
            payload_bytes,
            earliest_s,
            latest_s,
            listen_from_s,
            math.ceil((listen_until_s - listen_from_s) * rate_hz),
            _patience_slots(scenario),
        )


def _patience_slots(scenario: Scenario) -> int:
    """At worst, the next channel was last seen busy one round ago, or one slot ago if it stays."""
    if not (model := scenario.model()):
        return 40
    ago = len(model) if scenario.rule == "positive" else 1
    idle = fmean(channel.predict(0, ago) for channel in model)
    return min(1000, math.ceil(math.log(_FALSE_SEARCH_RATE) / math.log1p(-0.9 * max(idle, 1e-3))))
