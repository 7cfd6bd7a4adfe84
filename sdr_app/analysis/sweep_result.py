"""The results of a sweep."""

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
    """The results of a sweep: each finished point (one combination of settings), and the best."""

    folder: Path
    """The path of the sweep's folder."""
    keys: list[str]
    """The keys of the settings that were varied."""
    points: list[dict[str, Any]]
    """The rows of sweep.csv: for each point, its varied settings and its results, by name."""
    best: dict[str, Any] | None
    """The point (one combination of the varied settings) that carries the most data.

    If `max_interference` is set, only points that are known to be within that limit are considered.
    None if there is no such point. `ranking_figure` names the column that is compared.
    """
    resumed: int
    """The number of points that an earlier attempt at this sweep had already finished."""
    notes: list[str]
    """What was assumed, and other remarks, in words."""
    readings: tuple[Reading, ...] = ()
    """How the `traffic` file was interpreted, if there is such a file."""
    fixed: dict[str, str] = field(default_factory=dict)
    """The settings that are the same at every point, by key, with their values as text."""
    y: str | None = None
    """The name of the column to plot. None means the throughput that the points are ranked by."""
    replicas: list[Sequence[float] | None] = field(default_factory=list)
    """For each point of the sweep, the throughput of each of its replicas.

    If the channels have data rates (`rates`), each successful slot is weighted by its channel's
    rate. An entry is None if that point's replicas were not kept.
    """
    differences: list[PairedDifference] = field(default_factory=list)
    """The differences in throughput between points of the sweep that had the same traffic.

    The kind of throughput is the one that the points are ranked by.

    If the policy is varied, each policy is compared with the first policy at the same settings.
    Otherwise each point is compared with the best point.
    """
    regret: list[Regret | None] = field(default_factory=list)
    """For each point, how far its policy falls behind the baselines (see `Regret`).

    It is computed only if the sweep varies the policy. An entry is None if it was not computed for
    that point.
    """
    versions: dict[str, str] = field(default_factory=dict)
    """The versions of the software that finished the last point. Empty if none were recorded."""

    @property
    def of_runs(self) -> bool:
        """Whether the points are runs on a radio, and not simulations."""
        return "verdict" in self.points[0]

    def label(self, point: dict[str, Any]) -> str:
        """Return a point's name, which is made of the varied settings and their values."""
        return ", ".join(f"{key} {point[key]}" for key in self.keys)

    def columns(self) -> Columns:
        """Return the sweep's results as a table, with a row for each point.

        A varied setting's column contains numbers if all of its values are numbers, and otherwise
        text.
        """
        columns = as_columns(self.points)
        for key in self.keys:
            values = [from_cell(str(label)) for label in columns[key]]
            if not any(isinstance(value, str) for value in values):
                columns[key] = values
        return columns

    def _essentials(self) -> dict[str, object]:
        return {
            "points": len(self.points),
            "best": self.label(self.best)
            if self.best
            else "no point is known to be within the limit on interference",
            "throughput": self.best["throughput"] if self.best else None,
            "notes": len(self.notes) or None,
            "folder": self.folder,
        }


def is_allowed(point: dict[str, Any]) -> bool:
    """Check whether a sweep's point may be chosen as the best.

    It may if it has no limit on interference, or is known to be within its limit.
    """
    return point.get("max_interference") is None or bool(point.get("holds_limit"))


def best_of(points: list[dict[str, Any]]) -> dict[str, Any] | None:
    """Return the sweep's point that carries the most data, within any limit on interference.

    Return None if no point is known to be within its limit.
    """
    figure = ranking_figure(points)
    return max(filter(is_allowed, points), key=lambda point: point[figure] or 0, default=None)


def ranked_replicas(
    points: list[dict[str, Any]], replicas: list[Sequence[float] | None]
) -> list[list[float] | None]:
    """Convert each replica's throughput to the kind by which the sweep's points are ranked.

    This changes the values only if the points are ranked by net throughput.
    """
    is_net = ranking_figure(points) == "net_throughput"
    return [
        [value * (point["data_share"] if is_net else 1) for value in values] if values else None
        for point, values in zip(points, replicas, strict=True)
    ]


def differences_of(
    points: list[dict[str, Any]], keys: list[str], replicas: list[Sequence[float] | None]
) -> list[PairedDifference]:
    """Compute the paired differences between points.

    If the policy is varied, each policy is compared with the first policy at the same settings.
    Otherwise each point is compared with the best point.
    """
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
    """Return the name of the column by which a sweep's points are ranked.

    It is `net_throughput` if the points transmit for different shares of the slot. Otherwise a
    simpler column gives the same order: `weighted_throughput` if the channels have data rates, or
    else `throughput`.
    """
    shares_differ = len({point.get("data_share") for point in points}) > 1
    if shares_differ and any(point["net_throughput"] is not None for point in points):
        return "net_throughput"
    if not any(map(has_rates, points)):
        return "throughput"
    return "weighted_throughput" if "weighted_throughput" in points[0] else "net_throughput"


def has_rates(point: dict[str, Any]) -> bool:
    """Check whether a sweep's point weights its successful slots by the channels' data rates."""
    if "weighted_throughput" in point:
        return point["weighted_throughput"] not in (None, point["throughput"])
    unweighted = (point["throughput"] or 0) * point.get("data_share", 1)
    net = point["net_throughput"]
    return net is not None and not math.isclose(net, unweighted)
