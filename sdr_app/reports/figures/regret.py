"""The figures of regret over time, with a curve for each point of a sweep."""

from collections.abc import Iterator

from sdr_app.analysis.sweep_result import SweepResult, has_rates
from sdr_app.reports.figures.plot import Axis, Plot, Series, Style, has_intervals

_BASELINES = {
    "against_myopic": "the myopic policy that knows the model",
    "against_fixed": "staying on the best channel",
}


def regret_plots(result: SweepResult, conditions: str) -> Iterator[Plot]:
    """Draw a sweep's regret over time, with one figure for each baseline.

    The figure `regret` compares with the myopic policy, and `regret-fixed` compares with staying on
    the best channel. If the traffic has no model for the myopic policy, only the second figure is
    drawn, and it is named `regret`.
    """
    names = iter(("regret", "regret-fixed"))
    unit = "rewards, weighted by rate" if any(map(has_rates, result.points)) else "rewards"
    for field, baseline in _BASELINES.items():
        if series := list(_curves(result, field)):
            bands = " The shaded areas are 99% confidence intervals." * has_intervals(series)
            caption = (
                f"The mean regret against {baseline}, on the same traffic.{bands} {conditions}"
            )
            axes = Axis("Time (slots)", is_whole=True), Axis(f"Regret ({unit})")
            yield Plot(next(names), caption.strip(), *axes, series, is_tall=True)


def _curves(result: SweepResult, field: str) -> Iterator[Series]:
    for index, (point, regret) in enumerate(zip(result.points, result.regret, strict=False)):
        if not (regret and (curve := getattr(regret, field))):
            continue
        name, style = result.label(point).removeprefix("policy "), Style.nth(index, marker=False)
        slots = [0, *regret.slots]
        yield Series(name, slots, [0, *curve.mean], style)
        if curve.low:
            band, ends = Style(style.colour, fill="band"), ([0, *curve.low], [0, *curve.high])
            yield Series(f"{name}: 99% interval", slots, [0, *curve.mean], band, *ends, legend="")
