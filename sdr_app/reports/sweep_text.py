"""A sweep in words, for the terminal and the page alike."""

from sdr_app.analysis.sweep_result import SweepResult
from sdr_app.reports.run_text import Table, figure, without_empty_columns


def sweep_table(result: SweepResult) -> Table:
    columns = {name: name for name in ("throughput", "low", "high", "collisions")}
    if any(point["net_throughput"] != point["throughput"] for point in result.points):
        columns["net"] = "net_throughput"
    columns |= {"genie": "genie_bound", "Lagrangian": "lagrangian_bound"}
    rows = [
        [
            *(str(point[key]) for key in result.keys),
            *(figure(point[key], ".4f") for key in columns.values()),
        ]
        for point in result.points
    ]
    return without_empty_columns([[*result.keys, *columns], *rows])


def best_point(result: SweepResult) -> str:
    where = ", ".join(f"{key} {result.best[key]}" for key in result.keys)
    sensing = f", sensing for {result.best['sensing_ms']:g} ms" if "samples" in result.keys else ""
    return f"Best: {result.best['net_throughput']:.4f} at {where}{sensing}"
