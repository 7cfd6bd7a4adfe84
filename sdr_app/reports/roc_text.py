"""A detector's measured performance in words, for the terminal and the page alike."""

from sdr_app.analysis.roc_result import Roc, RocPoint
from sdr_app.reports.run_text import Table


def conditions(roc: Roc) -> str:
    """Say what was measured."""
    return (
        f"Energy detector on {roc.samples:,} samples; {roc.signal} in {roc.noise}; "
        f"{roc.trials:,} trials a point, seed {roc.seed}"
    )


def conclusion(roc: Roc) -> str:
    """Give the one point that is most often quoted."""
    point = next(each for each in roc.snr_points if each.snr_db == roc.snr_db)
    return (
        f"At {roc.snr_db:g} dB it detects {point.pd:.1%} with {point.pfa:.2%} false alarms; "
        f"the textbook has {point.textbook_pd:.1%} with {point.target_pfa:.0%}"
    )


def table(points: list[RocPoint]) -> Table:
    """Tabulate measured points beside the textbook's."""
    header = ["SNR, dB", "set for", "false alarms", "detection", "99% interval", "textbook"]
    return [header] + [
        [
            f"{point.snr_db:g}",
            f"{point.target_pfa:g}",
            f"{point.pfa:.4f}",
            f"{point.pd:.4f}",
            "{:.3f}-{:.3f}".format(*point.pd_interval),
            f"{point.textbook_pd:.4f}",
        ]
        for point in points
    ]
