"""The figures that compare several runs."""

from collections.abc import Iterator, Sequence

import numpy as np

from policy.protocol import Floats
from sdr_app.analysis.summary import Summary
from sdr_app.reports.comparison_text import groups, has_rates, run_labels, shared_settings
from sdr_app.reports.figures.plot import BLUE, Axis, Plot, Series, Style, has_intervals
from sdr_app.reports.figures.run import SLOTS_SO_FAR, THROUGHPUT
from sdr_app.reports.run_groups import RunGroup

_MOST_LETTERS = 90  # The most letters that fit under the horizontal axis.


def comparison_plots(summaries: Sequence[Summary]) -> Iterator[Plot]:
    """List the figures that compare several runs."""
    labels, shared = run_labels(summaries), shared_settings(summaries)
    series = []
    for index, (label, summary) in enumerate(zip(labels, summaries, strict=True)):
        if summary.sketch.running:
            slots, rewards = np.array(summary.sketch.running).T
            series.append(Series(label, slots, rewards / slots, Style.nth(index, marker=False)))
    shares = [summary.throughput or 0 for summary in summaries]
    y = Axis(THROUGHPUT, (max(0, min(shares) - 0.1), max(shares) + 0.1))
    yield Plot(
        "throughput",
        f"The mean throughput from the start of each run up to each slot. {shared}",
        Axis(SLOTS_SO_FAR),
        y,
        series,
    )

    pooled = groups(summaries)
    places = range(len(pooled))
    lows, highs = np.array([group.interval or [np.nan] * 2 for group in pooled]).T
    measured = _means([each.throughput for each in summaries], pooled)
    weighted = Series(
        "measured",
        places,
        [group.throughput or 0 for group in pooled],
        Style(BLUE, None, "o"),
        lows,
        highs,
    )
    if has_rates(summaries):  # The groups' intervals are then of the weighted throughput.
        alone = [
            summaries[g.runs[0]].throughput_interval if len(g.runs) == 1 else None for g in pooled
        ]
        lows, highs = np.array([ends or [np.nan] * 2 for ends in alone]).T
    predicted = _means([each.theory.predicted for each in summaries], pooled)
    names = [group.label for group in pooled]
    if len(set(names)) < len(names) or sum(map(len, names)) > _MOST_LETTERS:
        names = ["+".join(str(place + 1) for place in group.runs) for group in pooled]
    runs = Axis("Runs", names=names)
    series = [
        Series("measured", places, measured, Style(BLUE, None, "o"), lows, highs),
        Series("predicted", places, predicted, Style(line=None, marker="x", weight=1.3)),
    ]
    caption = "Throughput" + ", with its 99% confidence interval" * has_intervals(series)
    caption += ", beside its prediction." if np.isfinite(predicted).any() else "."
    caption += " Runs that differ only in their seeds are pooled." * (len(pooled) < len(summaries))
    yield Plot("comparison", f"{caption} {shared}", runs, Axis(THROUGHPUT), series)
    if has_rates(summaries):
        yield Plot(
            "weighted",
            f"Throughput, with each success weighted by its channel's data rate. {shared}",
            runs,
            Axis("Throughput weighted by rate"),
            [weighted],
        )


def _means(values: Sequence[float | None], pooled: list[RunGroup]) -> Floats:
    of_runs = np.array(values, dtype=float)
    return np.array([of_runs[group.runs].mean() for group in pooled])
