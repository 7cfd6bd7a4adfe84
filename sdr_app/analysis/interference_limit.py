"""What to say of a result that has a limit on interference."""

from collections.abc import Mapping
from typing import Any

from sensing.findings import Finding

_HIT = "{interference:.3%} of the airtime of channel {channel}'s primary user is hit"
OVER_THE_LIMIT = Finding(
    "interference_over_limit",
    f"{_HIT}, which is over the limit of {{limit:.3%}}.{{by_chance}}",
    "Shorten `send_ms`, or plan a slot with `sdr-app survey`. If signals are missed, lower `pmd`.",
    "send_ms",
)
LIMIT_UNCHECKED = Finding(
    "interference_unknown",
    "The limit on interference could not be checked on every channel. That takes each channel's "
    "busy time, and its collisions: from a simulation, ground truth, or a radio that listens.",
)


def limit_finding(figures: Mapping[str, Any]) -> Finding | None:
    """Give the warning for a result's figures, unless they hold their limit or have none."""
    limit, holds = figures.get("max_interference"), figures.get("holds_limit")
    if limit is None or holds:
        return None
    if holds is None:
        return LIMIT_UNCHECKED
    worst = figures["worst_interference"]
    low, _ = figures["worst_interference_interval"] or (worst, worst)
    found = OVER_THE_LIMIT.of(interference=worst, channel=figures["worst_channel"], limit=limit)
    return found.phrased(by_chance=" There were too few collisions to be sure." * (low <= limit))
