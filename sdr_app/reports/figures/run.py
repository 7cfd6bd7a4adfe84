"""The pictures of one run, and of several side by side."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from policy import ModelError, SensingErrors
from policy.theory import period_distribution
from sdr_app.analysis.statistics.plot_data import BIN_DB, LONGEST_PERIOD
from sdr_app.analysis.summary import Summary
from sdr_app.reports.figures.canvas import BUSY, IDLE, INK, THEORY, Plot
from sdr_app.runlog import SlotRecord
from sdr_app.scenario.policies import PolicySettings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def run_plots(summary: Summary) -> Iterator[Plot]:
    """List the figures that a run has data for."""
    if not summary.slots:
        return
    caption = "Throughput so far."
    if summary.theory.low is not None:
        caption += " The band is the verdict's 99% interval, widened for fewer slots."
    yield Plot("throughput", caption, partial(_throughput, summary))
    shaded = " Shaded slots were busy." if summary.occupancy else ""
    if summary.sharing:
        caption = f"Each user's path in the first slots.{shaded}"
        yield Plot("hops", caption, partial(_paths, summary), 3.4)
    else:
        yield Plot("hops", f"The radio's path in the first slots.{shaded}", partial(_hops, summary))
    if summary.scenario.has_users:
        caption = "The share of each user's slots that it spent on each channel."
        yield Plot("users", caption, partial(_channel_use, summary))
    if summary.sketch.margins:
        basis = "true" if summary.has_truth else "sensed"
        caption = f"Power against the threshold, by {basis} state."
        yield Plot("power", caption, partial(_power, summary))
    if summary.sketch.periods and summary.scenario.sensed_channels == 1 and not summary.sharing:
        caption = "Transmission periods: how long the radio stays on a channel."
        yield Plot("periods", caption, partial(_periods, summary))
    if summary.timing:
        caption = "Slot timing: the share of captures that took longer than each time."
        yield Plot("timing", caption, partial(_timing, summary))


def comparison_plots(summaries: Sequence[Summary]) -> Iterator[Plot]:
    """List the figures that compare several runs."""

    def draw(axes: "Axes") -> None:
        for number, summary in enumerate(summaries, start=1):
            if summary.slots:
                slots, rewards = np.array(summary.sketch.running).T
                label = f"{number}: {summary.folder.name[:24]}"
                (line,) = axes.plot(slots, rewards / slots, label=label)
                if summary.theory.predicted is not None:
                    axes.axhline(summary.theory.predicted, color=line.get_color(), ls=":", lw=1)
        shares = [summary.throughput or 0 for summary in summaries]
        limits = max(0, min(shares) - 0.1), max(shares) + 0.1
        axes.set(xlabel="Slots", ylabel="Throughput", ylim=limits)

    yield Plot("throughput", "Throughput so far. Dotted lines are the predictions.", draw, 3.4)


def _throughput(summary: Summary, axes: "Axes") -> None:
    slots, rewards = np.array(summary.sketch.running).T
    axes.plot(slots, rewards / slots, color=IDLE, label="realized")
    theory, shown = summary.theory, [summary.throughput or 0]
    if theory.predicted is not None and theory.low is not None and theory.high is not None:
        widening = np.sqrt(summary.slots / slots)
        low = theory.predicted - (theory.predicted - theory.low) * widening
        high = theory.predicted + (theory.high - theory.predicted) * widening
        axes.fill_between(slots, low, high, color=THEORY, alpha=0.18, lw=0)
        axes.axhline(theory.predicted, color=THEORY, lw=1, label="predicted")
        shown += [theory.low, theory.high]
    top = 1.01 * summary.scenario.sensed_channels * summary.scenario.user_count
    axes.set(xlabel="Slots", ylabel="Throughput", xlim=(0, summary.slots))
    axes.set_ylim(max(-0.01, min(shown) - 0.08), min(top, max(shown) + 0.08))


def _shade_busy_slots(summary: Summary, axes: "Axes") -> None:
    if summary.occupancy:
        busy = np.array([[mark == "0" for mark in row] for row in summary.occupancy])
        extent = (-0.5, busy.shape[1] - 0.5, -0.5, len(busy) - 0.5)
        style = {"cmap": "Greys", "vmin": 0, "vmax": 4, "origin": "lower", "aspect": "auto"}
        axes.imshow(busy, extent=extent, interpolation="none", **style)  # type: ignore[arg-type]


def _paths(summary: Summary, axes: "Axes") -> None:
    """Draw each user a little off its channel's centre, so that none hides another."""
    _shade_busy_slots(summary, axes)
    users, opening = summary.scenario.user_count, summary.sketch.opening

    def points(records: list[SlotRecord]) -> tuple[list[int], list[float]]:
        heights = [r.channel + 0.6 * (((r.user or 0) + 0.5) / users - 0.5) for r in records]
        return [r.slot for r in records], heights

    for user in range(users):
        label = f"user {user}" if users <= 4 else None
        path = points([record for record in opening if record.user == user])
        axes.plot(*path, marker="os^D"[user % 4], ms=2, lw=0.6, label=label)
    for label, marker, spoilt in (
        ("collision", "x", [r for r in opening if r.other_senders and r.sensed_idle]),
        ("jammed", "+", [r for r in opening if r.jammed]),
    ):
        if spoilt:
            axes.plot(*points(spoilt), marker, ms=5, mew=0.8, color=INK, label=label)
    axes.set(xlabel="Slot", ylabel="Channel")
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)


def _channel_use(summary: Summary, axes: "Axes") -> None:
    users = summary.sharing.users if summary.sharing else []
    shares = np.zeros((len(users), summary.scenario.channels or 0))
    for user in users:
        for use in user.channels:
            shares[user.user, use.channel] = use.slots / user.slots
    image = axes.imshow(shares, cmap="Blues", vmin=0, aspect="auto", interpolation="none")
    axes.figure.colorbar(image, label="Share of the user's slots", pad=0.02)
    axes.set(xlabel="Channel", ylabel="User")
    axes.locator_params(integer=True, min_n_ticks=1)


def _hops(summary: Summary, axes: "Axes") -> None:
    _shade_busy_slots(summary, axes)
    records = summary.sketch.opening
    if summary.scenario.sensed_channels == 1:
        axes.plot([r.slot for r in records], [r.channel for r in records], color=INK, lw=0.6)
    for label, colour, marker, chosen in (
        ("sensed idle", IDLE, "o", [r for r in records if r.sensed_idle]),
        ("sensed busy", BUSY, "s", [r for r in records if r.status == "ok" and not r.sensed_idle]),
        ("lost", INK, "x", [r for r in records if r.status != "ok"]),
    ):
        if chosen:
            slots, channels = [r.slot for r in chosen], [r.channel for r in chosen]
            axes.plot(slots, channels, marker, ms=2.8, color=colour, label=label)
    axes.set(xlabel="Slot", ylabel="Channel")
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)


def _power(summary: Summary, axes: "Axes") -> None:
    bins = np.array([index for _, index in summary.sketch.margins])
    step = int(np.ptp(bins)) // 300 + 1
    edges = np.arange(bins.min() // step, bins.max() // step + 2) * step
    for state, label, colour in ((True, "idle", IDLE), (False, "busy", BUSY)):
        weights = [count * (idle == state) for (idle, _), count in summary.sketch.margins.items()]
        counts, _ = np.histogram(bins, edges, weights=weights)
        axes.stairs(counts, edges * BIN_DB, fill=True, color=colour, alpha=0.8, label=label)
    axes.axvline(0, color=INK, lw=1, ls="--", label="threshold")
    axes.set(xlabel="Power over the channel's threshold, dB", ylabel="Slots")


def _periods(summary: Summary, axes: "Axes") -> None:
    periods, lengths = summary.sketch.periods, range(1, LONGEST_PERIOD + 2)
    axes.bar(lengths, [periods[n] / periods.total() for n in lengths], color=IDLE, label="realized")
    model, calibration = summary.scenario.model(), summary.calibration
    if model and calibration and PolicySettings.of(summary.scenario).fixed_rule:
        errors = SensingErrors(calibration.pfa, 0 if summary.transmits else calibration.pmd)
        with suppress(ModelError):  # Too many unequal channels, or a radio that never hops.
            few = model[:14] if len(set(model)) == 1 else model
            expected = period_distribution(few, LONGEST_PERIOD, errors, summary.scenario.rule)
            label = "theory" if len(few) == len(model) else "theory for 14 channels"
            axes.plot(lengths, [*expected, 1 - sum(expected)], "o", ms=3.5, color=INK, label=label)
    axes.set_xticks(lengths, [*map(str, lengths[:-1]), "more"])
    axes.set(xlabel="Slots on the channel", ylabel="Share of periods")


def _timing(summary: Summary, axes: "Axes") -> None:
    retunes, captures = summary.durations
    for label, colour, durations in (("retune", BUSY, retunes), ("sensing", IDLE, captures)):
        if steps := durations.exceedance():
            times_s, shares = np.array(steps).T
            axes.step(1000 * times_s, shares, color=colour, label=label)
    axes.set(xlabel=f"ms, of a {summary.scenario.slot_ms:g} ms slot", ylabel="Share", yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.set_xlim(left=0)
