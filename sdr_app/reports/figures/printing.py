"""Draw a `Plot` for print, with matplotlib."""

import io
import re
import warnings
from typing import Any, Literal

import matplotlib
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sdr_app.reports.figures.plot import FILL_OPACITY, INK, HeatMap, Plot, Series, Style, ticks
from sdr_app.reports.messages import printable, warn

_WIDTHS_IN = {"column": 3.5, "page": 7.16}  # The widths in an IEEE paper.
_LETTER_IN, _HANDLE_IN, _ROW_IN = 0.058, 0.5, 0.16
_STYLE: Any = {
    "text.parse_math": False,  # A label with dollar signs is plain text, not a formula.
    "svg.hashsalt": "sdr-app",
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3 fonts.
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "legend.handlelength": 3,
    "legend.columnspacing": 1,
}


def draw(plot: Plot, format: str, size: str = "page") -> bytes:
    """Draw a plot as a `pdf`, `svg` or `png` file, one `column` or one `page` wide."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        undated: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
        figure_of(plot, size).savefig(buffer := io.BytesIO(), format=format, metadata=undated)
    codes = re.findall(r"Glyph (\d+)", " ".join(str(each.message) for each in caught))
    if lacking := " ".join(dict.fromkeys(chr(int(code)) for code in codes)):
        warn(
            f"The font lacks {lacking}, so the figure {plot.name} shows boxes instead. Remove "
            "those characters from your names and labels, or set font.family in your matplotlibrc "
            "to a font that has them.",
            label="Warning",
        )
    return buffer.getvalue()


def figure_of(plot: Plot, size: str) -> Figure:
    """Lay out a plot. The legend goes above the axes, where it cannot hide any data."""
    width_in, entries = _WIDTHS_IN[size], plot.legend()
    entry_in = _HANDLE_IN + _LETTER_IN * max(map(len, entries), default=0)
    columns = max(1, int((width_in - 0.3) / entry_in))
    height_in = (2.3 if size == "column" else 2.6) * (1.25 if plot.is_tall else 1)
    height_in += _ROW_IN * -(-len(entries) // columns)
    figure = Figure(figsize=(width_in, height_in), dpi=300, layout="constrained")
    axes = figure.add_subplot()
    if plot.heat_map:
        _draw_heat_map(axes, plot, plot.heat_map)
    for series in plot.series:
        _draw_series(axes, series)
    _draw_axis(axes, plot, "x", most_ticks=round(1.5 * width_in))
    _draw_axis(axes, plot, "y", most_ticks=7)
    if entries:
        handles, labels = list(map(_handle, entries.values())), list(map(printable, entries))
        axes.legend(handles, labels, loc="lower right", bbox_to_anchor=(1, 1), ncols=columns)
    return figure


def _draw_axis(axes: Axes, plot: Plot, which: Literal["x", "y"], most_ticks: int) -> None:
    axis, limits = getattr(plot, which), plot.limits(which)
    scale = "log" if axis.is_log else "linear"
    axes.set(**{f"{which}scale": scale, f"{which}lim": limits, f"{which}label": axis.label})
    places, drawn = ticks(axis, *limits, most_ticks), getattr(axes, f"{which}axis")
    is_crowded = sum(map(len, axis.names)) > 7 * most_ticks
    slant = {"rotation": 35, "ha": "right"} if is_crowded else {}
    drawn.set_ticks(list(places), list(map(printable, places.values())), **slant)
    drawn.set_minor_formatter("")


def _line(style: Style) -> dict[str, Any]:
    return {
        "color": style.colour,
        "linestyle": "none" if style.line is None else (0, style.line) if style.line else "-",
        "linewidth": style.weight,
        "marker": style.marker or "none",
        "markersize": (5 if style.marker in ("x", "+") else 3.5) * style.weight,
        "markeredgewidth": 0.8 * min(style.weight, 1),
        "fillstyle": "none" if style.is_hollow else "full",
    }


def _fill(style: Style) -> dict[str, Any]:
    return {"color": style.colour, "alpha": FILL_OPACITY[style.fill or "band"], "linewidth": 0}


def _handle(style: Style) -> Patch | Line2D:
    return Patch(**_fill(style)) if style.fill else Line2D([], [], **_line(style))


def _draw_series(axes: Axes, series: Series) -> None:
    (x, y, low, high), style = series.columns(), series.style
    if style.fill == "band":
        axes.fill_between(x, low, high, **_fill(style))
        return
    if style.fill == "bars":
        axes.bar(x, y, **_fill(style))
    else:
        axes.plot(x, y, **_line(style))
    if series.low is not None:
        axes.vlines(x, low, high, color=INK if style.fill else style.colour, linewidth=0.7)


def _draw_heat_map(axes: Axes, plot: Plot, heat_map: HeatMap) -> None:
    extent = (*plot.limits("x"), *plot.limits("y"))
    pixels = heat_map.pixels()
    axes.imshow(pixels, extent=extent, origin="lower", aspect="auto", interpolation="none")
    if heat_map.has_colour_bar:
        colours = LinearSegmentedColormap.from_list("", ["white", heat_map.colour])
        scale = ScalarMappable(Normalize(*heat_map.limits), colours)
        bar = axes.figure.colorbar(scale, ax=axes, label=heat_map.label, pad=0.02).ax
        if heat_map.marked is not None:
            pixels, extent = heat_map.scale().pixels(), (0, 1, *heat_map.limits)
            bar.imshow(
                pixels,
                extent=extent,
                origin="lower",
                aspect="auto",
                interpolation="nearest",
                zorder=2,
            )
