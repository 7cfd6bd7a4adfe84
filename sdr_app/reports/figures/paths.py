"""The figures that show which channels each secondary user chose."""

import numpy as np

from sdr_app.analysis.summary import SharingSummary, Summary
from sdr_app.reports.figures.plot import BLUE, GREY, ORANGE, Axis, HeatMap, Plot, Series, Style
from sdr_app.runlog import SlotRecord


def paths_plot(summary: Summary) -> Plot:
    """Draw the channels chosen in the first slots, and shade the busy slots if they are known."""
    slots = max((record.slot + 1 for record in summary.sketch.opening), default=1)
    caption, shading = "The channel chosen in each of the first slots.", None
    if summary.occupancy:
        busy = np.array([[mark == "0" for mark in row] for row in summary.occupancy], dtype=float)
        shading, slots = HeatMap("busy", busy, "#d4d4d4", has_colour_bar=False), busy.shape[1]
        caption += f" Shaded slots were {'' if summary.has_truth else 'sensed '}busy."
    series = _of_users(summary) if summary.sharing else _of_one_radio(summary)
    x = Axis("Time (slots)", (-0.5, slots - 0.5), is_whole=True)
    drawn = [each for each in series if np.size(each.x)]
    return Plot("hops", caption, x, _channel_axis(summary), drawn, shading, bool(summary.sharing))


def channel_use_plot(summary: Summary, sharing: SharingSummary) -> Plot:
    """Draw the share of each secondary user's slots that it spent on each channel."""
    shares = np.zeros((len(sharing.users), summary.scenario.channels or 0))
    for user in sharing.users:
        for use in user.channels:
            shares[user.user, use.channel] = use.slots / user.slots
    users = Axis("User", (-0.5, len(shares) - 0.5), is_whole=True)
    heat_map = HeatMap("Share of the user's slots", shares)
    return Plot(
        "users",
        "How the secondary users divided the band: the share of each user's slots that it spent on "
        "each channel.",
        _channel_axis(summary),
        users,
        (),
        heat_map,
    )


def _channel_axis(summary: Summary) -> Axis:
    return Axis("Channel", (-0.5, (summary.scenario.channels or 1) - 0.5), is_whole=True)


def _of_one_radio(summary: Summary) -> list[Series]:
    def series(name: str, records: list[SlotRecord], style: Style) -> Series:
        return Series(name, [r.slot for r in records], [r.channel for r in records], style)

    records = summary.sketch.opening
    decided = [record for record in records if record.status == "ok"]
    path = records if summary.scenario.sensed_channels == 1 else []
    return [
        series("path", path, Style(GREY, weight=0.5)),
        series(
            "sensed idle", [r for r in decided if r.sensed_idle], Style(BLUE, None, "o", None, 0.6)
        ),
        series("sensed busy", [r for r in decided if not r.sensed_idle], Style(ORANGE, None, "x")),
        series("lost slot", [r for r in records if r.status != "ok"], Style(line=None, marker="+")),
    ]


def _of_users(summary: Summary) -> list[Series]:
    """Return the chosen channels of each secondary user, as one series per user.

    Each series is shifted slightly from the channel's centre, so that no series hides another.
    """
    users, records = summary.scenario.user_count, summary.sketch.opening

    def series(name: str, some: list[SlotRecord], style: Style) -> Series:
        heights = [r.channel + 0.6 * (((r.user or 0) + 0.5) / users - 0.5) for r in some]
        return Series(name, [r.slot for r in some], heights, style)

    collided = [record for record in records if record.other_senders and record.sensed_idle]
    return [
        *(
            series(f"user {u}", [r for r in records if r.user == u], Style.nth(u, weight=0.55))
            for u in range(users)
        ),
        series("users collided", collided, Style(line=None, marker="x")),
        series("jammed", [r for r in records if r.jammed], Style(line=None, marker="+")),
    ]
