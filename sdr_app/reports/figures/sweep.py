"""A sweep's picture: throughput against its finest numeric setting, a line for each of the rest."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from sdr_app.analysis.sweep_result import SweepResult
from sdr_app.reports.figures.canvas import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_Line = list[tuple[float, dict[str, Any]]]


def sweep_plots(result: SweepResult) -> Iterator[Plot]:
    """List a sweep's figures."""
    yield Plot("sweep", "Simulated throughput, with 99% intervals.", partial(_draw, result), 4.5)


def _draw(result: SweepResult, axes: "Axes") -> None:
    points = result.points
    values = {key: list(dict.fromkeys(str(point[key]) for point in points)) for key in result.keys}
    across = max(values, key=lambda k: (len(values[k]) > 1, _numeric(values[k]), len(values[k])))
    numeric = _numeric(values[across])
    lines: defaultdict[str, _Line] = defaultdict(list)
    for point in points:
        parts = (point[k] if k == "policy" else f"{k} {point[k]}" for k in values if k != across)
        place = float(point[across]) if numeric else values[across].index(str(point[across]))
        lines[", ".join(parts)].append((place, point))

    for index, (name, line) in enumerate(lines.items()):
        _draw_line(axes, name, sorted(line, key=lambda each: each[0]), numeric, index == 0)
    if not numeric:
        axes.set_xticks(range(len(values[across])), values[across])
    elif all(value.isdecimal() for value in values[across]):
        axes.locator_params(axis="x", integer=True)
    net = any(point["net_throughput"] != point["throughput"] for point in points)
    axes.set(xlabel=across, ylabel="Net throughput" if net else "Throughput")
    axes.grid(alpha=0.3)


def _draw_line(axes: "Axes", name: str, line: _Line, joined: bool, first: bool) -> None:
    def column(key: str) -> list[Any]:
        return [point[key] for _, point in line]

    places, heights = [place for place, _ in line], column("net_throughput")
    errors = [(p["high"] / (p["throughput"] or 1) - 1) * p["net_throughput"] for _, p in line]
    drawn = axes.errorbar(places, heights, errors, fmt="o-" if joined else "o", ms=3.5, label=name)
    colour = drawn.lines[0].get_color()
    # The bounds are for a perfect detector and a whole slot, and would dwarf anything less.
    is_ideal = not any(column("pfa") + column("pmd")) and min(column("data_share")) == 1
    if not is_ideal or None in column("genie_bound"):
        return
    if joined and None not in column("lower_bound") and heights == column("throughput"):
        label = "Theorem 4's bounds" if first else ""
        style: Any = {"color": colour, "alpha": 0.15, "lw": 0, "label": label}
        axes.fill_between(places, column("lower_bound"), column("upper_bound"), **style)
    else:
        bounds = list(map(min, column("genie_bound"), column("lagrangian_bound")))
        axes.plot(places, bounds, ":", color=colour, label="bound on any policy" * first)


def _numeric(values: Sequence[str]) -> bool:
    try:
        list(map(float, values))
    except ValueError:
        return False
    return True
