"""The figures of a detector's measured performance."""

from collections.abc import Iterator

import numpy as np

from sdr_app.analysis.roc_result import Roc, RocPoint
from sdr_app.reports.figures.plot import BLUE, Axis, Plot, Series, Style
from sdr_app.reports.roc_text import conditions

_DETECTION = Axis("Probability of detection", (0, 1.02))


def roc_plots(roc: Roc) -> Iterator[Plot]:
    """List detection against false alarms, and against SNR."""
    tail = f"Bars are 99% intervals of detection. {conditions(roc)}. {roc.warning or ''}".strip()
    unseen = sum(point.pfa == 0 for point in roc.points)
    left_out = f"{unseen} of the thresholds gave no false alarm, and are not shown. " * bool(unseen)
    lowest = min(min(point.target_pfa, point.pfa or 1) for point in roc.points) / 2
    pfas = np.geomspace(lowest, 1, 100)
    yield Plot(
        "roc",
        f"Receiver operating characteristic at an SNR of {roc.snr_db:g} dB. {left_out}{tail}",
        Axis("Probability of false alarm", (lowest, 1), is_log=True),
        _DETECTION,
        [
            Series("textbook", pfas, [roc.textbook_pd(pfa, roc.snr_db) for pfa in pfas], Style()),
            _measured(roc.points, "pfa"),
        ],
        is_tall=True,
    )
    first = roc.snr_points[0]
    snrs_db = np.linspace(first.snr_db, roc.snr_points[-1].snr_db, 100)
    yield Plot(
        "detection",
        f"Detection against SNR, with the threshold set for {first.target_pfa:.0%} false alarms "
        f"({first.pfa:.2%} were measured). {tail}",
        Axis("Signal-to-noise ratio (dB)"),
        _DETECTION,
        [
            Series(
                "textbook",
                snrs_db,
                [roc.textbook_pd(first.target_pfa, s) for s in snrs_db],
                Style(),
            ),
            _measured(roc.snr_points, "snr_db"),
        ],
        is_tall=True,
    )


def _measured(points: list[RocPoint], across: str) -> Series:
    rows = [(getattr(point, across), point.pd, *point.pd_interval) for point in points]
    x, y, low, high = np.array(rows).T
    return Series("measured", x, y, Style(BLUE, None, "o"), low, high)
