"""The figures that compare several runs."""

from collections.abc import Iterator, Sequence

import numpy as np

from sdr_app.analysis.summary import Summary
from sdr_app.reports.comparison_text import has_rates, run_labels, shared_settings, worth
from sdr_app.reports.figures.plot import BLUE, Axis, Plot, Series, Style
from sdr_app.reports.figures.run import SLOTS_SO_FAR, THROUGHPUT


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
    yield Plot("throughput", f"Throughput so far. {shared}", Axis(SLOTS_SO_FAR), y, series)

    places = range(len(summaries))
    lows, highs = np.array([each.throughput_interval or [np.nan] * 2 for each in summaries]).T
    measured = np.array([each.throughput for each in summaries], dtype=float)
    predicted = np.array([each.theory.predicted for each in summaries], dtype=float)
    runs = Axis("Run", names=labels if sum(map(len, labels)) < 90 else [f"{n + 1}" for n in places])
    yield Plot(
        "comparison",
        f"Each run's throughput with its 99% interval, beside its prediction. {shared}",
        runs,
        Axis(THROUGHPUT),
        [
            Series("measured", places, measured, Style(BLUE, None, "o"), lows, highs),
            Series("predicted", places, predicted, Style(line=None, marker="x", weight=1.3)),
        ],
    )
    if has_rates(summaries):
        weighted = np.array(list(map(worth, summaries)), dtype=float)
        yield Plot(
            "weighted",
            f"Each run's throughput, with each success weighted by its channel's rate. {shared}",
            runs,
            Axis("Throughput weighted by rate"),
            [Series("measured", places, weighted, Style(BLUE, None, "o"))],
        )
