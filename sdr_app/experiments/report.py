"""From a run folder alone to its summary. A run makes its own summary this way too."""

from collections import Counter
from functools import partial
from pathlib import Path

from sdr_app.analysis.statistics.durations import DurationHistogram
from sdr_app.analysis.statistics.log import LogStatistics
from sdr_app.analysis.statistics.plot_data import PlotData
from sdr_app.analysis.summary import (
    ChannelSummary,
    DetectorSummary,
    Summary,
    ThroughputBasis,
    TimingSummary,
)
from sdr_app.analysis.verdict.judge import judge
from sdr_app.errors import FolderError
from sdr_app.reports.pages import run_page
from sdr_app.runlog import Header, RunFolder, recorder
from sdr_app.runlog.files import write_whole
from sdr_app.runlog.run_folder import REPORT, SUMMARY
from sdr_app.scenario import LinkSection, Scenario
from sdr_app.scenario.model import required


def report(path: str | Path, import_policy: bool = False) -> Summary:
    """Summarise a run, finished or not, and save summary.json and report.html in its folder.

    A folder that cannot be written to still gives its summary, with a warning. Reading a folder
    runs no code that it names: a user's policy is simulated anew only with `import_policy`.
    """
    try:
        folder = RunFolder.open(path)
        header, scenario = folder.read_header(), folder.read_scenario()
        if not (scenario.channels and scenario.slot_ms and scenario.slots):
            raise FolderError(f"{folder.path} holds a scenario, but not one that a run wrote.")
        begun, sensed = header.calibration is not None, scenario.sensed_channels
        log, sketch = partial(folder.read_slots, scenario.channels, sensed, begun), PlotData()
        stats = LogStatistics(sketch.drawing(log()), scenario.channels, sensed)
    except OSError as error:
        raise FolderError(f"Cannot read {error.filename or path}: {error.strerror}.") from None
    stored = header.simulated
    summary = _summarise(folder, scenario, header, stats, sketch, import_policy)
    try:
        if header.simulated != stored and header.ending != "unfinished":
            folder.write_header(header)
        folder.write(SUMMARY, summary.model_dump_json(indent=2))
        if (folder.path / recorder.DATA).is_file() and header.frequencies_hz:
            write_whole(
                folder.path / recorder.META, recorder.metadata(folder.path, scenario, header, log)
            )
        folder.write(REPORT, run_page(summary))
    except OSError as error:
        summary.warnings.append(f"{error} Run `sdr-app report` on the folder once it is writable.")
    return summary


def _summarise(
    folder: RunFolder,
    scenario: Scenario,
    header: Header,
    stats: LogStatistics,
    sketch: PlotData,
    import_policy: bool,
) -> Summary:
    if stats.outcomes:
        header.has_truth = stats.count(true_idle=True) + stats.count(true_idle=False) > 0
    header.transmits |= stats.packets.sent > 0
    if header.transmits and stats.rewards and not stats.packets.sent:
        raise FolderError(f"The log in {folder.path} has lost its delivered column. Restore it.")
    visits: Counter[int] = Counter()
    idle: Counter[int] = Counter()
    for outcome, slots in stats.outcomes.items():
        visits[outcome.channel] += slots
        idle[outcome.channel] += slots * outcome.sensed_idle
    warnings = header.calibration.warnings() if header.calibration else []
    if header.ending == "completed" and stats.slots != scenario.slots:
        warnings.append(f"The log has {stats.slots:,} of the run's {scenario.slots:,} slots.")
    if clipped := stats.lost["clipped"]:
        warnings.append(f"{clipped:,} slots were lost to a clipping converter. Lower the gain.")
    theory = judge(scenario, header, stats, import_policy)
    rates = scenario.rates and scenario.per_channel(scenario.rates)
    sent = stats.packets.sent
    basis: ThroughputBasis = "truth" if header.has_truth else "sensed"
    return Summary(
        **dict(header),
        slots=stats.slots,
        lost_slots=stats.lost.total(),
        lost_by_status=stats.lost,
        throughput=_share(stats.rewards, stats.slots),
        throughput_basis="delivered" if header.transmits else basis,
        packets_sent=sent if header.transmits else None,
        packet_loss=_share(sent - stats.rewards, sent),
        goodput_bps=_goodput_bps(scenario, stats) if header.transmits else None,
        collisions=_share(stats.collisions, stats.slots) if header.has_truth else None,
        detector=DetectorSummary(pfa=_share(*stats.errors(True)), pmd=_share(*stats.errors(False))),
        theory=theory,
        weighted_throughput=_share(stats.worth(rates), stats.slots) if rates else None,
        channels=[
            ChannelSummary(channel=c, slots=visits[c], sensed_idle=idle[c]) for c in sorted(visits)
        ],
        timing=_timing(stats, required(scenario.slot_ms)),
        warnings=warnings,
        sketch=sketch,
        durations=(stats.retune_s, stats.sense_s),
        scenario=scenario,
        folder=folder.path,
    )


def _goodput_bps(scenario: Scenario, stats: LogStatistics) -> float | None:
    bits = 8 * (scenario.link or LinkSection()).payload_bytes * stats.rewards
    return _share(1000 * bits / required(scenario.slot_ms), stats.slots)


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


def _share(part: float, whole: int) -> float | None:
    return part / whole if whole else None
