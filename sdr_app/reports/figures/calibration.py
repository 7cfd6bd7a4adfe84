"""What calibration saw on the channels that it has doubts about."""

from collections.abc import Iterator, Mapping

import numpy as np

from sdr_app.reports.figures.plot import BLUE, DASHED, DOTTED, ORANGE, Axis, Plot, Series, Style
from sensing import ChannelCalibration
from sensing.calibration import Histogram

_MOST_SHOWN = 16


def calibration_plots(doubted: Mapping[int, ChannelCalibration], unit: str) -> Iterator[Plot]:
    """Draw each channel's histogram. If there are too many, those with no proof come first."""
    gravest_first = sorted(doubted, key=lambda channel: "always_busy" in doubted[channel].doubts)
    unshown = len(doubted) - _MOST_SHOWN
    more = f" Another {unshown:,} channels in doubt are not drawn." if unshown > 0 else ""
    for channel in sorted(gravest_first[:_MOST_SHOWN]):
        fit = doubted[channel]
        if fit.histogram:
            reasons = ", ".join(fit.doubts) or "its floor"
            yield Plot(
                f"calibration-{channel}",
                f"The powers that calibration saw on channel {channel}, which is in doubt "
                f"({reasons}). What lies left of the threshold counts as idle.{more}",
                Axis(f"Power ({unit})"),
                Axis("Count", is_log=True),
                _series(fit, fit.histogram),
            )


def _series(fit: ChannelCalibration, histogram: Histogram) -> list[Series]:
    empty = 0.5  # Where a bin with no readings is drawn, since the axis is logarithmic.
    edges_db = histogram.lowest_db + histogram.bin_db * np.arange(len(histogram.counts) + 1)
    heights = np.maximum([0, *np.repeat(histogram.counts, 2), 0], empty)
    series = [Series("histogram", np.repeat(edges_db, 2), heights, Style(BLUE))]
    marks = (
        ("floor", fit.noise_dbfs, Style(line=DOTTED)),
        ("threshold", fit.threshold_dbfs, Style(ORANGE, weight=1.5)),
        ("the other reading's threshold", fit.other_threshold_dbfs, Style(ORANGE, DASHED)),
    )
    for name, level_db, style in marks:
        if level_db is not None:
            series.append(Series(name, [level_db] * 2, [empty, heights.max()], style))
    return series
