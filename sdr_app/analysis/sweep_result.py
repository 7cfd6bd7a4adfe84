"""What a sweep found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sdr_app.analysis.pairing import PairedDifference, paired_difference
from sdr_app.analysis.regret import Regret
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
    best: dict[str, Any] | None
    """The point with the highest `ranking_figure`, of those that hold any `max_interference`."""
    resumed: int
    """How many points an earlier attempt had finished."""
    notes: list[str]
    readings: tuple[Reading, ...] = ()
    """What the file of its traffic was taken for."""
    fixed: dict[str, str] = field(default_factory=dict)
    """The settings that are the same at every point."""
    y: str | None = None
    """The column to plot, if not the `ranking_figure`."""
    replicas: list[Sequence[float] | None] = field(default_factory=list)
    """For each point, each replica's throughput, weighted by any rates."""
    differences: list[PairedDifference] = field(default_factory=list)
    regret: list[Regret | None] = field(default_factory=list)
    """For each point, if the policy is varied."""
    versions: dict[str, str] = field(default_factory=dict)
    """Of the software that finished the last point. An earlier release recorded none."""

    @property
    def of_runs(self) -> bool:
        """Whether the points are runs on a radio, and not simulations."""
        return "verdict" in self.points[0]

    def label(self, point: dict[str, Any]) -> str:
        """Name a point by the settings that were varied."""
        return ", ".join(f"{key} {point[key]}" for key in self.keys)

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
            "best": self.label(self.best) if self.best else "none holds the limit",
            "throughput": self.best["throughput"] if self.best else None,
            "notes": len(self.notes) or None,
            "folder": self.folder,
        }


def is_allowed(point: dict[str, Any]) -> bool:
    """Tell whether a point is known to hold its limit on interference, or has none."""
    return point.get("max_interference") is None or bool(point.get("holds_limit"))


def best_of(points: list[dict[str, Any]]) -> dict[str, Any] | None:
    """Pick the point that carries most data, of those that are allowed."""
    figure = ranking_figure(points)
    return max(filter(is_allowed, points), key=lambda point: point[figure] or 0, default=None)


def ranked_replicas(
    points: list[dict[str, Any]], replicas: list[Sequence[float] | None]
) -> list[list[float] | None]:
    """Turn each replica's throughput into its `ranking_figure`."""
    is_net = ranking_figure(points) == "net_throughput"
    return [
        [value * (point["data_share"] if is_net else 1) for value in values] if values else None
        for point, values in zip(points, replicas, strict=True)
    ]


def differences_of(
    points: list[dict[str, Any]], keys: list[str], replicas: list[Sequence[float] | None]
) -> list[PairedDifference]:
    """Compare each policy with the first at its settings, or else each point with the best."""
    values, best = ranked_replicas(points, replicas), best_of(points)
    others = [key for key in keys if key.partition(".")[0] != "policy"]
    firsts: dict[tuple[str, ...], int] = {}
    found = []
    for index, point in enumerate(points):
        against = firsts.setdefault(tuple(point[key] for key in others), index)
        if others == keys:
            against = points.index(best) if best else 0
        if index != against and (ends := paired_difference(values[index], values[against])):
            found.append(PairedDifference(index, against, *ends))
    return found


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
