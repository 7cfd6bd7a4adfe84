"""Draw a `Plot` as SVG, for report.html.

Figures for print are drawn by matplotlib, but reports are not. Every run writes a report, and just
importing matplotlib takes about as long as the default run's 10,000 slots.
"""

import base64
import math
import struct
import zlib
from collections.abc import Iterator
from html import escape

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdr_app.reports.figures.plot import FILL_OPACITY, INK, HeatMap, Plot, Series, Style, ticks
from sdr_app.reports.messages import printable

_WIDTH, _LEFT, _BOTTOM, _ROW, _LETTER = 760, 68, 44, 18, 6.8  # In pixels.
_MARKERS = {
    "o": "m-3,0a3,3 0 1,0 6,0a3,3 0 1,0 -6,0",
    "s": "m-2.7,-2.7h5.4v5.4h-5.4z",
    "^": "m0,-3.6l3.4,6h-6.8z",
    "v": "m0,3.6l3.4,-6h-6.8z",
    "D": "m0,-3.6l3.6,3.6l-3.6,3.6l-3.6,-3.6z",
    "x": "m-3,-3l6,6m0,-6l-6,6",
    "+": "m-4,0h8m-4,-4v8",
}
_Floats = NDArray[np.float64]


def data_uri(plot: Plot) -> str:
    """Draw a plot, and return it as a data URI to embed in an HTML page."""
    return f"data:image/svg+xml;base64,{base64.b64encode(_Drawing(plot).svg().encode()).decode()}"


class _Drawing:
    """Lays out one plot: the legend on top, the axes under it, and any colour bar at the right."""

    def __init__(self, plot: Plot) -> None:
        self._plot = plot
        self._legend, rows = _legend(plot.legend())
        has_bar = plot.heat_map and plot.heat_map.has_colour_bar
        self._top, self._right = 10 + _ROW * rows, _WIDTH - (88 if has_bar else 24)
        self._bottom = self._top + (340 if plot.is_tall else 220)
        self._x_limits, self._y_limits = plot.limits("x"), plot.limits("y")

    def svg(self) -> str:
        plot, height = self._plot, self._bottom + _BOTTOM
        box = _box(_LEFT, self._top, self._right - _LEFT, self._bottom - self._top)
        padded = _box(
            _LEFT - 4, self._top - 4, self._right - _LEFT + 8, self._bottom - self._top + 8
        )
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" {_box(0, 0, _WIDTH, height)} '
            f'viewBox="0 0 {_WIDTH} {height}" fill="{INK}" '
            'font-family="sans-serif" font-size="12">',
            f'<clipPath id="axes"><rect {padded}/></clipPath>',
            *self._legend,
            *(self._heat_map(plot.heat_map, box) if plot.heat_map else ()),
            *self._axes(),
            '<g clip-path="url(#axes)">',
            *(part for series in plot.series for part in self._series(series)),
            "</g></svg>",
        ]
        return "\n".join(parts)

    def _x(self, values: ArrayLike) -> _Floats:
        return _LEFT + (self._right - _LEFT) * _share(values, self._x_limits, self._plot.x.is_log)

    def _y(self, values: ArrayLike) -> _Floats:
        share = _share(values, self._y_limits, self._plot.y.is_log)
        return self._bottom - (self._bottom - self._top) * share

    def _axes(self) -> Iterator[str]:
        plot, lines = self._plot, f"M{_LEFT},{self._top}V{self._bottom}H{self._right}"
        for value, label in ticks(plot.x, *self._x_limits, most=10).items():
            lines += f"M{(x := float(self._x(value))):.1f},{self._bottom}v4"
            yield _text(label, x, self._bottom + 17)
        for value, label in ticks(plot.y, *self._y_limits, most=8).items():
            lines += f"M{_LEFT},{(y := float(self._y(value))):.1f}h-4"
            yield _text(label, _LEFT - 7, y + 4, "end")
        yield f'<path d="{lines}" fill="none" stroke="{INK}"/>'
        yield _text(plot.x.label, (_LEFT + self._right) / 2, self._bottom + 37)
        yield _upright_text(plot.y.label, 14, (self._top + self._bottom) / 2)

    def _series(self, series: Series) -> Iterator[str]:
        columns, style = series.columns(), series.style
        x, (y, low, high) = self._x(columns[0]), self._y(columns[1:])
        if style.fill == "band":
            yield _filled(_through(np.r_[x, x[::-1]], np.r_[low, high[::-1]]), style)
            return
        if style.fill == "bars":
            width, base = 0.8 * float(self._x(1) - self._x(0)), self._bottom
            bars = (
                f"M{a - width / 2:.1f},{base}V{b:.1f}h{width:.1f}V{base}" for a, b in _known(x, y)
            )
            yield _filled("".join(bars), style)
        elif style.line is not None:
            yield _line(_through(x, y), style)
        if whiskers := "".join(f"M{a:.1f},{b:.1f}V{c:.1f}" for a, b, c in _known(x, low, high)):
            yield _line(whiskers, Style(INK if style.fill else style.colour, weight=0.8))
        yield from (_marker(a, b, style) for a, b in _known(x, y) if style.marker)

    def _heat_map(self, heat_map: HeatMap, box: str) -> Iterator[str]:
        yield _image(heat_map, box)
        if heat_map.has_colour_bar:
            left, height = self._right + 12, self._bottom - self._top
            yield _image(heat_map.scale(), bar := _box(left, self._top, 12, height))
            yield f'<rect {bar} fill="none" stroke="{INK}" stroke-width="0.5"/>'
            for share in (0, 0.5, 1):
                value = np.interp(share, (0, 1), heat_map.limits)
                yield _text(f"{value:.1f}", left + 17, self._bottom - share * height + 4, "start")
            yield _upright_text(heat_map.label, _WIDTH - 12, self._top + height / 2)


def _legend(entries: dict[str, Style]) -> tuple[list[str], int]:
    """Lay out the legend in rows. Return its SVG elements, and the number of rows."""
    parts, x, rows = [], math.inf, 0
    for label, style in entries.items():
        if x + (width := 50 + _LETTER * len(label)) > _WIDTH:
            x, rows = _LEFT, rows + 1
        y = _ROW * rows - 9
        if style.fill:
            parts.append(_filled(f"M{x},{y - 5}h28v10h-28z", style))
        elif style.line is not None:
            parts.append(_line(f"M{x},{y}h28", style))
        parts += [_marker(x + 14, y, style)] if style.marker else []
        parts.append(_text(label, x + 33, y + 4, "start"))
        x += width
    return parts, rows


def _share(values: ArrayLike, limits: tuple[float, float], is_log: bool) -> _Floats:
    """Return each value's position along an axis, from 0 at one end to 1 at the other."""
    places, (low, high) = np.asarray(values, dtype=float), limits
    if is_log:
        places, low, high = np.log(np.maximum(places, 1e-30)), math.log(low), math.log(high)
    return np.asarray(((places - low) / (high - low)).clip(-100, 100))


def _known(*columns: _Floats) -> list[list[float]]:
    rows = np.array(columns).T
    known: list[list[float]] = rows[np.isfinite(rows).all(axis=1)].tolist()
    return known


def _through(x: _Floats, y: _Floats) -> str:
    """Return an SVG path through the points, with a break wherever a point is missing."""
    steps, pen = [], "M"
    for a, b in zip(x.tolist(), y.tolist(), strict=True):
        steps.append(f"{pen}{a:.1f},{b:.1f}" if math.isfinite(a + b) else "")
        pen = "L" if steps[-1] else "M"
    return "".join(steps)


def _line(path: str, style: Style) -> str:
    width = 1.5 * style.weight
    dashes = " ".join(f"{width * each:.1f}" for each in style.line or ()) or "none"
    stroke = f'stroke="{style.colour}" stroke-width="{width:.1f}" stroke-dasharray="{dashes}"'
    return f'<path d="{path}" fill="none" {stroke}/>'


def _filled(path: str, style: Style) -> str:
    opacity = FILL_OPACITY[style.fill or "band"]
    return f'<path d="{path}" fill="{style.colour}" fill-opacity="{opacity}"/>'


def _marker(x: float, y: float, style: Style) -> str:
    place = f"translate({x:.1f},{y:.1f}) scale({style.weight:g})"
    fill, width = "none" if style.is_hollow else style.colour, 1 / max(style.weight, 1)
    paint = f'fill="{fill}" stroke="{style.colour}" stroke-width="{width:.2f}"'
    return f'<path d="{_MARKERS[style.marker or "o"]}" transform="{place}" {paint}/>'


def _text(text: str, x: float, y: float, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(printable(text))}</text>'


def _upright_text(text: str, x: float, y: float) -> str:
    return f'<g transform="rotate(-90,{x},{y})">{_text(text, x, y)}</g>'


def _box(x: float, y: float, width: float, height: float) -> str:
    return f'x="{x}" y="{y}" width="{width}" height="{height}"'


def _image(heat_map: HeatMap, box: str) -> str:
    """Embed the cells as a PNG with one pixel per cell, which is far smaller than SVG shapes."""

    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    rows = heat_map.pixels()[::-1]
    header = b"IHDR" + struct.pack(">II5B", rows.shape[1], len(rows), 8, 2, 0, 0, 0)
    data = b"IDAT" + zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows))
    png = base64.b64encode(b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(data) + chunk(b"IEND"))
    look = 'preserveAspectRatio="none" style="image-rendering:pixelated"'
    return f'<image {box} {look} href="data:image/png;base64,{png.decode()}"/>'
