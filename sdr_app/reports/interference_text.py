"""The interference to the primary users in words, for runs, simulations and theory."""

from collections.abc import Iterator, Mapping
from typing import Any

from sdr_app.analysis.interference_limit import limit_finding
from sdr_app.reports.rows import Row
from sdr_app.scenario.spelling import worded

_MOST_NAMED = 8


def interference_rows(figures: Mapping[str, Any], form: str = ".4f") -> Iterator[Row]:
    """Make the result rows for interference: the worst on any channel, and the band's mean.

    `figures` contains the fields of a result, by name.
    """
    shares, worst = figures["channel_interference"] or (), figures["worst_interference"]
    if worst is not None:
        channel = figures["worst_channel"]
        remark = "there are no collisions with a primary user"
        if worst:
            remark = (
                f"share of the airtime of the primary user on channel {channel} that our "
                "transmissions overlap"
            )
        if worst > max(filter(None, shares), default=0):
            remark = (
                "share of a primary user's airtime that our transmissions overlap, for each "
                "replica's worst-hit primary user"
            )
        if ends := figures["worst_interference_interval"]:
            remark += "; 99% confidence interval {:.4f} to {:.4f}".format(*ends)
        if figures["holds_limit"]:
            remark += f"; within the limit of {figures['max_interference']:g}"
            remark += ", although the confidence interval reaches over the limit" * (
                max(ends or [0]) > figures["max_interference"]
            )
        yield Row("Worst interference", format(worst, form), remark)
    if unknown := [str(channel) for channel, share in enumerate(shares) if share is None]:
        named = ", ".join(unknown[:_MOST_NAMED]) + ", ..." * (len(unknown) > _MOST_NAMED)
        yield Row(
            "Not counted", "", f"channel(s) {named}, because their total busy time is not known"
        )
    if (mean := figures["interference"]) is not None:
        remark = "share of all the primary users' airtime that our transmissions overlap"
        yield Row("Mean interference", format(mean, form), remark)


def matters(figures: Mapping[str, Any]) -> bool:
    """Check whether there is any interference, or a limit on it, to show."""
    return bool(figures["interference"] or figures["max_interference"])


def limit_warning(figures: Mapping[str, Any]) -> str | None:
    """Return a warning if the interference exceeds its limit, and otherwise None."""
    found = limit_finding(figures)
    return worded(found) if found else None
