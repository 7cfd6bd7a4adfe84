"""The description of a figure's contents, independent of how the figure is drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

BLUE, ORANGE, GREY, INK = "#0072b2", "#d55e00", "#6b7280", "#1c2430"
_COLOURS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK)  # Colour-blind safe.
_MARKED = ("#fdbf94", "#5c1400")  # The palest and the darkest.
MOST_NAMED_SERIES = 24
FILL_OPACITY = {"band": 0.2, "bars": 0.45}

Marker = Literal["o", "s", "^", "D", "v", "x", "+"]
Dashes = tuple[float, ...]
"""The lengths of a line's dashes and gaps, in line widths. A solid line has none."""
SOLID: Dashes = ()
DASHED: Dashes = (5, 2.5)
DOTTED: Dashes = (1, 2)
_DASHES = (SOLID, DASHED, (6, 2, 1, 2), DOTTED, (10, 3))
MARKERS: tuple[Marker, ...] = ("o", "s", "^", "D", "v", "o", "s", "^", "D", "v", "x", "+")
"""The markers of successive series. The sixth to the tenth are drawn hollow."""


@dataclass(frozen=True)
class Style:
    """How a series looks. Styles must differ in more than colour, for black-and-white print."""

    colour: str = INK
    line: Dashes | None = SOLID
    marker: Marker | None = None
    fill: Literal["band", "bars"] | None = None
    """How to fill the series: as `bars`, as a shaded `band`, or not at all (None).

    A `band` is shaded between the series' `low` and `high`. In the other cases, `low` and `high`
    are drawn as error bars.
    """
    weight: float = 1.0
    """A factor on the line's width and the markers' size."""
    is_hollow: bool = False

    @classmethod
    def nth(cls, index: int, line: bool = True, marker: bool = True, weight: float = 1) -> "Style":
        """Return a distinct colour, dash pattern and marker for the series with this index."""
        return cls(
            _COLOURS[index % len(_COLOURS)],
            _DASHES[index % len(_DASHES)] if line else None,
            MARKERS[index % len(MARKERS)] if marker else None,
            weight=weight,
            is_hollow=5 <= index % len(MARKERS) < 10,
        )


@dataclass(frozen=True)
class Series:
    """Points to draw. A value that is None or NaN is left out."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Style
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    legend: str | None = None
    """The series' entry in the legend. None means its name, and "" means no entry.

    Several series may share an entry.
    """

    def columns(self) -> NDArray[np.float64]:
        """Return x, y, low and high as four rows, with NaN for missing values."""
        parts = [np.array(each, dtype=float) for each in (self.x, self.y, self.low, self.high)]
        return np.array(np.broadcast_arrays(*parts))


def has_intervals(series: Sequence[Series]) -> bool:
    """Check whether any point has a confidence interval, so that the caption can say so."""
    return any(np.isfinite(each.columns()[2]).any() for each in series)


@dataclass(frozen=True)
class Axis:
    """An axis, named in words and with its unit."""

    label: str
    limits: tuple[float, float] | None = None
    """The two ends of the axis. None means that they are chosen to fit the data."""
    is_log: bool = False
    is_whole: bool = False
    names: Sequence[str] = ()
    """The names on an axis of categories, which are placed at 0, 1, 2 and so on."""


@dataclass(frozen=True)
class HeatMap:
    """A grid of values that fills the axes, with row 0 at the bottom. NaN means unknown."""

    label: str
    values: NDArray[np.float64]
    colour: str = "#08306b"
    """The colour of the highest value. The lowest value is white."""
    has_colour_bar: bool = True
    limits: tuple[float, float] = (0, 1)
    """The values at the two ends of the colour scale."""
    marked: NDArray[np.bool_] | None = None
    """The cells that are drawn in shades of orange, to distinguish them from the others."""

    def pixels(self) -> NDArray[np.uint8]:
        """Return each cell's colour as red, green and blue. An unknown cell is yellow."""
        low, high = self.limits
        shares = ((self.values - low) / (high - low)).clip(0, 1)[..., None]
        shaded = _shades("#ffffff", self.colour, shares)
        if self.marked is not None:
            shaded = np.where(self.marked[..., None], _shades(*_MARKED, shares), shaded)
        return np.where(np.isnan(shaded), (255, 236, 160), shaded).astype(np.uint8)

    def scale(self) -> "HeatMap":
        """Make the colour bar, as a small heat map.

        If some cells are `marked`, the bar has a second column for their shades of orange.
        """
        columns = 1 if self.marked is None else 2
        shares = np.tile(np.linspace(0, 1, 64)[:, None], columns)
        return HeatMap("", shares, self.colour, marked=np.tile(np.arange(columns) == 1, (64, 1)))


def _shades(palest: str, darkest: str, shares: NDArray[np.float64]) -> NDArray[np.float64]:
    pale, dark = (np.array(list(bytes.fromhex(each[1:]))) for each in (palest, darkest))
    return np.asarray(pale + shares * (dark - pale))


@dataclass(frozen=True)
class Plot:
    """A figure, with its file name and its caption."""

    name: str
    caption: str
    x: Axis
    y: Axis
    series: Sequence[Series] = ()
    heat_map: HeatMap | None = None
    """A heat map to draw behind the series. Both axes must then have `limits`."""
    is_tall: bool = False

    def legend(self) -> dict[str, Style]:
        """Return the legend's entries, or none if there are too many to distinguish."""
        entries: dict[str, Style] = {}
        for each in self.series:
            if label := each.name if each.legend is None else each.legend:
                entries.setdefault(label, each.style)
        return entries if len(entries) <= MOST_NAMED_SERIES else {}

    def limits(self, which: Literal["x", "y"]) -> tuple[float, float]:
        """Return the ends of an axis: its given limits, or else a little beyond the data."""
        axis: Axis = getattr(self, which)
        if axis.names:
            return -0.5, len(axis.names) - 0.5
        if axis.limits:
            return axis.limits
        rows = [each.columns()[:1] if which == "x" else each.columns()[1:] for each in self.series]
        values = np.concatenate([[], *(each.ravel() for each in rows)])
        values = values[np.isfinite(values) & ((values > 0) | (not axis.is_log))]
        if not len(values):
            return 0.1, 1.0
        low, high = float(values.min()), float(values.max())
        if axis.is_log:
            return low / 1.3, high * 1.3
        margin = 0.05 * (high - low) or 0.05 * max(abs(high), 1)
        return low - (margin if low else 0), high + margin


def ticks(axis: Axis, low: float, high: float, most: int) -> dict[float, str]:
    """Choose up to `most` ticks at round values on an axis, each with its label.

    >>> ticks(Axis("Slot"), 0, 2400, most=4)
    {0: '0', 1000: '1,000', 2000: '2,000'}
    """
    if axis.names:
        return dict(enumerate(axis.names))
    if axis.is_log:
        powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        return {10.0**power: f"{10.0**power:g}" for power in powers[:: len(powers) // most + 1]}
    least_step = max((high - low) / most, axis.is_whole)
    unit = 10 ** math.floor(math.log10(least_step))
    step = next(unit * each for each in (1, 2, 5, 10) if unit * each >= least_step)
    decimals = max(0, -math.floor(math.log10(step)))
    multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return {step * each: f"{step * each:z,.{decimals}f}" for each in multiples}
