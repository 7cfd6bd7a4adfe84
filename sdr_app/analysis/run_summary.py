"""Compute a run's summary, using only the files in its run folder.

A run that has just finished gets its summary in the same way.
"""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from policy.simulation import interval_of, jain_index, worst_share
from policy.simulator import BATCHES
from policy.theory.several_users import centralized_myopic
from sdr_app.analysis.run_warnings import warnings_of
from sdr_app.analysis.sending import knows_collisions, sending_figures
from sdr_app.analysis.statistics.durations import DurationHistogram
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.analysis.statistics.plot_data import PlotData
from sdr_app.analysis.statistics.users import RunStatistics, count_run
from sdr_app.analysis.summary import (
    ChannelSummary,
    DetectorSummary,
    SensorSummary,
    SharingSummary,
    Summary,
    ThroughputBasis,
    TimingSummary,
    UserSummary,
)
from sdr_app.analysis.verdict.evidence import Evidence, Remedy
from sdr_app.analysis.verdict.judge import judge
from sdr_app.analysis.verdict.prediction import calibrated_errors
from sdr_app.analysis.verdict.result import finding_summary
from sdr_app.errors import FolderError
from sdr_app.mac.deafness import WHY_DEAF
from sdr_app.plan import Plan
from sdr_app.radios.registry import built_in_kind
from sdr_app.runlog import Header, RunFolder
from sdr_app.runlog.run_plan import plan_of_run
from sdr_app.runlog.spectrogram_file import read_spectrogram
from sdr_app.scenario.spelling import first_setting_in, worded


def summarise(folder: RunFolder, header: Header, import_policy: bool) -> Summary:
    """Read the folder's log, count what happened, and judge the run.

    `header` is updated to match the log. A custom policy is imported and simulated only if
    `import_policy` is true.
    """
    scenario = folder.read_scenario()
    if not (scenario.channels and scenario.slot_ms and scenario.slots):
        raise FolderError(
            f"The scenario.yaml in {folder.path} was not written by a run: it lacks channels, "
            "slot_ms or slots. Give the folder that `sdr-app run` printed."
        )
    plan = plan_of_run(scenario, header)
    rows_a_slot = None if header.has_access_point else plan.sensed
    read = partial(folder.read_slots, plan.channels.count, rows_a_slot, bool(header.user_records))
    counted = count_run(read, plan, header)
    stats, plot_data = counted.total, counted.plot_data

    if stats.outcomes:
        header.has_truth = any(outcome.true_idle is not None for outcome in stats.outcomes)
    sent, rates = stats.packets.sent, plan.policy.setup.rates
    header.transmits |= sent > 0
    if header.send_basis and stats.count(sensed_idle=True) and not stats.watched:
        raise FolderError(
            f"The log in {folder.path} has lost its stayed_idle column. Restore the original "
            "slots.csv."
        )
    if header.transmits and stats.rewards and not sent:
        raise FolderError(
            f"The log in {folder.path} has lost its delivered column. Restore the original "
            "slots.csv."
        )
    # Plan again, since the log may have filled in a missing header.
    plan = plan_of_run(scenario, header)
    if stats.doubted.hardly_matter(stats.slots):
        header = _with_trusted_thresholds(header)
    word, kind = partial(worded, in_flowgraph=header.in_flowgraph), built_in_kind(scenario.radio)
    stale = _remedy(kind.stale_remedy) if kind else None
    weak_link = _remedy(kind.weak_link_remedy) if kind else None
    deaf = kind.deaf_remedy if kind else WHY_DEAF
    evidence = Evidence(plan, header, counted, stale, weak_link, deaf)
    theory, findings = judge(evidence, word, import_policy)
    basis: ThroughputBasis = header.send_basis or ("truth" if header.has_truth else "sensed")
    sending = sending_figures(plan, header, stats)
    warnings = [
        finding_summary(found, word, user=user)
        for user, found in warnings_of(plan, header, counted, sending)
    ]
    told = {finding.message for finding in findings}
    payload_bytes = plan.packets.payload_bytes * stats.rewards
    delivered_bits = 8 * (header.data.delivered_bytes if header.data else payload_bytes)
    duration_s = stats.slots * plan.slot_s
    return Summary(
        **dict(header),
        slots=stats.slots,
        lost_slots=stats.lost.total(),
        lost_by_status=stats.lost,
        throughput=_share(stats.rewards, stats.slots),
        throughput_interval=_interval(plot_data, stats, plan.sensed * len(plan.stays)),
        throughput_range=stats.throughput_range(),
        throughput_basis="delivered" if header.transmits else basis,
        packets_sent=sent if header.transmits else None,
        packet_loss=_share(sent - stats.rewards, sent),
        goodput_bps=_share(delivered_bits, duration_s) if header.transmits else None,
        collisions=_share(stats.collisions, stats.slots) if knows_collisions(header) else None,
        **sending,
        retune_share=_retune_share(plan, counted),
        detector=_detector(stats),
        theory=theory,
        sharing=_sharing(plan, header, counted) if header.has_access_point else None,
        sensors=[_sensor(stats, n) for n in range(len(header.sensor_records))] or None,
        weighted_throughput=_share(stats.worth(rates), stats.slots) if rates else None,
        channels=_channels(stats),
        timing=_timing(stats, scenario.slot_ms),
        warnings=[
            each.message if each.user is None else f"User {each.user}: {each.message}"
            for each in warnings
        ],
        findings=[*findings, *(each for each in warnings if each.message not in told)],
        sketch=plot_data,
        spectrogram=read_spectrogram(folder.path),
        durations=(stats.retune_s, stats.sense_s),
        scenario=scenario,
        plan=plan,
        folder=folder.path,
    )


def _with_trusted_thresholds(header: Header) -> Header:
    """Return a copy of the header without calibration's warnings about the thresholds.

    Use this when the log shows that those warnings hardly affect the throughput. A header with
    several secondary users is returned unchanged.
    """
    if not (calibration := header.calibration) or len(header.user_records) > 1:
        return header
    fits = tuple(fit.with_trusted_threshold() for fit in calibration.channels)
    record = replace(header.user_records[0], calibration=replace(calibration, channels=fits))
    return header.model_copy(update={"user_records": [record]})


def _sharing(plan: Plan, header: Header, counted: RunStatistics) -> SharingSummary:
    stats = counted.total
    users = [
        UserSummary(
            user=user,
            slots=own.slots,
            throughput=_share(own.rewards, own.slots),
            packets_sent=own.packets.sent,
            detector=_detector(own),
            channels=_channels(own),
        )
        for user, own in enumerate(counted.users)
    ]
    throughputs = np.array([[user.throughput for user in users if user.slots]])
    return SharingSummary(
        users=users,
        user_collisions=_share(stats.packets.losses("user")[1], stats.slots),
        fairness=jain_index(throughputs),
        worst_user_share=worst_share(throughputs),
        centralized_myopic=_centralized(plan, header, counted),
        jammed=_share(stats.jammed, stats.slots) if plan.jammer else None,
    )


def _centralized(plan: Plan, header: Header, counted: RunStatistics) -> float | None:
    """Simulate the throughput of one controller that chooses channels for all the users."""
    errors, _ = calibrated_errors(header)
    setup, slots = plan.policy.setup_with(errors), counted.total.slots
    if not (plan.has_users and setup.model) or header.trace_slots or slots < BATCHES:
        return None
    return centralized_myopic(setup, setup.model, counted.stays, slots=slots, replicas=32, seed=0)


def _interval(plots: PlotData, stats: LogStatistics, most: int) -> tuple[float, float] | None:
    """Compute the throughput's 99% confidence interval from the means of 20 parts of the run.

    Successive slots are correlated, but the means of long parts are nearly independent. So
    Student's t distribution applies to those means.
    """
    if stats.slots < 10 * BATCHES or not plots.running:
        return None
    slots, rewards = np.array([(0, 0), *plots.running]).T
    ends = np.linspace(0, stats.slots, BATCHES + 1)
    means = np.diff(np.interp(ends, slots, rewards)) / np.diff(ends)
    return interval_of(means, stats.rewards / stats.slots, most)


def _retune_share(plan: Plan, counted: RunStatistics) -> float | None:
    retunes = sum(own.retunes for own in counted.users)
    return _share(retunes, sum(own.slots for own in counted.users)) if plan.sensed == 1 else None


def _detector(stats: LogStatistics) -> DetectorSummary:
    return DetectorSummary(pfa=_share(*stats.errors(True)), pmd=_share(*stats.errors(False)))


def _sensor(stats: LogStatistics, sensor: int) -> SensorSummary:
    count = partial(stats.sensors.count, sensor)
    false_alarms, misses = count(False, true_idle=True), count(True, true_idle=False)
    return SensorSummary(
        sensor=sensor,
        decisions=count(True) + count(False),
        missing=count(None),
        busy_share=_share(count(False), count(True) + count(False)),
        detector=DetectorSummary(
            pfa=_share(false_alarms, false_alarms + count(True, true_idle=True)),
            pmd=_share(misses, misses + count(False, true_idle=False)),
        ),
    )


def _channels(stats: LogStatistics) -> list[ChannelSummary]:
    visits: Counter[int] = Counter()
    idle: Counter[int] = Counter()
    for outcome, slots in stats.outcomes.items():
        visits[outcome.channel] += slots
        idle[outcome.channel] += slots * outcome.sensed_idle
    return [ChannelSummary(channel=c, slots=visits[c], sensed_idle=idle[c]) for c in sorted(visits)]


def _remedy(words: str | None) -> Remedy | None:
    return Remedy(words, first_setting_in(words)) if words else None


def _timing(stats: LogStatistics, slot_ms: float) -> TimingSummary | None:
    def ms(durations: DurationHistogram, share: float) -> float | None:
        seconds = durations.quantile(share)
        return None if seconds is None else round(1000 * seconds, 6)

    if (left_ms := ms(stats.left_s, 0.5)) is None:
        return None
    return TimingSummary(
        retune_median_ms=ms(stats.retune_s, 0.5),
        retune_p99_ms=ms(stats.retune_s, 0.99),
        sense_median_ms=ms(stats.sense_s, 0.5),
        sense_p99_ms=ms(stats.sense_s, 0.99),
        data_share=round(left_ms / slot_ms, 3),
    )


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None
