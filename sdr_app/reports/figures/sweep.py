"""A sweep's figure: throughput against its finest numeric setting, a line for each of the rest."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from policy.protocol import Floats
from sdr_app.analysis.sweep_result import SweepResult, has_rates, ranking_figure
from sdr_app.reports.figures.plot import DOTTED, GREY, MARKERS, Axis, Plot, Series, Style
from sdr_app.reports.figures.run import THROUGHPUT
from sdr_app.reports.setting_names import axis_label, settings_in_words
from sdr_app.reports.sweep_text import interval_of

_Point = dict[str, Any]
_THINNEST_BAND = 0.005  # A thinner one would show in the legend alone.
_BOUND, _THEOREM_4 = "upper bound on any policy", "round robin's bounds (Theorem 4)"
_AXES = {
    "throughput": THROUGHPUT,
    "weighted_throughput": "Throughput weighted by rate",
    "net_throughput": "Net throughput (per slot)",
}


def sweep_plots(result: SweepResult) -> Iterator[Plot]:
    """List a sweep's figures."""
    points = result.points
    figure = ranking_figure(points)
    values = {key: list(dict.fromkeys(str(point[key]) for point in points)) for key in result.keys}
    across = max(values, key=lambda k: (len(values[k]) > 1, _numeric(values[k]), len(values[k])))
    is_numeric = _numeric(values[across])
    lines: defaultdict[str, list[_Point]] = defaultdict(list)
    for point in points:
        parts = (point[k] if k == "policy" else f"{k} = {point[k]}" for k in values if k != across)
        place = float(point[across]) if is_numeric else values[across].index(str(point[across]))
        name = ", ".join(parts) or ("measured" if result.of_runs else "simulated")
        lines[name].append(point | {"place": place})

    measured, references = [], dict[bytes, Series]()
    all_have_theory = not np.isnan(_column(points, "theory")).any()
    for index, (name, line) in enumerate(lines.items()):
        line.sort(key=lambda point: point["place"])
        style, is_joined = Style.nth(index), is_numeric and len(line) > 1
        if not is_joined or (all_have_theory and len(lines) <= len(MARKERS)):
            style = replace(style, line=None)  # Theory's curve leads the eye instead.
        low, high = np.array([interval_of(point, figure) for point in line]).T
        places, heights = _column(line, "place"), _column(line, figure)
        measured.append(Series(name, places, heights, style, low, high))
        whose = "" if all_have_theory or len(lines) == 1 else f" for {name}"
        for reference in _references(name, line, is_joined, f"exact theory{whose}", figure):
            references.setdefault(reference.columns().tobytes(), reference)  # Draw each only once.
        if doubtful := [point for point in line if point.get("verdict", "agrees") != "agrees"]:
            ringed = _column(doubtful, "place"), _column(doubtful, figure)
            ring = Style(line=None, marker="o", weight=2.6, is_hollow=True)
            measured.append(Series("run does not agree with theory", *ringed, ring))

    source = "Measured" if result.of_runs else "Simulated"
    notes = [note for note in result.notes if result.of_runs and "runs/" not in note]
    caption = " ".join(
        [f"{source} throughput, with 99% intervals.", *notes, settings_in_words(result.fixed)]
    )
    is_whole = all(value.isdecimal() for value in values[across])
    x = Axis(axis_label(across), is_whole=is_whole, names=() if is_numeric else values[across])
    y = Axis(_AXES[figure])
    yield Plot("sweep", caption.strip(), x, y, [*references.values(), *measured], is_tall=True)


def _column(line: list[_Point], key: str) -> Floats:
    return np.array([point.get(key) for point in line], dtype=float)


def _references(
    name: str, line: list[_Point], is_joined: bool, theory: str, figure: str
) -> Iterator[Series]:
    """Give what theory says of a line: the bounds, and then the exact value."""

    def series(label: str, heights: Floats, style: Style, *ends: Floats) -> Series:
        if not is_joined:
            style = replace(style, line=None, marker="v" if label == _BOUND else "x", weight=1.3)
        low, high = ends or (None, None)
        return Series(
            label if label.endswith(name) else f"{label}: {name}",
            _column(line, "place"),
            heights,
            style,
            low,
            high,
            label,
        )

    # The bounds are for a perfect detector and a whole slot, and would dwarf anything less.
    is_net = figure == "net_throughput"
    is_ideal = not (is_net or any(point.get("pfa") or point.get("pmd") for point in line))
    is_plain = not any(map(has_rates, line))
    lower, upper = _column(line, "lower_bound"), _column(line, "upper_bound")
    bounds = np.minimum(_column(line, "genie_bound"), _column(line, "lagrangian_bound"))
    is_round_robin = all(lower - 1e-9 <= _column(line, "theory"))  # False wherever either is NaN.
    if is_ideal and is_plain and is_joined and is_round_robin:
        if (upper - lower).max() > _THINNEST_BAND:
            yield series(_THEOREM_4, np.nan * lower, Style(GREY, fill="band"), lower, upper)
    elif is_ideal and not np.isnan(bounds).any():
        yield series(_BOUND, bounds, Style(GREY, DOTTED))
    exact = _column(line, "theory") * [
        point.get("data_share", 1) if is_net else 1 for point in line
    ]
    if is_plain and not np.isnan(exact).all():  # Theory counts plain slots.
        has_gaps = np.isnan(exact).any()  # A lone point makes no line.
        yield series(theory, exact, Style(marker="x" if has_gaps else None, weight=0.7))


def _numeric(values: Sequence[str]) -> bool:
    try:
        return bool(np.isfinite(list(map(float, values))).all())
    except ValueError:
        return False
