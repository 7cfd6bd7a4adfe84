"""Runs in words, for the terminal and the page alike."""

from collections.abc import Iterator, Sequence

from policy.theory import SlotPlan
from sdr_app.analysis.summary import Summary
from sdr_app.analysis.verdict.result import Gap
from sdr_app.plan import Plan
from sdr_app.reports.interference_text import interference_rows, matters
from sdr_app.reports.rows import Row
from sdr_app.runlog.header import MOST_BURSTS, DataRecord
from sdr_app.scenario.layout import shapes_the_slot
from sensing import Calibration
from sensing.calibration.result import is_wide

_BURSTS_SHOWN = _USERS_SHOWN = 8
GENIE = "an upper limit on any policy's mean, even one told every channel's last state"
LAGRANGIAN = "another upper limit for any policy, often a tighter one"
SLOTTED = ", and primary users who keep to the slots"
_BASES = {
    "truth": "share of slots that were sensed idle, and really were",
    "listened": "share of slots that were sensed idle, and heard to stay so while sending",
    "sensed": "sensed, not verified: no ground truth",
    "delivered": "packets delivered and acknowledged",
}
_THRESHOLD_RULES = {
    "margin": "the threshold is raised this far, in case the noise rises",
    "pfa": "the threshold is set for the stated false-alarm rate",
    "pmd": "the threshold is set for the stated miss rate",
    "fixed": "the threshold is fixed",
}

Table = list[list[str]]
"""A header, then rows."""


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "1 slot" or "2,000 slots"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def channels_in_words(plan: Plan) -> str:
    """Say how many channels there are, and what their primary users do, if all do the same."""
    words = counted(plan.channels.count, "channel")
    traffic, *others = {plan.air.in_words(channel) for channel in range(plan.channels.count)}
    if others:
        return f"{words} (unequal)"
    return f"{words} ({traffic})" if traffic else words


def experiment_in_words(plan: Plan) -> str:
    """Say which policy runs on which channels."""
    arguments = ", ".join(f"{name}={value}" for name, value in plan.policy.arguments.items())
    policy = f"Policy {plan.policy.name}" + f"({arguments})" * bool(arguments)
    if plan.policy.name == "round-robin":
        policy = f"Round robin, {plan.policy.setup.correlation or 'learning its'} rule,"
    some = f"{plan.sensed} of " if plan.sensed > 1 else ""
    users = f", for each of {len(plan.stays)} users" if len(plan.stays) > 1 else ""
    jammer = f", against a {plan.jammer} jammer" if plan.jammer else ""
    is_a_link = plan.feedback.acknowledges and not plan.is_shared  # It has no other way.
    moving = ", moving on success" * (plan.feedback.move_on == "success" and not is_a_link)
    sensors = f", with {plan.fusion.in_words()}" * (plan.fusion.sensors > 1)
    return f"{policy} on {some}{channels_in_words(plan)}{users}{sensors}{jammer}{moving}"


def user_rows(
    throughputs: Sequence[float | None],
    collisions: float | None,
    fairness: float | None,
    worst_share: float | None,
    centralized: float | None,
) -> Iterator[Row]:
    """List how several users fared, in a run or a simulation."""
    for user, throughput in enumerate(throughputs[:_USERS_SHOWN]):
        remark = "while it was on the band" if user == 0 else ""
        yield Row(f"User {user}", figure(throughput, ".4f"), remark)
    if len(throughputs) > _USERS_SHOWN:
        yield Row("Other users", "", f"all {len(throughputs)} are in the JSON")
    yield Row("User collisions", figure(collisions, ".4f"), "packets per slot that met another's")
    if fairness is not None:
        worst = f"Jain's index; the worst user gets {worst_share:.0%} of the mean"
        yield Row("Fairness", f"{fairness:.4f}", worst)
    if centralized is not None:
        yield Row(
            "Centralized myopic",
            f"{centralized:.4f}",
            "one controller for all; no jammer",
        )


def sending_rows(
    plan: Plan,
    sensed_idle: float | None,
    net: float | None,
    form: str = ".4f",
) -> Iterator[Row]:
    """List what the time of sending comes to."""
    layout = plan.slot
    sending = f"{layout.send_ms:.4g} ms of each {layout.slot_ms:.4g} ms slot"
    net_of = "share of all time that carries data"
    net_of += ", over all channels" * (plan.sensed * len(plan.stays) > 1)
    net_of += ", times its rate" * bool(plan.policy.setup.rates)
    for label, value, remark in (
        ("Sensed idle", sensed_idle, f"in the first {layout.sense_ms:.3g} ms of a slot"),
        ("Net throughput", net, f"{net_of}, sending for {sending}"),
    ):
        if value is not None:
            yield Row(label, format(value, form), remark)


def plan_in_words(plan: SlotPlan) -> str:
    """Say which slot to use, and what it would give."""
    harm = f"Over the whole band, {plan.interference:.2%} of the primary users' airtime is hit."
    if plan.worst_interference:
        harm = (
            f"The worst-hit primary user, on channel {plan.worst_channel}, has "
            f"{plan.worst_interference:.2%} of its airtime hit. The band's mean is "
            f"{plan.interference:.2%}."
        )
    return (
        f"Best slot: {plan.slot_ms:.4g} ms, sending for {plan.send_ms:.4g} ms. With {plan.policy}, "
        f"{plan.net_throughput:.1%} of all time then carries data. {harm}"
    )


def left_out_rows(settings: Sequence[str]) -> list[Row]:
    """Say, to go beside a throughput, which stated settings it does not cover."""
    return [Row("Left out", "", f"{', '.join(settings)}: see the note")] if settings else []


def retune_row(share: float) -> Row:
    """Say how often the radio moves."""
    return Row("Retunes", f"{share:.4f}", "share of slots on another channel than the slot before")


def jammed_row(jammed: float) -> Row:
    """Say what a jammer achieved."""
    return Row("Jammed", f"{jammed:.4f}", "idle channels per slot that the jammer took from a user")


def headline(summary: Summary) -> list[str]:
    """Say what was run, for how long, and on which radio."""
    scenario = summary.scenario
    planned = "" if summary.data else f" of {scenario.slots:,}"  # Data sets its run's length.
    ending = "" if summary.ending == "completed" else f"{planned} ({summary.ending})"
    seed = "" if scenario.seed is None else f", seed {scenario.seed}"
    return [
        experiment_in_words(summary.plan),
        f"{counted(summary.slots, 'slot')}{ending} from {summary.radio}{seed}",
    ]


def _uncertainty_rows(summary: Summary) -> Iterator[Row]:
    if ends := summary.throughput_interval:
        yield Row(
            "By chance", "", "99% interval {:.4f} to {:.4f}, from this run alone".format(*ends)
        )
    if (ends := summary.throughput_range) and is_wide(ends):
        remark = "{:.4f} if all that is in doubt was busy, and {:.4f} if it was idle".format(*ends)
        yield Row("Range", "", remark)


def figures(summary: Summary) -> Iterator[Row]:
    """List a run's figures, each beside what was expected."""
    theory, calibration = summary.theory, summary.any_calibration
    if summary.throughput is None:
        return
    basis = _BASES[summary.throughput_basis]
    if summary.throughput_basis == "truth" and summary.send_basis:
        basis = "share of slots that were sensed idle, and really were so while sending"
    if summary.throughput_basis == "sensed" and summary.heard_share is not None:
        basis += f", and {summary.heard_share:.1%} of each slot was heard"
    if summary.scenario.sensed_channels > 1:
        basis = basis.replace("share of slots", "channels per slot")
    yield Row("Realized throughput", f"{summary.throughput:.4f}", basis)
    yield from _uncertainty_rows(summary)
    is_timed = summary.layout and (summary.send_basis or shapes_the_slot(summary.scenario))
    if is_timed:
        yield from sending_rows(summary.plan, summary.sensed_idle_share, summary.net_throughput)
    if is_timed or matters(dict(summary)):
        yield from interference_rows(dict(summary))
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
    if summary.weighted_throughput is not None:
        yield Row("Weighted by rate", f"{summary.weighted_throughput:.4f}")
    if theory.predicted is not None:
        interval = f"99% interval {theory.low:.4f} to {theory.high:.4f}"
        estimate = "" if theory.method == "exact" else f" (estimate: {theory.method})"
        estimate += ", from a model fitted to this very air" * (theory.model_source == "fitted")
        yield Row("Predicted", f"{theory.predicted:.4f}", interval + estimate)
        yield Row(
            "Ideal",
            f"{theory.ideal:.4f}",
            "with a perfect detector" + SLOTTED * bool(summary.send_basis),
        )
        if theory.random_choice is not None:
            yield Row("Random choice", f"{theory.random_choice:.4f}", "for comparison")
        is_unequal = len(set(summary.plan.policy.setup.model or ())) > 1
        if theory.genie_bound is not None and (theory.method == "simulated" or is_unequal):
            yield Row("Genie bound", f"{theory.genie_bound:.4f}", GENIE)
            yield Row("Lagrangian bound", f"{theory.lagrangian_bound:.4f}", LAGRANGIAN)
    if theory.gap and theory.ideal is not None:
        gap = _four_places(theory.ideal - summary.throughput)
        yield Row("Gap from ideal", gap, _gap_in_words(theory.gap, summary.late_acks is not None))
    for label, measured, expected in (
        ("Collisions", summary.collisions, theory.collisions),
        ("False alarms", summary.detector.pfa, calibration.pfa if calibration else None),
        ("Missed detections", summary.detector.pmd, calibration.pmd if calibration else None),
    ):
        if measured is not None:
            remark = "" if expected is None else f"expected {expected:.4f}"
            yield Row(label, f"{measured:.4f}", remark)
    yield from _threshold_rows(summary.calibration)
    for found in summary.statistic_calibrations[:1]:
        origin = (
            "stated" if found.rule == "fixed" else f"from {found.idle_blocks:,} blocks of noise"
        )
        yield Row("Threshold", f"{found.threshold:.5g}", f"of {found.detector}, {origin}")
    if summary.packet_loss is not None:
        yield Row("Packet loss", f"{summary.packet_loss:.4f}", f"of {summary.packets_sent:,} sent")
    if summary.goodput_bps is not None:
        yield Row("Goodput, bit/s", f"{summary.goodput_bps:,.0f}")
    if summary.late_acks:
        yield Row("Late acks", f"{summary.late_acks:,}", "came after their slot had ended")
    if summary.data:
        yield from _data_rows(summary.data)
    statuses = ", ".join(f"{slots:,} {status}" for status, slots in summary.lost_by_status.items())
    yield Row("Lost slots", f"{summary.lost_slots:,}", statuses)
    if timing := summary.timing:
        for label, median_ms, p99_ms in (
            ("Retune, ms", timing.retune_median_ms, timing.retune_p99_ms),
            ("Sensing, ms", timing.sense_median_ms, timing.sense_p99_ms),
        ):
            if median_ms is not None:
                yield Row(label, f"{median_ms:.3f}", f"median; p99 {p99_ms:.3f}")
        if summary.send_basis != "listened":  # Listening takes the very time that data would.
            slot = f"of the median {summary.scenario.slot_ms:g} ms slot"
            yield Row("Left for data", f"{timing.data_share:.0%}", slot)


def _data_rows(data: DataRecord) -> Iterator[Row]:
    remark = {True: "all of the data", False: "only part of the data", None: ""}[data.is_whole]
    yield Row("Delivered, bytes", f"{data.delivered_bytes:,}", remark)
    if data.delay_median_ms is not None:
        yield Row("Delay, ms", f"{data.delay_median_ms:g}", f"median; p99 {data.delay_p99_ms:g}")
    if data.dropped_datagrams is not None:
        yield Row("Dropped datagrams", f"{data.dropped_datagrams:,}", "for lack of room")


def _gap_in_words(gap: Gap, has_link: bool) -> str:
    words = {"unexplained": "unexplained causes", "wrong_rule": "the wrong rule"}
    if has_link:
        words["lost_slots"] = "the receiver's first search and lost slots"
    parts = ((words.get(cause, cause.replace("_", " ")), _four_places(size)) for cause, size in gap)
    listed = ", ".join(f"{cause} {size}" for cause, size in parts if float(size))
    return listed and f"due to {listed}"


def _four_places(value: float) -> str:
    return f"{value:z.4f}"


def _threshold_rows(calibration: Calibration | None) -> Iterator[Row]:
    if calibration and calibration.margin_db is not None:
        margin, rule = f"{calibration.margin_db:.1f}", _THRESHOLD_RULES[calibration.rule]
        if calibration.rule == "margin" and not float(margin):
            rule = "weak signals, or the ends of bursts, leave no room for one"
        yield Row("Margin, dB", margin, rule)
        if calibration.pfa < 0.5:  # Otherwise noise alone is "detected".
            weakest = f"{calibration.weakest_snr_db:.1f}"
            yield Row("Weakest SNR, dB", weakest, "a steady signal this weak is still detected")


def bursts(summary: Summary) -> list[str]:
    """Describe a recording's bursts: a heading, then a line for each of the strongest."""
    if summary.bursts is None:
        return []
    slot_s = (summary.scenario.slot_ms or 0) / 1000
    strongest = sorted(summary.bursts, key=lambda burst: -burst.peak_over_noise_db)[:_BURSTS_SHOWN]
    some = f"; the strongest {len(strongest)}" if len(strongest) < len(summary.bursts) else ""
    count = counted(len(summary.bursts), "burst")
    count += " or more" if len(summary.bursts) >= MOST_BURSTS else ""
    lines = [f"A scan of every channel finds {count}{some}"]
    for burst in sorted(strongest, key=lambda burst: burst.first_slot):
        channels = ", ".join(map(str, burst.channels[:16])) + ", ..." * (len(burst.channels) > 16)
        lines.append(
            f"at {burst.first_slot * slot_s:.4f} s for {1000 * burst.slots * slot_s:.1f} ms, "
            f"{burst.peak_over_noise_db:.0f} dB over the noise, "
            f"on channel{'s' * (len(burst.channels) > 1)} {channels}"
        )
    return lines


def figure(value: float | None, form: str) -> str:
    """Format a number, or give an empty cell for None."""
    return "" if value is None else format(value, form)


def without_empty_columns(table: Table) -> Table:
    """Drop the columns that have nothing under their header."""
    kept = [column for column in zip(*table, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*kept, strict=True)]


def channel_table(summary: Summary) -> Table:
    """Tabulate each channel's calibration and use."""
    visited = {channel.channel: channel for channel in summary.channels}
    table = [
        [
            "channel",
            "MHz",
            "noise, dBFS",
            "threshold, dBFS",
            "SNR, dB",
            "slots",
            "sensed idle",
            "floor from",
        ]
    ]
    for index, fit in enumerate(summary.calibration.channels if summary.calibration else ()):
        use = visited.get(index)
        table.append(
            [
                str(index),
                "".join(f"{hz / 1e6:.7g}" for hz in summary.frequencies_hz[index : index + 1]),
                f"{fit.noise_dbfs:.2f}",
                f"{fit.threshold_dbfs:.2f}",
                figure(fit.snr_db, ".1f"),
                f"{use.slots if use else 0:,}",
                f"{use.sensed_idle / use.slots:.3f}" if use else "",
                (fit.floor or "").replace("_", " "),
            ]
        )
    return without_empty_columns(table)


def sensor_table(summary: Summary) -> Table:
    """Tabulate each sensor's own errors, and under them those of the fused decision."""
    table = [["sensor", "radio", "said busy", "false alarms", "missed detections", "no decision"]]
    radios = [record.radio for record in summary.sensor_records]
    for own, radio in zip(summary.sensors or (), radios, strict=False):
        rates = (
            figure(each, ".4f") for each in (own.busy_share, own.detector.pfa, own.detector.pmd)
        )
        name = radio if len(set(radios)) > 1 else ""
        table.append([str(own.sensor), name, *rates, f"{own.missing:,}"])
    decided = sum(channel.slots for channel in summary.channels)
    idle = sum(channel.sensed_idle for channel in summary.channels)
    fused = (1 - idle / decided if decided else None, summary.detector.pfa, summary.detector.pmd)
    table.append(["fused", "", *(figure(each, ".4f") for each in fused), f"{summary.lost_slots:,}"])
    return without_empty_columns(table)
