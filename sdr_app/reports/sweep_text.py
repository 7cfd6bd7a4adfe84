"""A sweep in words, for the terminal and the page alike."""

from typing import Any

import numpy as np

from sdr_app.analysis.sweep_result import SweepResult, has_rates, ranking_figure
from sdr_app.reports.run_text import Table, counted, figure, without_empty_columns

_FIGURES = {"net_throughput": " (net throughput)", "weighted_throughput": " (weighted by rate)"}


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
    if any(map(has_rates, result.points)):
        columns["by rate"] = "weighted_throughput"
    columns["net"] = "net_throughput"
    if any(point.get("interference") for point in result.points):
        columns["interference"] = "interference"
    columns |= {name: name for name in ("predicted", "misses", "fairness", "jammed")}
    columns |= {"centralized": "centralized_myopic"}
    columns |= {"genie": "genie_bound", "Lagrangian": "lagrangian_bound"}
    rows = []
    for point in result.points:
        figures = [figure(point.get(key), ".4f") for key in columns.values()]
        verdict = point.get("verdict", "").replace("_", " ")
        rows.append([*(str(point[key]) for key in result.keys), *figures, verdict])
    return without_empty_columns([[*result.keys, *columns, "verdict"], *rows])


def best_point(result: SweepResult) -> str:
    """Say where the most data was carried, and whether that is more than noise."""
    best = result.best
    where = ", ".join(f"{key} {best[key]}" for key in result.keys)
    if "samples" in result.keys and not result.of_runs:
        where += f", sensing for {best['sensing_ms']:g} ms"
    name = ranking_figure(result.points)
    highest = f"{figure(best[name], '.4f')}{_FIGURES.get(name, '')} at {where}"
    intervals = [interval_of(point, name) for point in result.points if point != best]
    if np.isnan([interval_of(best, name), *intervals]).any():
        return f"Highest: {highest}; without intervals, that may be chance"
    if rivals := sum(high >= interval_of(best, name)[0] for _, high in intervals):
        return (
            f"No clear best: the highest is {highest}, but its interval overlaps "
            f"{'that of 1 other point' if rivals == 1 else f'those of {rivals} other points'}"
        )
    return f"Best: {highest}"


def interval_of(point: dict[str, Any], name: str) -> tuple[float, float]:
    """Give the 99% interval of a point's `ranking_figure`, or NaN if that is not known."""
    keys = ("weighted_low", "weighted_high") if has_rates(point) else ("low", "high")
    scale = point.get("data_share", 1) if name == "net_throughput" else 1
    low, high = np.array([point.get(key) for key in keys], float) * scale
    return float(low), float(high)
