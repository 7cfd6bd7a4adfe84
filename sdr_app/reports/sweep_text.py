"""A sweep in words, for the terminal and the page alike."""

from sdr_app.analysis.sweep_result import SweepResult
from sdr_app.reports.run_text import Table, figure, without_empty_columns


def sweep_table(result: SweepResult) -> Table:
    """Tabulate a sweep, one point to a row."""
    columns = {name: name for name in ("throughput", "low", "high", "collisions")}
    if any(point["net_throughput"] != point["throughput"] for point in result.points):
        columns["net"] = "net_throughput"
    columns |= {"fairness": "fairness", "jammed": "jammed", "centralized": "centralized_myopic"}
    columns |= {"genie": "genie_bound", "Lagrangian": "lagrangian_bound"}
    rows = []
    for point in result.points:
        figures = [figure(point.get(key), ".4f") for key in columns.values()]
        rows.append([*(str(point[key]) for key in result.keys), *figures])
    return without_empty_columns([[*result.keys, *columns], *rows])


def best_point(result: SweepResult) -> str:
    """Say where the net throughput was highest."""
    where = ", ".join(f"{key} {result.best[key]}" for key in result.keys)
    sensing = f", sensing for {result.best['sensing_ms']:g} ms" if "samples" in result.keys else ""
    return f"Best: {result.best['net_throughput']:.4f} at {where}{sensing}"
