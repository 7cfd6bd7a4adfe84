"""The histograms of power on the channels whose calibration is uncertain."""

from collections.abc import Iterator, Mapping

import numpy as np

from sdr_app.reports.figures.plot import BLUE, DASHED, DOTTED, ORANGE, Axis, Plot, Series, Style
from sensing import ChannelCalibration
from sensing.calibration import Histogram

_MOST_SHOWN = 16
_LEGENDS = {
    "floor": "noise floor",
    "the other reading's threshold": "the other interpretation's threshold",
}
"""The legend text for each curve whose name in the exported CSV file is different."""


def calibration_plots(doubted: Mapping[int, ChannelCalibration], unit: str) -> Iterator[Plot]:
    """Draw a histogram of power for each channel whose calibration is uncertain.

    At most 16 are drawn. If there are more, the channels with the warning `always_busy` are the
    first to be left out.
    """
    gravest_first = sorted(doubted, key=lambda channel: "always_busy" in doubted[channel].doubts)
    unshown = len(doubted) - _MOST_SHOWN
    more = (
        f" Another {unshown:,} channels with an uncertain calibration are not drawn."
        if unshown > 0
        else ""
    )
    for channel in sorted(gravest_first[:_MOST_SHOWN]):
        fit = doubted[channel]
        if fit.histogram:
            reasons = ", ".join(fit.doubts) or "the noise floor is not confirmed"
            yield Plot(
                f"calibration-{channel}",
                f"The powers that calibration measured on channel {channel}. This channel's "
                f"calibration is uncertain ({reasons}). Powers to the left of the threshold count "
                f"as idle.{more}",
                Axis(f"Power ({unit})"),
                Axis("Count", is_log=True),
                _series(fit, fit.histogram),
            )


def _series(fit: ChannelCalibration, histogram: Histogram) -> list[Series]:
    empty = 0.5  # The height of an empty bin, since a logarithmic axis has no 0.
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
            ends = [empty, heights.max()]
            series.append(Series(name, [level_db] * 2, ends, style, legend=_LEGENDS.get(name)))
    return series
