"""The figures that show a band as it was measured: its spectrogram, and its spectrum."""

import math
from collections.abc import Iterator
from dataclasses import replace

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
# The range of the colour scale. A wider range would leave weak signals too pale.
_LEAST_SPAN_DB, _MOST_SPAN_DB = 10, 40
_LEVEL = "Level (dB)"


def band_plots(picture: Spectrogram, source: str) -> Iterator[Plot]:
    """Draw the band's spectrogram, and then its spectrum with the noise floors and thresholds."""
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
        replace(_steps("floor", band.floors_db, across, Style(INK, DOTTED)), legend="noise floor"),
    ]
    caption = (
        "The band's spectrum, with the noise floor and the threshold that calibration found for "
        "each channel. The threshold applies to a channel's mean power, and not to the level at "
        f"one frequency. {source}"
    )
    yield Plot("spectrum", caption, across, Axis(_LEVEL), series)


def _steps(name: str, levels_db: ArrayLike, across: Axis, style: Style) -> Series:
    """Return a line of equally wide flat steps, with one step for each power level."""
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
        "The band's power over time. Each cell shows the highest power that was measured in its "
        "span of time, so a burst may look longer than it was. Darker is stronger. A cell is "
        "orange if its channel was sensed busy in that span, and blue if not, so a signal that "
        f"was missed is blue.{unseen} {source}"
    )
    return Plot("spectrogram", caption, time, across, lines[: len(edges)], heat_map, is_tall=True)
