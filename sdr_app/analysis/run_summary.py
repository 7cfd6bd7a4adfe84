"""From a run folder alone to its summary. A run makes its own summary this way too."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from policy.sharing import jain_index, worst_share
from policy.simulator import BATCHES, interval_of
from sdr_app.analysis.statistics.durations import DurationHistogram
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.analysis.statistics.plot_data import PlotData
from sdr_app.analysis.statistics.shared_log import SharedStatistics
from sdr_app.analysis.summary import (
    ChannelSummary,
    DetectorSummary,
    SharingSummary,
    Summary,
    ThroughputBasis,
    TimingSummary,
    UserSummary,
)
from sdr_app.analysis.verdict.advice import in_users_terms
from sdr_app.analysis.verdict.judge import judge
from sdr_app.analysis.verdict.shared import centralized_reference, judge_shared
from sdr_app.errors import FolderError
from sdr_app.runlog import Header, RunFolder, SlotRecord
from sdr_app.scenario.settings import Settings, resolve
from sdr_app.scenario.users import stays_of
from sensing.floor_steps import MOST_STEPS_TOLD


def summarise(folder: RunFolder, header: Header, import_policy: bool) -> Summary:
    """Read the folder's log once, count what happened, and judge it. `header` is brought in line.

    A user's own policy is imported, to be simulated, only with `import_policy`.
    """
    scenario = folder.read_scenario()
    if not (scenario.channels and scenario.slot_ms and scenario.slots):
        raise FolderError(f"{folder.path} holds a scenario, but not one that a run wrote.")
    settings = resolve(scenario, frequencies_hz=tuple(header.frequencies_hz))
    policy, plot_data = settings.policy, PlotData()
    read = partial(folder.read_slots, settings.channels, begun=header.calibration is not None)
    stats: LogStatistics
    if header.user_calibrations is None:
        records = plot_data.gather(read(policy.setup.sensed))
        stats = LogStatistics(records, settings.channels, policy.setup.sensed, header)
    else:
        stats = _shared_statistics(partial(read, None), settings, header, plot_data)

    if stats.outcomes:
        header.has_truth = any(outcome.true_idle is not None for outcome in stats.outcomes)
    sent, rates = stats.packets.sent, policy.setup.rates
    header.transmits |= sent > 0
    if scenario.has_users and header.user_calibrations is None:
        raise FolderError(f"{folder.path} has several users, but not their run.json. Restore it.")
    if header.transmits and stats.rewards and not sent:
        raise FolderError(f"The log in {folder.path} has lost its delivered column. Restore it.")
    if isinstance(stats, SharedStatistics):
        theory = judge_shared(settings, header, stats, import_policy)
        sharing = _sharing(settings, stats)
    else:
        theory, sharing = judge(settings, header, stats, import_policy), None
    basis: ThroughputBasis = "truth" if header.has_truth else "sensed"
    delivered_bits = 8 * settings.link.payload_bytes * stats.rewards
    duration_s = stats.slots * settings.slot_s
    return Summary(
        **dict(header),
        slots=stats.slots,
        lost_slots=stats.lost.total(),
        lost_by_status=stats.lost,
        throughput=_share(stats.rewards, stats.slots),
        throughput_interval=_interval(plot_data, stats, policy.setup.sensed * scenario.user_count),
        throughput_basis="delivered" if header.transmits else basis,
        packets_sent=sent if header.transmits else None,
        packet_loss=_share(sent - stats.rewards, sent),
        goodput_bps=_share(delivered_bits, duration_s) if header.transmits else None,
        collisions=_share(stats.collisions, stats.slots) if header.has_truth else None,
        detector=_detector(stats),
        theory=theory,
        sharing=sharing,
        weighted_throughput=_share(stats.worth(rates), stats.slots) if rates else None,
        channels=_channels(stats),
        timing=_timing(stats, scenario.slot_ms),
        warnings=_warnings(header, stats, settings.slots),
        sketch=plot_data,
        durations=(stats.retune_s, stats.sense_s),
        scenario=scenario,
        folder=folder.path,
    )


def _shared_statistics(
    read: Callable[[], Iterator[SlotRecord]], settings: Settings, header: Header, plots: PlotData
) -> SharedStatistics:
    stays = stays_of(settings.scenario, settings.slots)
    if len(header.user_calibrations or stays) != len(stays):
        raise FolderError("The scenario's users are not those that ran. Restore scenario.yaml.")
    stats = SharedStatistics(read, settings.channels, stays, header, plots)
    if stats.is_whole and header.ending == "completed":
        stats.slots = settings.slots  # Every user may have left before the end.
    return stats


def _sharing(settings: Settings, stats: SharedStatistics) -> SharingSummary:
    users = [
        UserSummary(
            user=user,
            slots=own.slots,
            throughput=_share(own.rewards, own.slots),
            packets_sent=own.packets.sent,
            detector=_detector(own),
            channels=_channels(own),
        )
        for user, own in enumerate(stats.users)
    ]
    throughputs = np.array([[user.throughput for user in users if user.slots]])
    return SharingSummary(
        users=users,
        user_collisions=_share(stats.user_collisions, stats.slots),
        fairness=jain_index(throughputs),
        worst_user_share=worst_share(throughputs),
        centralized_myopic=centralized_reference(settings, stats),
        jammed=_share(stats.jammed, stats.slots) if settings.scenario.active_jammer else None,
    )


def _interval(plots: PlotData, stats: LogStatistics, most: int) -> tuple[float, float] | None:
    """Find Student's interval from the means of 20 stretches, which slots' memory hardly joins."""
    if stats.slots < 10 * BATCHES or not plots.running:
        return None
    slots, rewards = np.array([(0, 0), *plots.running]).T
    ends = np.linspace(0, stats.slots, BATCHES + 1)
    means = np.diff(np.interp(ends, slots, rewards)) / np.diff(ends)
    return interval_of(means, stats.rewards / stats.slots, most)


def _detector(stats: LogStatistics) -> DetectorSummary:
    return DetectorSummary(pfa=_share(*stats.errors(True)), pmd=_share(*stats.errors(False)))


def _channels(stats: LogStatistics) -> list[ChannelSummary]:
    visits: Counter[int] = Counter()
    idle: Counter[int] = Counter()
    for outcome, slots in stats.outcomes.items():
        visits[outcome.channel] += slots
        idle[outcome.channel] += slots * outcome.sensed_idle
    return [ChannelSummary(channel=c, slots=visits[c], sensed_idle=idle[c]) for c in sorted(visits)]


def _warnings(header: Header, stats: LogStatistics, planned_slots: int) -> list[str]:
    warnings = header.calibration.warnings() if header.calibration else []
    warnings += [step.in_words() for step in header.floor_steps[:MOST_STEPS_TOLD]]
    if len(header.floor_steps) > MOST_STEPS_TOLD:
        warnings.append(
            f"The floor stepped {len(header.floor_steps):,} times in all. Use manual gain."
        )
    if header.ending == "completed" and stats.slots != planned_slots:
        warnings.append(f"The log has {stats.slots:,} of the run's {planned_slots:,} slots.")
    if clipped := stats.lost["clipped"]:
        warnings.append(f"{clipped:,} slots were lost to a clipping converter. Lower the gain.")
    return [in_users_terms(warning, header) for warning in warnings]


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
