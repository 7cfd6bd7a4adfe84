"""A sweep's picture: throughput against its finest numeric setting, a line for each of the rest."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sdr_app.simulating import SimulationSummary

_MOST_IN_LEGEND = 16

_Line = list[tuple[float, SimulationSummary]]


def plot_sweep(
    labels: Sequence[dict[str, str]], results: Sequence[SimulationSummary], path: Path
) -> None:
    values = {key: list(dict.fromkeys(each[key] for each in labels)) for key in labels[0]}
    across = max(
        values, key=lambda key: (len(values[key]) > 1, _numeric(values[key]), len(values[key]))
    )
    numeric = _numeric(values[across])
    lines: defaultdict[str, _Line] = defaultdict(list)
    for each, result in zip(labels, results, strict=True):
        name = ", ".join(
            v if k == "policy" else f"{k} {v}" for k, v in each.items() if k != across and v
        )
        place = float(each[across]) if numeric else values[across].index(each[across])
        lines[name].append((place, result))

    with matplotlib.rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(8, 5), dpi=130, layout="constrained")
        axes = figure.subplots()
        for index, (name, line) in enumerate(lines.items()):
            _draw(axes, name, sorted(line, key=lambda point: point[0]), numeric, index == 0)
        if not numeric:
            axes.set_xticks(range(len(values[across])), values[across])
        elif all(value.isdecimal() for value in values[across]):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        net = any(result.net_throughput != result.throughput for result in results)
        axes.set(
            xlabel=across, ylabel=f"{'Net throughput' if net else 'Throughput'}, with 99% intervals"
        )
        axes.grid(alpha=0.3)
        if len(lines) <= _MOST_IN_LEGEND and axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small")
        figure.savefig(path)


def _draw(axes: Axes, name: str, line: _Line, joined: bool, first: bool) -> None:
    places, results = [place for place, _ in line], [result for _, result in line]
    errors = [(r.high - r.throughput) * r.net_throughput / (r.throughput or 1) for r in results]
    heights = [result.net_throughput for result in results]
    drawn = axes.errorbar(
        places, heights, errors, fmt="o-" if joined else "o", ms=4, capsize=2, label=name
    )
    colour = drawn.lines[0].get_color()
    # The bounds are for a perfect detector and a whole slot, and would dwarf anything less.
    if any(r.pfa or r.pmd or r.data_share < 1 or r.lagrangian_bound is None for r in results):
        return
    if joined and all(
        r.lower_bound is not None and r.net_throughput == r.throughput for r in results
    ):
        low, high = [r.lower_bound or 0 for r in results], [r.upper_bound or 0 for r in results]
        label = "round robin's bounds (Theorem 4)" if first else None
        axes.fill_between(places, low, high, color=colour, alpha=0.15, linewidth=0, label=label)
    else:
        bounds = [min(r.lagrangian_bound or 0, r.genie_bound or 0) for r in results]
        axes.plot(places, bounds, ":", color=colour, label="bound on any policy" if first else None)


def _numeric(values: Sequence[str]) -> bool:
    try:
        list(map(float, values))
    except ValueError:
        return False
    return True
