"""A sweep's figures.

One varied setting is on the horizontal axis. There is a line for each combination of the other
varied settings.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from policy.protocol import Floats
from sdr_app.analysis.sweep_result import SweepResult, has_rates, ranking_figure
from sdr_app.reports.figures.plot import (
    DASHED,
    DOTTED,
    GREY,
    MARKERS,
    ORANGE,
    Axis,
    Plot,
    Series,
    Style,
    has_intervals,
)
from sdr_app.reports.figures.regret import regret_plots
from sdr_app.reports.figures.run import THROUGHPUT
from sdr_app.reports.setting_names import axis_label, settings_in_words
from sdr_app.reports.sweep_text import interval_of

_Point = dict[str, Any]
_THINNEST_BAND = 0.005  # A thinner band would be visible only in the legend.
_BOUND, _THEOREM_4 = "upper bound on any policy", "round robin's bounds (Theorem 4)"
_AXES = {
    "throughput": THROUGHPUT,
    "weighted_throughput": "Throughput weighted by rate",
    "net_throughput": "Net throughput (per slot)",
}
_COLUMNS = {
    "collisions": "Collisions (per slot)",
    "worst_interference": "Interference to the worst-hit primary user",
    "interference": "Mean interference over the band",
    "retune_share": "Share of slots that retune",
    "false_alarms": "Probability of false alarm",
    "misses": "Probability of missed detection",
}
_RING = Style(line=None, marker="o", weight=2.6, is_hollow=True)
_CROSS = Style(ORANGE, None, "x", weight=2.0)


def sweep_plots(result: SweepResult) -> Iterator[Plot]:
    """List a sweep's figures."""
    x, lines = _lines(result)
    notes = [note for note in result.notes if result.of_runs and "runs/" not in note]
    conditions = " ".join([*notes, settings_in_words(result.fixed, "At every point")]).strip()
    yield _curves(result, x, lines, conditions)
    if any(point.get("worst_interference") for point in result.points):
        yield _against_interference(result, lines, conditions)
    yield from regret_plots(result, conditions)


def _lines(result: SweepResult) -> tuple[Axis, dict[str, list[_Point]]]:
    """Choose the horizontal axis, and group the points into lines.

    The axis is the numeric setting with the most values, if there is one. Each point gets its
    position on that axis as `place`.
    """
    points = result.points
    values = {key: list(dict.fromkeys(str(point[key]) for point in points)) for key in result.keys}
    across = max(values, key=lambda k: (len(values[k]) > 1, _numeric(values[k]), len(values[k])))
    is_numeric = _numeric(values[across])
    is_time = across == "samples" and all(point.get("sensing_ms") for point in points)
    lines: defaultdict[str, list[_Point]] = defaultdict(list)
    for point in points:
        parts = (point[k] if k == "policy" else f"{k} = {point[k]}" for k in values if k != across)
        place = float(point[across]) if is_numeric else values[across].index(str(point[across]))
        name = ", ".join(parts) or ("measured" if result.of_runs else "simulated")
        lines[name].append(point | {"place": point["sensing_ms"] if is_time else place})
    for line in lines.values():
        line.sort(key=lambda point: point["place"])
    if is_time:
        return Axis("Sensing time (ms)"), lines
    is_whole = all(value.isdecimal() for value in values[across])
    names = () if is_numeric else values[across]
    return Axis(axis_label(across), is_whole=is_whole, names=names), lines


def _curves(result: SweepResult, x: Axis, lines: dict[str, list[_Point]], conditions: str) -> Plot:
    figure = result.y or ranking_figure(result.points)
    is_ranked = figure == ranking_figure(result.points)
    measured, references = [], dict[bytes, Series]()
    all_have_theory = is_ranked and not np.isnan(_column(result.points, "theory")).any()
    for index, (name, line) in enumerate(lines.items()):
        style, is_joined = Style.nth(index), not x.names and len(line) > 1
        if not is_joined or (all_have_theory and len(lines) <= len(MARKERS)):
            style = replace(style, line=None)  # Theory's curve joins the points instead.
        measured.append(_series(name, line, "place", figure, style))
        whose = "" if all_have_theory or len(lines) == 1 else f" for {name}"
        theory = _references(name, line, is_joined, f"exact theory{whose}", figure)
        for reference in theory if is_ranked else ():
            references.setdefault(reference.columns().tobytes(), reference)  # Draw each only once.
    label = (_AXES | _COLUMNS).get(figure, figure.replace("_", " ").capitalize())
    caption = f"{_described(result, figure, measured)} {conditions}"
    series = [*references.values(), *measured, *_marks(lines, "place", figure)]
    return Plot("sweep", caption.strip(), x, Axis(label), series, is_tall=True)


def _against_interference(
    result: SweepResult, lines: dict[str, list[_Point]], conditions: str
) -> Plot:
    figure, across = ranking_figure(result.points), "worst_interference"
    # Policies have no order, so do not join them.
    if "policy" in result.keys and len(result.keys) == 1:
        lines = {point["policy"]: [point] for point in result.points}
    measured = [
        _series(name, line, across, figure, Style.nth(index, line=len(line) > 1))
        for index, (name, line) in enumerate(lines.items())
    ]
    series = [*measured, *_marks(lines, across, figure)]
    if limit := result.points[0].get("max_interference"):
        heights = np.nan_to_num(_column(result.points, figure))
        ends = [heights.min(), heights.max()]
        series.append(Series(f"limit: {limit:g}", [limit] * 2, ends, Style(GREY, DASHED)))
    caption = (
        f"{_described(result, figure, measured)} The horizontal axis is the highest share of any "
        f"one primary user's airtime that is overlapped by transmissions. {conditions}"
    )
    axes = Axis(_COLUMNS[across]), Axis(_AXES[figure])
    return Plot("interference", caption.strip(), *axes, series, is_tall=True)


def _series(name: str, line: list[_Point], across: str, figure: str, style: Style) -> Series:
    low, high = _column(line, f"{figure}_low"), _column(line, f"{figure}_high")
    if figure == "throughput":
        low, high = _column(line, "low"), _column(line, "high")
    elif figure in _AXES:
        low, high = np.array([interval_of(point, figure) for point in line]).T
    return Series(name, _column(line, across), _column(line, figure), style, low, high)


def _marks(lines: dict[str, list[_Point]], across: str, figure: str) -> Iterator[Series]:
    """Mark the points that do not agree with theory, or are over the limit on interference."""
    points = [point for line in lines.values() for point in line]
    doubtful = [point for point in points if point.get("verdict", "agrees") != "agrees"]
    over_limit = [point for point in points if point.get("holds_limit") is False]
    for name, marked, style in (
        ("run does not agree with theory", doubtful, _RING),
        ("over the limit on interference", over_limit, _CROSS),
    ):
        if marked:
            yield Series(name, _column(marked, across), _column(marked, figure), style)


def _described(result: SweepResult, figure: str, measured: list[Series]) -> str:
    source = "Measured" if result.of_runs else "Simulated"
    intervals = ", with 99% confidence intervals" * has_intervals(measured)
    return f"{source} {figure.replace('_', ' ')}{intervals}."


def _column(line: list[_Point], key: str) -> Floats:
    return np.array([point.get(key) for point in line], dtype=float)


def _references(
    name: str, line: list[_Point], is_joined: bool, theory: str, figure: str
) -> Iterator[Series]:
    """Yield theory's bounds and exact throughput, to draw beside one line of a sweep's figure."""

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

    # The bounds assume a perfect detector and a slot with no overhead. In other cases they would
    # lie so far above the points that they are not drawn.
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
    if is_plain and not np.isnan(exact).all():  # Theory does not weight slots by rate.
        has_gaps = np.isnan(exact).any()  # A lone point makes no line.
        yield series(theory, exact, Style(marker="x" if has_gaps else None, weight=0.7))


def _numeric(values: Sequence[str]) -> bool:
    try:
        return bool(np.isfinite(list(map(float, values))).all())
    except ValueError:
        return False
