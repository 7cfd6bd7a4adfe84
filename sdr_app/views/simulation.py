"""Simulations and sweeps, for the terminal."""

from typing import TYPE_CHECKING

from sdr_app.scenario import Scenario
from sdr_app.simulating import SimulationSummary
from sdr_app.views.terminal import say, show_rows
from sdr_app.views.wording import Row, counted, experiment_in_words

if TYPE_CHECKING:
    from sdr_app.sweep import SweepResult

_MOST_ROWS = 60


def show_simulation(scenario: Scenario, result: SimulationSummary) -> None:
    detector = f", pfa {result.pfa:.3g}, pmd {result.pmd:.3g}" if result.pfa or result.pmd else ""
    air = f" of {scenario.traffic}" if scenario.traffic else ""
    size = f"{counted(result.replicas, 'replica')} of {counted(result.slots, 'slot')}{air}"
    say(experiment_in_words(scenario) + detector, f"{size}, seed {result.seed}", "")
    rows = [
        Row(
            "Throughput",
            f"{result.throughput:.4f}",
            f"99% interval {result.low:.4f} to {result.high:.4f}",
        ),
        Row("Collisions", f"{result.collisions:.4f}"),
    ]
    if scenario.rates:
        rows.append(Row("Weighted by rate", f"{result.weighted_throughput:.4f}"))
    if result.data_share < 1:
        left = f"sensing leaves {result.data_share:.0%} of a slot"
        rows.append(Row("Net throughput", f"{result.net_throughput:.4f}", left))
    if result.genie_bound is not None:
        rows.append(Row("Genie bound", f"{result.genie_bound:.4f}", "no policy beats either bound"))
        rows.append(Row("Lagrangian bound", f"{result.lagrangian_bound:.4f}"))
    show_rows(rows)


def show_sweep(result: "SweepResult") -> None:
    figures = {"throughput": "throughput", "low": "low", "high": "high", "collisions": "collisions"}
    if any(point["net_throughput"] != point["throughput"] for point in result.points):
        figures["net"] = "net_throughput"
    if result.points[0]["genie_bound"] is not None:
        figures |= {"genie": "genie_bound", "Lagrangian": "lagrangian_bound"}
    table = [[*result.keys, *figures]] + [
        [*(str(point[key]) for key in result.keys), *(f"{point[k]:.4f}" for k in figures.values())]
        for point in result.points[:_MOST_ROWS]
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    say(*("  ".join(map(str.rjust, row, widths)) for row in table))
    if len(result.points) > _MOST_ROWS:
        say(f"... and {len(result.points) - _MOST_ROWS:,} more")
    best = ", ".join(f"{key} {result.best[key]}" for key in result.keys)
    sensing = f", sensing for {result.best['sensing_ms']:g} ms" if "samples" in result.keys else ""
    say("", f"Best: {result.best['net_throughput']:.4f} at {best}{sensing}")
    resumed = f" ({result.resumed} of its points were already there)" if result.resumed else ""
    say(f"Table and plot: {result.folder}/sweep.csv, sweep.png{resumed}")
