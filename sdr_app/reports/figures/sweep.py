"""A sweep's figure: throughput against its finest numeric setting, a line for each of the rest."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from policy.protocol import Floats
from sdr_app.analysis.sweep_result import SweepResult
from sdr_app.reports.figures.plot import DOTTED, GREY, Axis, Plot, Series, Style
from sdr_app.reports.figures.run import THROUGHPUT
from sdr_app.reports.setting_names import axis_label, settings_in_words
from sdr_app.reports.sweep_text import is_net

_Point = dict[str, Any]
_THINNEST_BAND = 0.005  # A thinner one would show in the legend alone.
_BOUND, _THEOREM_4 = "upper bound on any policy", "round robin's bounds (Theorem 4)"


def sweep_plots(result: SweepResult) -> Iterator[Plot]:
    """List a sweep's figures."""
    points = result.points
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
    for index, (name, line) in enumerate(lines.items()):
        line.sort(key=lambda point: point["place"])
        measured.append(_measured(name, line, Style.nth(index), is_numeric))
        for reference in _references(name, line, is_numeric):
            references.setdefault(reference.columns().tobytes(), reference)  # Draw each only once.

    source = "Measured" if result.of_runs else "Simulated"
    caption = f"{source} throughput, with 99% intervals. {settings_in_words(result.fixed)}"
    is_whole = all(value.isdecimal() for value in values[across])
    x = Axis(axis_label(across), is_whole=is_whole, names=() if is_numeric else values[across])
    y = Axis("Net throughput (per slot)" if is_net(result) else THROUGHPUT)
    yield Plot("sweep", caption.strip(), x, y, [*references.values(), *measured], is_tall=True)


def _column(line: list[_Point], key: str) -> Floats:
    return np.array([point.get(key) for point in line], dtype=float)


def _net(line: list[_Point], key: str) -> Floats:
    """Scale a column as the throughput is scaled to the net throughput."""
    scales = [(p["net_throughput"] or 0) / p["throughput"] if p["throughput"] else 1 for p in line]
    return _column(line, key) * scales


def _measured(name: str, line: list[_Point], style: Style, is_joined: bool) -> Series:
    """Join the points, unless theory's curve is there to lead the eye."""
    if not (is_joined and np.isnan(_column(line, "theory")).any()):
        style = replace(style, line=None)
    places, heights = _column(line, "place"), _column(line, "net_throughput")
    return Series(name, places, heights, style, _net(line, "low"), _net(line, "high"))


def _references(name: str, line: list[_Point], is_joined: bool) -> Iterator[Series]:
    """Give what theory says of a line: the bounds, and then the exact value."""

    def series(label: str, heights: Floats, style: Style, *ends: Floats) -> Series:
        if not is_joined:
            style = replace(style, line=None, marker="v" if label == _BOUND else "x", weight=1.3)
        low, high = ends or (None, None)
        return Series(f"{label}: {name}", _column(line, "place"), heights, style, low, high, label)

    # The bounds are for a perfect detector and a whole slot, and would dwarf anything less.
    is_ideal = not any(p.get("pfa") or p.get("pmd") or p.get("data_share", 1) < 1 for p in line)
    is_plain = all(point["net_throughput"] == point["throughput"] for point in line)
    lower, upper = _column(line, "lower_bound"), _column(line, "upper_bound")
    bounds = np.minimum(_column(line, "genie_bound"), _column(line, "lagrangian_bound"))
    is_round_robin = all(lower - 1e-9 <= _column(line, "theory"))  # False wherever either is NaN.
    if is_ideal and is_plain and is_joined and is_round_robin:
        if (upper - lower).max() > _THINNEST_BAND:
            yield series(_THEOREM_4, np.nan * lower, Style(GREY, fill="band"), lower, upper)
    elif is_ideal and not np.isnan(bounds).any():
        yield series(_BOUND, bounds, Style(GREY, DOTTED))
    if not np.isnan(exact := _net(line, "theory")).all() and not _has_rates(line):
        yield series("exact theory", exact, Style(weight=0.7))


def _has_rates(line: list[_Point]) -> bool:
    """Theory counts slots, so it has no place among throughputs that are weighted by rate."""
    return any(p.get("weighted_throughput", p["net_throughput"]) != p["throughput"] for p in line)


def _numeric(values: Sequence[str]) -> bool:
    try:
        return bool(np.isfinite(list(map(float, values))).all())
    except ValueError:
        return False
