"""The text and tables of a sweep, shared by the terminal and the HTML report."""

from typing import Any

import numpy as np

from sdr_app.analysis.pairing import paired_difference
from sdr_app.analysis.sweep_result import (
    SweepResult,
    has_rates,
    is_allowed,
    ranked_replicas,
    ranking_figure,
)
from sdr_app.reports.run_text import Table, counted, figure, without_empty_columns

_FIGURES = {"net_throughput": " (net throughput)", "weighted_throughput": " (weighted by rate)"}


def method(result: SweepResult) -> str:
    """Explain how each point of the sweep was measured."""
    first, points = result.points[0], counted(len(result.points), "point")
    if result.of_runs and first.get("replicas", 1) > 1:
        runs = f"{first['replicas']} runs, with seeds that count up from {first['seed']}"
        return f"{points}, each the mean of {runs}. Every run has its own folder in runs/."
    if result.of_runs:
        return f"{points}, each from one run. Every run has its own folder in runs/."
    replicas = counted(first["replicas"], "simulated run")
    return f"{points}, each the mean of {replicas} on the same traffic (seed {first['seed']})."


def sweep_table(result: SweepResult) -> Table:
    """Make a table with a row for each point of a sweep.

    The columns `low` and `high` are the ends of the throughput's 99% confidence interval.
    """
    columns = {name: name for name in ("throughput", "low", "high", "theory", "collisions")}
    if any(map(has_rates, result.points)):
        columns["rate-weighted"] = "weighted_throughput"
    columns["net"] = "net_throughput"
    if any(point.get("interference") for point in result.points):
        columns["worst interference"] = "worst_interference"
        columns["mean interference"] = "interference"
    if result.y and result.y not in columns.values():
        columns[result.y] = result.y
    columns |= {name: name for name in ("predicted", "misses", "fairness", "jammed")}
    columns |= {"centralized": "centralized_myopic"}
    columns |= {"genie": "genie_bound", "Lagrangian": "lagrangian_bound"}
    rows = []
    for point in result.points:
        figures = [figure(point.get(key), ".4f") for key in columns.values()]
        verdict = point.get("verdict", "").replace("_", " ")
        rows.append([*(str(point[key]) for key in result.keys), *figures, verdict, _limit(point)])
    return without_empty_columns([[*result.keys, *columns, "verdict", "limit"], *rows])


def _limit(point: dict[str, Any]) -> str:
    if point.get("max_interference") is None:
        return ""
    return {True: "held", False: "exceeded", None: "unknown"}[point.get("holds_limit")]


def differences_table(result: SweepResult) -> Table:
    """Make a table of the differences in throughput between points that had the same traffic."""
    rows = [
        [
            result.label(result.points[each.of]),
            result.label(result.points[each.against]),
            f"{each.mean:+z.4f}",
            f"{each.low:+z.4f} to {each.high:+z.4f}",
        ]
        for each in result.differences
    ]
    return [["point", "against", "difference", "99% interval"], *rows]


def pairing(result: SweepResult) -> str:
    """Return the caption of the table of paired differences."""
    name = ranking_figure(result.points).replace("_", " ")
    return f"Differences in {name}, between replicas that have the same seed:"


def best_point(result: SweepResult) -> str:
    """Write a sentence that names the sweep's best point, and says if it may be best by chance."""
    if not (best := result.best):
        return "There is no best point, because no point is known to meet the limit on interference"
    where = result.label(best)
    if "samples" in result.keys and best.get("sensing_ms"):
        where += f", sensing for {best['sensing_ms']:g} ms"
    name = ranking_figure(result.points)
    highest = f"{figure(best[name], '.4f')}{_FIGURES.get(name, '')} at {where}{_harm(best)}"
    if (rivals := _rivals(result, best, name)) is None:
        return f"Highest: {highest}; confidence intervals are missing, so its lead may be chance"
    if rivals:
        return (
            f"No clear best: the highest is {highest}, but {counted(rivals, 'other point')} "
            "may be as good, because the confidence intervals overlap"
        )
    return f"Best: {highest}"


def _harm(point: dict[str, Any]) -> str:
    """Describe the interference or the collisions that a point causes to the primary users."""
    if limit := point.get("max_interference"):
        worst = point["worst_interference"]
        return f" (worst interference {worst:.4f}, within the limit of {limit:g})"
    if collisions := point.get("collisions"):
        return f" (with {collisions:.4f} collisions per slot; no limit on interference was set)"
    return ""


def _rivals(result: SweepResult, best: dict[str, Any], name: str) -> int | None:
    """Count the sweep's other points that may really be as good as the best point.

    Only points within the limit on interference count. A point is ruled out if its confidence
    interval does not overlap the best point's, or if a comparison on the same traffic shows that it
    is worse. Return None if a confidence interval is unknown.
    """
    values = ranked_replicas(result.points, result.replicas or [None] * len(result.points))
    low, rivals = interval_of(best, name)[0], 0
    for point, own in zip(result.points, values, strict=True):
        if point is not best and is_allowed(point):
            high = interval_of(point, name)[1]
            if np.isnan([low, high]).any():
                return None
            paired = paired_difference(own, values[result.points.index(best)])
            rivals += high >= low and not (paired and paired[2] < 0)
    return None if np.isnan(low) else rivals


def interval_of(point: dict[str, Any], name: str) -> tuple[float, float]:
    """Return the 99% confidence interval of a sweep point's throughput.

    `name` is the kind of throughput, such as `net_throughput`. Both ends are NaN if the interval is
    unknown.
    """
    keys = ("weighted_low", "weighted_high") if has_rates(point) else ("low", "high")
    scale = point.get("data_share", 1) if name == "net_throughput" else 1
    low, high = np.array([point.get(key) for key in keys], float) * scale
    return float(low), float(high)
