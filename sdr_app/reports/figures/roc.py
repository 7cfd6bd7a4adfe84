"""The figures of a detector's measured performance."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from policy.protocol import Floats
from sdr_app.analysis.roc_result import Roc, RocCurve
from sdr_app.reports.figures.plot import Axis, Plot, Series, Style
from sdr_app.reports.roc_text import conditions

_DETECTION = Axis("Probability of detection", (0, 1.02))
_POINTS_OF_A_LINE = 60


def roc_plots(roc: Roc) -> Iterator[Plot]:
    """Yield three figures: the ROC, detection against SNR, and the complementary ROC."""
    tail = f"Bars are 99% confidence intervals. {conditions(roc)}. {roc.warning or ''}".strip()
    points = [point for curve in roc.curves for point in curve.points]
    unseen = sum(point.pfa == 0 for point in points)
    left_out = f"{unseen} of the thresholds gave no false alarm, and are not shown. " * bool(unseen)
    lowest = min(min(point.target_pfa, point.pfa or 1) for point in points) / 2
    false_alarms = Axis("Probability of false alarm", (lowest, 1), is_log=True)
    pfas = np.geomspace(lowest, 1, _POINTS_OF_A_LINE)
    at_snr = f" at an SNR of {roc.snr_db:g} dB" * (len({c.snr_db for c in roc.curves}) == 1)
    against_pfa = [
        *_textbook(roc, roc.curves, pfas, lambda c, pfa: roc.textbook_pd(pfa, c.snr_db, c.fusion)),
        *_measured(roc, roc.curves, "pfa"),
    ]
    caption = f"Receiver operating characteristic{at_snr}. {left_out}{tail}"
    yield Plot("roc", caption, false_alarms, _DETECTION, against_pfa, is_tall=True)

    curves = [curve for curve in roc.curves if curve.snr_db == roc.snr_db]
    pfa = roc.snr_points[0].target_pfa
    rates = " and ".join(f"{curve.snr_points[0].pfa:.2%}" for curve in curves)
    snrs_db = np.linspace(roc.snr_points[0].snr_db, roc.snr_points[-1].snr_db, _POINTS_OF_A_LINE)
    yield Plot(
        "detection",
        f"The probability of detection against SNR, with the threshold set for {pfa:.0%} false "
        f"alarms (measured: {rates}). {tail}",
        Axis("Signal-to-noise ratio (dB)"),
        _DETECTION,
        [
            *_textbook(roc, curves, snrs_db, lambda c, db: roc.textbook_pd(pfa, db, c.fusion)),
            *_measured(roc, curves, "snr_db"),
        ],
        is_tall=True,
    )

    fewest = 0.5 / roc.trials
    yield Plot(
        "complementary-roc",
        f"Complementary ROC{at_snr}: missed detections against false alarms, so lower is better. A "
        f"threshold that gave no missed detection, or no false alarm, is not shown. {tail}",
        false_alarms,
        Axis("Probability of missed detection", (_lowest_miss_rate(roc, fewest), 1), is_log=True),
        [_as_misses(series, fewest) for series in against_pfa],
        is_tall=True,
    )


def _textbook(
    roc: Roc, curves: Sequence[RocCurve], x: Floats, pd: Callable[[RocCurve, float], float]
) -> Iterator[Series]:
    """Yield the textbook energy detector's curves, to compare the measured curves with.

    They do not depend on which detector was measured, so only the first detector's conditions are
    used.
    """
    own = [curve for curve in curves if curve.detector == roc.detector]
    is_all_energy = all(curve.detector == "energy" for curve in curves)
    label = "textbook" if is_all_energy else "textbook energy detector"
    for curve in own:
        name = label if len(own) == 1 else f"{label}: {roc.name_of(curve)}"
        style = Style() if len(own) == 1 else Style(weight=0.7)
        yield Series(name, x, [pd(curve, each) for each in x.tolist()], style, legend=label)


def _measured(roc: Roc, curves: Sequence[RocCurve], across: str) -> Iterator[Series]:
    for number, curve in enumerate(curves):
        own = curve.points if across == "pfa" else curve.snr_points
        x, y, low, high = np.array([(getattr(p, across), p.pd, *p.pd_interval) for p in own]).T
        lone_name = "measured" if curve.detector == "energy" else curve.detector
        name = roc.name_of(curve, with_snr=across == "pfa") or lone_name
        yield Series(name, x, y, replace(Style.nth(number), line=None), low, high)


def _lowest_miss_rate(roc: Roc, fewest: float) -> float:
    misses = [1 - point.pd_interval[1] for curve in roc.curves for point in curve.points]
    return max(min(misses) / 2, fewest)


def _as_misses(series: Series, fewest: float) -> Series:
    """Convert detection rates to missed detection rates.

    A rate under `fewest` is too small to have been measured, and is left out.
    """
    _, pd, low, high = series.columns()
    misses = np.where(1 - pd > fewest, 1 - pd, np.nan)
    return replace(series, y=misses, low=np.maximum(1 - high, fewest), high=1 - low)
