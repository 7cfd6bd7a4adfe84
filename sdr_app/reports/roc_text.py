"""A detector's measured performance in words, for the terminal and the page alike."""

from collections.abc import Iterator

from sdr_app.analysis.roc_result import Roc, RocPoint
from sdr_app.reports.run_text import Table
from sensing import Propagation


def conditions(roc: Roc) -> str:
    """Describe the detector, the signal and the noise that were measured."""
    names = list(dict.fromkeys(curve.detector for curve in roc.curves))
    tested = f"Detector{'s' * (len(names) > 1)} {', '.join(names)}"
    tested = "Energy detector" if names == ["energy"] else tested
    fusions = {curve.fusion for curve in roc.curves}
    sensors = f", {roc.fusion.in_words()}" * (len(fusions) == 1 and roc.fusion.sensors > 1)
    return (
        f"{tested} on {roc.samples:,} samples{sensors}; {roc.signal}{_path(roc.propagation)} in "
        f"{roc.noise}; {roc.trials:,} trials for each point, seed {roc.seed}"
    )


def _path(propagation: Propagation) -> str:
    losses = ", ".join(f"{loss_db:g}" for loss_db in propagation.losses_db)
    effects = (
        "Rayleigh fading" * propagation.fading,
        f"{propagation.shadowing_db:g} dB of shadowing" * bool(propagation.shadowing_db),
        f"losses of {losses} dB" * any(propagation.losses_db),
    )
    return "" if propagation.is_ideal else f" with {' and '.join(filter(None, effects))},"


def conclusion(roc: Roc) -> str:
    """Write a sentence with each curve's detection rate at a false alarm rate of 1%."""
    if not roc.other_curves and roc.detector == "energy":
        point = roc.curves[0].usual_point(roc.snr_db)
        return (
            f"At {roc.snr_db:g} dB it detects {point.pd:.1%} of the signals, with {point.pfa:.2%} "
            f"false alarms; the textbook energy detector detects {point.textbook_pd:.1%}, with "
            f"{point.target_pfa:.0%} false alarms"
        )
    points = {roc.name_of(c) or c.detector: c.usual_point(c.snr_db) for c in roc.curves}
    each = (f"{n} detects {p.pd:.1%} with {p.pfa:.2%} false alarms" for n, p in points.items())
    is_one_snr = len({curve.snr_db for curve in roc.curves}) == 1
    return f"At {roc.snr_db:g} dB " * is_one_snr + "; ".join(each)


def tables(roc: Roc) -> Iterator[tuple[str, Table]]:
    """List the tables with their titles. Curves that differ only in SNR share one SNR table."""
    for curve in roc.curves:
        textbook = "textbook" if curve.detector == "energy" else "textbook energy"
        title = "Detection against false alarms"
        yield ": ".join(filter(None, [title, roc.name_of(curve)])), _table(curve.points, textbook)
        if curve.snr_db == roc.snr_db:
            title = ": ".join(filter(None, ["Detection against SNR", roc.name_of(curve, False)]))
            yield title, _table(curve.snr_points, textbook)


def _table(points: list[RocPoint], textbook: str) -> Table:
    header = ["SNR, dB", "target pfa", "false alarms", "detection", "99% interval", textbook]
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
