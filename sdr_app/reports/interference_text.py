"""The harm to the primary users in words, for a run, a simulation and theory alike."""

from collections.abc import Iterator, Mapping
from typing import Any

from sdr_app.analysis.interference_limit import limit_finding
from sdr_app.reports.rows import Row
from sdr_app.scenario.spelling import worded

_MOST_NAMED = 8


def interference_rows(figures: Mapping[str, Any], form: str = ".4f") -> Iterator[Row]:
    """List the worst-hit user first, and then the band's mean. `figures` are a result's fields."""
    shares, worst = figures["channel_interference"] or (), figures["worst_interference"]
    if worst is not None:
        remark = "there are no collisions with a primary user"
        if worst:
            remark = (
                f"share of the primary user's airtime hit on channel {figures['worst_channel']}"
            )
        if worst > max(filter(None, shares), default=0):
            remark = "share of one primary user's airtime hit: its channel differs between replicas"
        if ends := figures["worst_interference_interval"]:
            remark += "; 99% interval {:.4f} to {:.4f}".format(*ends)
        if figures["holds_limit"]:
            remark += f"; within the limit of {figures['max_interference']:g}"
            remark += ", but not surely" * (max(ends or [0]) > figures["max_interference"])
        yield Row("Worst interference", format(worst, form), remark)
    if unknown := [str(channel) for channel, share in enumerate(shares) if share is None]:
        named = ", ".join(unknown[:_MOST_NAMED]) + ", ..." * (len(unknown) > _MOST_NAMED)
        yield Row("Not counted", "", f"channel(s) {named}, whose busy time is not known")
    if (mean := figures["interference"]) is not None:
        remark = "the band's mean: share of all primary users' airtime that is hit"
        yield Row("Mean interference", format(mean, form), remark)


def matters(figures: Mapping[str, Any]) -> bool:
    """Tell whether to show those rows although the slot is as usual."""
    return bool(figures["interference"] or figures["max_interference"])


def limit_warning(figures: Mapping[str, Any]) -> str | None:
    """Say if a result does not hold its limit."""
    found = limit_finding(figures)
    return worded(found) if found else None
