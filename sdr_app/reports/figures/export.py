"""Save figures for a paper: each as a picture, as a table of its numbers, and with its caption."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from sdr_app.reports.figures.plot import Plot
from sdr_app.runlog.files import write_whole
from sdr_app.text_files import as_cell, storable


def export(plots: Iterable[Plot], folder: Path, format: str, size: str = "page") -> Path:
    """Save figures in the subfolder `figures` of `folder`, and return that subfolder's path."""
    (folder := folder / "figures").mkdir(exist_ok=True)
    for plot in plots:
        save_picture(plot, folder / f"{plot.name}.{format}", size)
        rows = (map(as_cell, row) for row in _rows(plot))
        csv.writer(table := io.StringIO(), lineterminator="\n").writerows(rows)
        write_whole(folder / f"{plot.name}.csv", storable(table.getvalue()))
        write_whole(folder / f"{plot.name}.txt", storable(plot.caption))
    return folder


def save_picture(plot: Plot, path: Path, size: str = "page") -> None:
    """Draw a plot in the format that the path's extension names."""
    from sdr_app.reports.figures.printing import draw  # matplotlib is slow to import.

    write_whole(path, draw(plot, path.suffix[1:], size))


def _rows(plot: Plot) -> Iterator[list[str]]:
    """Yield a CSV row for each point of each series, and for the centre of each heat map cell."""
    heat_map = plot.heat_map
    yield ["series", plot.x.label, plot.y.label, "low", "high", *["value"] * bool(heat_map)]
    for series in plot.series:
        for x, *others in series.columns().T.tolist():
            place = plot.x.names[round(x)] if plot.x.names else _cell(x)
            yield [series.name, place, *map(_cell, others), *[""] * bool(heat_map)]
    if heat_map:
        (left, right), (bottom, top) = plot.limits("x"), plot.limits("y")
        rows, columns = heat_map.values.shape
        for (row, column), value in np.ndenumerate(heat_map.values):
            x = left + (column + 0.5) * (right - left) / columns
            y = bottom + (row + 0.5) * (top - bottom) / rows
            yield [heat_map.label, _cell(x), _cell(y), "", "", _cell(value)]


def _cell(value: float) -> str:
    return f"{value:.10g}" if math.isfinite(value) else ""
