"""A run's results as labelled rows: first the main results, and then the details."""

from collections.abc import Iterator

from sdr_app.analysis.summary import Summary
from sdr_app.analysis.verdict.result import Gap
from sdr_app.reports.interference_text import interference_rows, matters
from sdr_app.reports.rows import Row
from sdr_app.reports.run_text import (
    COLLISIONS,
    GENIE,
    LAGRANGIAN,
    RANDOM_CHOICE,
    SLOTTED,
    jammed_row,
    sending_rows,
    user_rows,
)
from sdr_app.runlog.header import DataRecord
from sdr_app.scenario.layout import shapes_the_slot
from sensing.calibration.result import is_wide

_BASES = {
    "truth": "share of slots that were sensed idle, and really were idle",
    "listened": "share of slots that were sensed idle, with no signal during the transmit time",
    "sensed": "share of slots that were sensed idle; not verified, as there is no ground truth",
    "delivered": "packets per slot that were delivered and acknowledged",
}
_THRESHOLD_RULES = {
    "margin": "the threshold is raised by this much, in case the noise rises",
    "pfa": "no margin was asked for: the threshold is set for the given false-alarm rate",
    "pmd": "how far the noise may rise; the threshold is set for the given missed-detection rate",
    "fixed": "how far the noise may rise and still stay under the fixed threshold",
}
_CAUSES = {
    "unexplained": "unexplained causes",
    "wrong_rule": "the wrong round-robin rule",
    "returning_users": "primary users who returned during the slot",
    "misses": "missed detections",
}


def result_rows(summary: Summary) -> Iterator[Row]:
    """List a run's main results, such as its throughput, the prediction and the collisions."""
    if summary.throughput is None:
        return
    yield Row("Realized throughput", f"{summary.throughput:.4f}", _basis_in_words(summary))
    if (ends := summary.throughput_range) and is_wide(ends):
        remark = "{:.4f} if every uncertain slot was busy, and {:.4f} if every one was idle"
        yield Row("Range", "", remark.format(*ends))
    yield from _comparison_rows(summary)
    if summary.weighted_throughput is not None:
        remark = "the throughput, with each successful slot multiplied by its channel's data rate"
        yield Row("Weighted by rate", f"{summary.weighted_throughput:.4f}", remark)
    is_timed = summary.layout and (summary.send_basis or shapes_the_slot(summary.scenario))
    if is_timed:
        yield from sending_rows(summary.plan, summary.sensed_idle_share, summary.net_throughput)
    yield _collision_row(summary)
    if is_timed or matters(dict(summary)):
        yield from interference_rows(dict(summary))
    yield from _sharing_rows(summary)
    yield from _link_rows(summary)
    if summary.lost_slots:
        causes = summary.lost_by_status.items()
        listed = ", ".join(f"{slots:,} {cause.replace('_', ' ')}" for cause, slots in causes)
        yield Row("Lost slots", f"{summary.lost_slots:,}", f"slots without a decision: {listed}")


def detail_rows(summary: Summary) -> Iterator[Row]:
    """List what explains the result: the gap from the ideal, the detector and the timing."""
    if summary.throughput is None:
        return
    if ends := summary.throughput_interval:
        remark = (
            "{:.4f} to {:.4f} for the long-run throughput, estimated from the variation within "
            "this run"
        )
        yield Row("99% interval", "", remark.format(*ends))
    yield from _ideal_rows(summary, summary.throughput)
    yield from _detector_rows(summary)
    yield from _timing_rows(summary)


def _basis_in_words(summary: Summary) -> str:
    basis = _BASES[summary.throughput_basis]
    if summary.throughput_basis == "truth" and summary.send_basis:
        basis = "share of slots that were sensed idle, and stayed idle through the transmit time"
    if summary.throughput_basis == "sensed" and summary.heard_share is not None:
        basis += f", and only {summary.heard_share:.1%} of each slot was measured"
    if summary.scenario.sensed_channels > 1:
        basis = basis.replace("share of slots", "channels per slot")
    return basis


def _comparison_rows(summary: Summary) -> Iterator[Row]:
    theory = summary.theory
    if theory.predicted is None:
        return
    remark = f"by theory, with a 99% interval of {theory.low:.4f} to {theory.high:.4f} for this run"
    remark += f" (estimate: {theory.method})" * (theory.method != "exact")
    remark += ", from a model fitted to this same traffic" * (theory.model_source == "fitted")
    yield Row("Predicted", f"{theory.predicted:.4f}", remark)
    if theory.random_choice is not None:
        yield Row("Random choice", f"{theory.random_choice:.4f}", RANDOM_CHOICE)


def _collision_row(summary: Summary) -> Row:
    if summary.collisions is None:
        remark = "without ground truth, the run cannot count its collisions with primary users"
        return Row("Collisions", "unknown", remark)
    remark = (
        COLLISIONS.replace("would transmit", "transmitted") if summary.transmits else COLLISIONS
    )
    if expected := round(summary.theory.collisions or 0, 4):
        remark += f"; predicted {expected:.4f}"
    return Row("Collisions", f"{summary.collisions:.4f}", remark)


def _sharing_rows(summary: Summary) -> Iterator[Row]:
    if (sharing := summary.sharing) and summary.scenario.has_users:
        yield from user_rows(
            [user.throughput for user in sharing.users],
            sharing.user_collisions,
            sharing.fairness,
            sharing.worst_user_share,
            sharing.centralized_myopic,
        )
    if sharing and sharing.jammed is not None:
        yield jammed_row(sharing.jammed)


def _link_rows(summary: Summary) -> Iterator[Row]:
    if summary.packet_loss is not None:
        remark = f"share of the {summary.packets_sent:,} packets that were not acknowledged in time"
        yield Row("Packet loss", f"{summary.packet_loss:.4f}", remark)
    if summary.goodput_bps is not None:
        yield Row("Goodput, bit/s", f"{summary.goodput_bps:,.0f}", "payload that was delivered")
    if summary.late_acks:
        remark = "acknowledgements that arrived after their slot had ended"
        yield Row("Late acks", f"{summary.late_acks:,}", remark)
    if summary.data:
        yield from _data_rows(summary.data)


def _data_rows(data: DataRecord) -> Iterator[Row]:
    remark = {True: "all of the data", False: "only part of the data", None: ""}[data.is_whole]
    yield Row("Delivered, bytes", f"{data.delivered_bytes:,}", remark)
    if data.delay_median_ms is not None:
        remark = (
            f"median time from reading data to delivering it; 99% within {data.delay_p99_ms:g} ms"
        )
        yield Row("Delay, ms", f"{data.delay_median_ms:g}", remark)
    if data.dropped_datagrams is not None:
        remark = "datagrams that arrived while the queue was full"
        yield Row("Dropped datagrams", f"{data.dropped_datagrams:,}", remark)


def _ideal_rows(summary: Summary, throughput: float) -> Iterator[Row]:
    theory = summary.theory
    if theory.ideal is None:
        return
    remark = "the throughput with a perfect detector" + SLOTTED * bool(summary.send_basis)
    yield Row("Ideal", f"{theory.ideal:.4f}", remark)
    if theory.gap:
        causes = _gap_in_words(theory.gap, has_link=summary.late_acks is not None)
        yield Row("Gap from ideal", f"{theory.ideal - throughput:z.4f}", causes)
    is_unequal = len(set(summary.plan.policy.setup.model or ())) > 1
    if theory.genie_bound is not None and (theory.method == "simulated" or is_unequal):
        yield Row("Genie bound", f"{theory.genie_bound:.4f}", GENIE)
        yield Row("Lagrangian bound", f"{theory.lagrangian_bound:.4f}", LAGRANGIAN)


def _gap_in_words(gap: Gap, has_link: bool) -> str:
    words = _CAUSES | (
        {"lost_slots": "the receiver's first search and lost slots"} if has_link else {}
    )
    parts = ((words.get(cause, cause.replace("_", " ")), f"{size:z.4f}") for cause, size in gap)
    listed = ", ".join(f"{cause} {size}" for cause, size in parts if float(size))
    return listed and f"due to {listed}"


def _detector_rows(summary: Summary) -> Iterator[Row]:
    found, measured = summary.any_calibration, summary.detector
    for label, meaning, rate, expected in (
        ("False alarms", "idle slots that were sensed busy", measured.pfa, found and found.pfa),
        (
            "Missed detections",
            "busy slots that were sensed idle",
            measured.pmd,
            found and found.pmd,
        ),
    ):
        if rate is not None:
            remark = "" if expected is None else f"; calibration expected {expected:.4f}"
            yield Row(label, f"{rate:.4f}", f"share of the {meaning}{remark}")
    yield from _threshold_rows(summary)


def _threshold_rows(summary: Summary) -> Iterator[Row]:
    for found in summary.statistic_calibrations[:1]:
        origin = f"set from {found.idle_blocks:,} blocks of noise"
        origin = "as given" if found.rule == "fixed" else origin
        remark = f"for the statistic of {found.detector}, {origin}"
        yield Row("Threshold", f"{found.threshold:.5g}", remark)
    if not (calibration := summary.calibration) or calibration.margin_db is None:
        return
    margin, rule = f"{calibration.margin_db:.1f}", _THRESHOLD_RULES[calibration.rule]
    if calibration.rule == "margin" and not float(margin):
        rule = "weak signals, or the ends of bursts, leave no room for a margin over the noise"
    yield Row("Margin, dB", margin, rule)
    if calibration.pfa < 0.5:  # Otherwise noise alone is "detected".
        remark = "a steady signal this weak is still detected"
        yield Row("Weakest SNR, dB", f"{calibration.weakest_snr_db:.1f}", remark)


def _timing_rows(summary: Summary) -> Iterator[Row]:
    if not (timing := summary.timing):
        return
    for label, meaning, median_ms, p99_ms in (
        ("Retune, ms", "to change channel", timing.retune_median_ms, timing.retune_p99_ms),
        ("Capture, ms", "until the samples arrived", timing.sense_median_ms, timing.sense_p99_ms),
    ):
        if median_ms is not None:
            yield Row(label, f"{median_ms:.3f}", f"median time {meaning}; 99% within {p99_ms:.3f}")
    if summary.send_basis != "listened":  # Listening takes the very time that data would.
        remark = f"of a typical {summary.scenario.slot_ms:g} ms slot remains after the capture"
        yield Row("Left for data", f"{timing.data_share:.0%}", remark)
