"""The pictures of a survey."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sdr_app.analysis.survey_result import Survey
from sdr_app.reports.figures.canvas import BUSY, IDLE, INK, THEORY, Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def survey_plots(survey: Survey) -> Iterator[Plot]:
    """List a survey's figures."""
    caption = "Occupancy: the darker, the busier. Pale blue was not observed."
    yield Plot("occupancy", caption, partial(_occupancy, survey))
    caption = "Each channel's idle share and model, with 99% intervals."
    yield Plot("channels", caption, partial(_channels, survey))
    if len(survey.earnings) > 1:
        caption = "What each policy would earn, with 99% intervals."
        yield Plot("policies", caption, partial(_earnings, survey))


def _occupancy(survey: Survey, axes: "Axes") -> None:
    extent = (0, max(survey.slots, 1), -0.5, len(survey.channels) - 0.5)
    busy = 1 - np.array(survey.occupancy, dtype=float)
    style = {"cmap": "Oranges", "vmin": 0, "vmax": 1, "origin": "lower", "aspect": "auto"}
    axes.imshow(busy, extent=extent, interpolation="none", **style)  # type: ignore[arg-type]
    axes.set(xlabel="Slot", ylabel="Channel", facecolor="#dbeafe")
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)


def _channels(survey: Survey, axes: "Axes") -> None:
    channels = survey.channels
    places = np.arange(len(channels))
    shares = [channel.idle_share or 0 for channel in channels]
    edges = np.arange(len(channels) + 1) - 0.5
    axes.stairs(shares, edges, fill=True, color=THEORY, alpha=0.3, label="idle share")
    for name, colour in (("p11", IDLE), ("p01", BUSY)):
        values = np.array([getattr(channel, name) for channel in channels], dtype=float)
        if not np.isnan(values).all():
            spans = np.array([getattr(c, f"{name}_interval") or (np.nan, np.nan) for c in channels])
            axes.vlines(places, *spans.T, color=colour, lw=1)
            axes.plot(places, values, "o", ms=3.5, color=colour, label=name)
    axes.set(xlabel="Channel", ylabel="Probability", ylim=(0, 1.02))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def _earnings(survey: Survey, axes: "Axes") -> None:
    names = [earning.policy for earning in survey.earnings]
    colours = [IDLE if name == survey.recommended else "#b8bec8" for name in names]
    axes.bar(names, [earning.throughput for earning in survey.earnings], color=colours)
    lows, highs = [e.low for e in survey.earnings], [e.high for e in survey.earnings]
    axes.vlines(names, lows, highs, color=INK)
    axes.set(ylabel="Throughput")
