"""The warnings for a result that has a limit on interference."""

from collections.abc import Mapping
from typing import Any

from sensing.findings import Finding

_HIT = "Transmissions overlap {interference:.3%} of the airtime of channel {channel}'s primary user"
OVER_THE_LIMIT = Finding(
    "interference_over_limit",
    f"{_HIT}, and that share is over the limit of {{limit:.3%}}.{{note_if_few_collisions}}",
    "Shorten `send_ms`, or let `sdr-app survey` choose the slot length. If the detector misses "
    "signals, lower `pmd`.",
    "send_ms",
)
LIMIT_UNCHECKED = Finding(
    "interference_unknown",
    "The limit on interference could not be checked on every channel, because the busy time or the "
    "collisions of some channel are not known.",
    "To find out the collisions, use a simulation, a run with ground truth, or a radio that "
    "listens through the transmit time.",
)


def limit_finding(figures: Mapping[str, Any]) -> Finding | None:
    """Return the warning about a result's limit on interference.

    Return None if the result has no limit, or is known to be within it.
    """
    limit, holds = figures.get("max_interference"), figures.get("holds_limit")
    if limit is None or holds:
        return None
    if holds is None:
        return LIMIT_UNCHECKED
    worst = figures["worst_interference"]
    low, _ = figures["worst_interference_interval"] or (worst, worst)
    found = OVER_THE_LIMIT.of(interference=worst, channel=figures["worst_channel"], limit=limit)
    return found.phrased(
        note_if_few_collisions=" There were few collisions, so the excess may be due to chance."
        * (low <= limit)
    )
