"""The figures that show a band as it was measured: its spectrogram, and its spectrum."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdr_app.reports.figures.plot import (
    BLUE,
    DASHED,
    DOTTED,
    GREY,
    INK,
    ORANGE,
    Axis,
    HeatMap,
    Plot,
    Series,
    Style,
)
from sensing.spectrogram import Spectrogram

_MOST_EDGES = 64
_LEAST_SPAN_DB, _MOST_SPAN_DB = 10, 40  # Of the colours. More would leave weak signals too pale.
_LEVEL = "Level (dB)"


def band_plots(picture: Spectrogram, source: str) -> Iterator[Plot]:
    """Draw the band over time, and then each channel's spectrum beside its floor and threshold."""
    band = picture.band
    channels = len(band.floors_db)
    across = Axis("Channel", (-0.5, channels - 0.5), is_whole=True)
    if band.ends_hz:
        across = Axis("Frequency (MHz)", (band.ends_hz[0] / 1e6, band.ends_hz[1] / 1e6))
    assert across.limits
    edges = np.linspace(*across.limits, channels + 1)
    yield _spectrogram(
        picture, across, edges[1:-1] if channels <= _MOST_EDGES else edges[:0], source
    )

    series = [
        _steps(
            "strongest", np.fmax.reduce(picture.peak_db, axis=1), across, Style(GREY, weight=0.6)
        ),
        _steps("mean", picture.mean_db, across, Style(BLUE)),
        _steps("threshold", band.thresholds_db, across, Style(ORANGE, DASHED)),
        _steps("floor", band.floors_db, across, Style(INK, DOTTED)),
    ]
    caption = (
        "The band's spectrum, with each channel's noise floor and threshold as calibration set "
        f"them. The threshold is for a channel's mean power, and not for one frequency. {source}"
    )
    yield Plot("spectrum", caption, across, Axis(_LEVEL), series)


def _steps(name: str, levels_db: ArrayLike, across: Axis, style: Style) -> Series:
    """Draw each level flat across its equal share of the axis."""
    assert across.limits
    edges = np.linspace(*across.limits, np.size(levels_db) + 1)
    return Series(name, edges.repeat(2)[1:-1], np.repeat(levels_db, 2), style)


def _spectrogram(
    picture: Spectrogram, across: Axis, edges: NDArray[np.float64], source: str
) -> Plot:
    lowest_db = math.floor(np.nanquantile(picture.peak_db, 0.05))
    span_db = np.clip(
        math.ceil(np.nanmax(picture.peak_db)) - lowest_db, _LEAST_SPAN_DB, _MOST_SPAN_DB
    )
    heat_map = HeatMap(
        _LEVEL,
        picture.peak_db.astype(float).round(1),
        limits=(lowest_db, float(lowest_db + span_db)),
        marked=picture.is_busy,
    )
    time = Axis("Time (slots or rows)", (0, picture.slots), is_whole=True)
    if slot_s := picture.band.slot_s:
        time = Axis("Time (s)", (0, picture.slots * slot_s))
    assert time.limits
    times = np.tile([*time.limits, np.nan], len(edges))
    lines = [Series("channel edge", times, edges.repeat(3), Style(GREY, weight=0.4), legend="")]
    unseen = " Yellow cells were not observed." * bool(np.isnan(picture.peak_db).any())
    caption = (
        "The band's power over time. Each cell shows the strongest level that was measured in its "
        "span of time, so a burst may look longer than it was. Darker is stronger. A cell is "
        "orange if its channel was called busy in that span, and blue if not, so a signal that "
        f"was missed is blue.{unseen} {source}"
    )
    return Plot("spectrogram", caption, time, across, lines[: len(edges)], heat_map, is_tall=True)
