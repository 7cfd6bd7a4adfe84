"""What a sweep found."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sdr_app.analysis.shown import Columns, Shown, as_columns
from sdr_app.text_files import from_cell
from sensing.files.reading import Reading


@dataclass(frozen=True, repr=False)
class SweepResult(Shown):
    """The finished points of a sweep, and the best of them."""

    folder: Path
    keys: list[str]
    """The settings that were varied."""
    points: list[dict[str, Any]]
    """The rows of sweep.csv."""
    best: dict[str, Any]
    """The point with the highest `ranking_figure`."""
    resumed: int
    """How many points an earlier attempt had finished."""
    notes: list[str]
    readings: tuple[Reading, ...] = ()
    """What the file of its traffic was taken for."""
    fixed: dict[str, str] = field(default_factory=dict)
    """The settings that are the same at every point."""

    @property
    def of_runs(self) -> bool:
        """Whether the points are runs on a radio, and not simulations."""
        return "verdict" in self.best

    def columns(self) -> Columns:
        """Give the points, with a varied setting as numbers if all its values are."""
        columns = as_columns(self.points)
        for key in self.keys:
            values = [from_cell(str(label)) for label in columns[key]]
            if not any(isinstance(value, str) for value in values):
                columns[key] = values
        return columns

    def _essentials(self) -> dict[str, object]:
        return {
            "points": len(self.points),
            "best": ", ".join(f"{key} {self.best[key]}" for key in self.keys),
            "throughput": self.best["throughput"],
            "notes": len(self.notes) or None,
            "folder": self.folder,
        }


def ranking_figure(points: list[dict[str, Any]]) -> str:
    """Name the simplest figure that puts the points in the order of their net throughput."""
    shares_differ = len({point.get("data_share") for point in points}) > 1
    if shares_differ and any(point["net_throughput"] is not None for point in points):
        return "net_throughput"
    if not any(map(has_rates, points)):
        return "throughput"
    return "weighted_throughput" if "weighted_throughput" in points[0] else "net_throughput"


def has_rates(point: dict[str, Any]) -> bool:
    """Tell whether a point's successes are weighted by their channels' rates."""
    if "weighted_throughput" in point:
        return point["weighted_throughput"] not in (None, point["throughput"])
    unweighted = (point["throughput"] or 0) * point.get("data_share", 1)
    net = point["net_throughput"]
    return net is not None and not math.isclose(net, unweighted)
