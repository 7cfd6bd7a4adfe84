"""A sweep in words, for the terminal and the page alike."""

import math
from typing import Any

import numpy as np

from sdr_app.analysis.sweep_result import SweepResult
from sdr_app.reports.run_text import Table, counted, figure, without_empty_columns


def is_net(result: SweepResult) -> bool:
    """Tell whether channel rates or the time spent sensing make the net throughput differ."""
    return any(point["net_throughput"] != point["throughput"] for point in result.points)


def method(result: SweepResult) -> str:
    """Say what each point is."""
    first, points = result.points[0], counted(len(result.points), "point")
    if result.of_runs:
        return f"{points}, each of them one run with its own folder under runs."
    replicas = counted(first["replicas"], "simulated run")
    return f"{points}, each the mean of {replicas} on the same traffic (seed {first['seed']})."


def sweep_table(result: SweepResult) -> Table:
    """Tabulate a sweep, one point to a row. `low` and `high` are its 99% interval."""
    columns = {name: name for name in ("throughput", "low", "high", "theory", "collisions")}
    if is_net(result):
        columns["net"] = "net_throughput"
    columns |= {
        name: name for name in ("interference", "predicted", "misses", "fairness", "jammed")
    }
    columns |= {"centralized": "centralized_myopic"}
    columns |= {"genie": "genie_bound", "Lagrangian": "lagrangian_bound"}
    rows = []
    for point in result.points:
        figures = [figure(point.get(key), ".4f") for key in columns.values()]
        verdict = point.get("verdict", "").replace("_", " ")
        rows.append([*(str(point[key]) for key in result.keys), *figures, verdict])
    return without_empty_columns([[*result.keys, *columns, "verdict"], *rows])


def best_point(result: SweepResult) -> str:
    """Say where the net throughput was highest, and whether that is more than noise."""
    best = result.best
    where = ", ".join(f"{key} {best[key]}" for key in result.keys)
    if "samples" in result.keys and not result.of_runs:
        where += f", sensing for {best['sensing_ms']:g} ms"
    net = " (net throughput)" * is_net(result)
    highest = f"{figure(best['net_throughput'], '.4f')}{net} at {where}"
    intervals = [net_interval(point) for point in result.points if point != best]
    if np.isnan([net_interval(best), *intervals]).any():
        return f"Highest: {highest}; without intervals, that may be chance"
    if rivals := sum(high >= net_interval(best)[0] for _, high in intervals):
        return (
            f"No clear best: the highest is {highest}, but its interval overlaps "
            f"{'that of 1 other point' if rivals == 1 else f'those of {rivals} other points'}"
        )
    return f"Best: {highest}"


def has_rates(point: dict[str, Any]) -> bool:
    """Tell whether a point's successes are weighted by their channels' rates."""
    if "weighted_throughput" in point:
        return bool(point["weighted_throughput"] != point["throughput"])
    unweighted = (point["throughput"] or 0) * point.get("data_share", 1)
    return not math.isclose(point["net_throughput"] or 0, unweighted)


def net_interval(point: dict[str, Any]) -> tuple[float, float]:
    """Give the 99% interval of a point's net throughput, or NaN if that is not known."""
    keys = ("weighted_low", "weighted_high") if has_rates(point) else ("low", "high")
    low, high = np.array([point.get(key) for key in keys], float) * point.get("data_share", 1)
    return float(low), float(high)
