"""From a run folder alone to its summary. A run makes its own summary this way too."""

from collections import Counter
from functools import partial
from pathlib import Path

from sdr_app.errors import FolderError
from sdr_app.folder import Header, RunFolder, recorder
from sdr_app.folder.files import write_whole
from sdr_app.folder.run_folder import REPORT, SUMMARY
from sdr_app.scenario import LinkSection, Scenario
from sdr_app.scenario.model import required
from sdr_app.summary import ChannelSummary, DetectorSummary, Summary, ThroughputBasis, TimingSummary
from sdr_app.verdict.judge import judge
from sdr_app.verdict.sketch import Sketch
from sdr_app.verdict.tally import Tally
from sdr_app.verdict.timing import Durations
from sdr_app.views.page import run_page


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
        log, sketch = partial(folder.read_slots, scenario.channels, sensed, begun), Sketch()
        tally = Tally(sketch.drawing(log()), scenario.channels, sensed)
    except OSError as error:
        raise FolderError(f"Cannot read {error.filename or path}: {error.strerror}.") from None
    stored = header.simulated
    summary = _summarise(folder, scenario, header, tally, sketch, import_policy)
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
    tally: Tally,
    sketch: Sketch,
    import_policy: bool,
) -> Summary:
    if tally.outcomes:
        header.has_truth = tally.count(true_idle=True) + tally.count(true_idle=False) > 0
    header.transmits |= tally.packets.sent > 0
    if header.transmits and tally.rewards and not tally.packets.sent:
        raise FolderError(f"The log in {folder.path} has lost its delivered column. Restore it.")
    visits: Counter[int] = Counter()
    idle: Counter[int] = Counter()
    for outcome, slots in tally.outcomes.items():
        visits[outcome.channel] += slots
        idle[outcome.channel] += slots * outcome.sensed_idle
    warnings = header.calibration.warnings() if header.calibration else []
    if header.ending == "completed" and tally.slots != scenario.slots:
        warnings.append(f"The log has {tally.slots:,} of the run's {scenario.slots:,} slots.")
    if clipped := tally.lost["clipped"]:
        warnings.append(f"{clipped:,} slots were lost to a clipping converter. Lower the gain.")
    theory = judge(scenario, header, tally, import_policy)
    rates = scenario.rates and scenario.per_channel(scenario.rates)
    sent = tally.packets.sent
    basis: ThroughputBasis = "truth" if header.has_truth else "sensed"
    return Summary(
        **dict(header),
        slots=tally.slots,
        lost_slots=tally.lost.total(),
        lost_by_status=tally.lost,
        throughput=_share(tally.rewards, tally.slots),
        throughput_basis="delivered" if header.transmits else basis,
        packets_sent=sent if header.transmits else None,
        packet_loss=_share(sent - tally.rewards, sent),
        goodput_bps=_goodput_bps(scenario, tally) if header.transmits else None,
        collisions=_share(tally.collisions, tally.slots) if header.has_truth else None,
        detector=DetectorSummary(pfa=_share(*tally.errors(True)), pmd=_share(*tally.errors(False))),
        theory=theory,
        weighted_throughput=_share(tally.worth(rates), tally.slots) if rates else None,
        channels=[
            ChannelSummary(channel=c, slots=visits[c], sensed_idle=idle[c]) for c in sorted(visits)
        ],
        timing=_timing(tally, required(scenario.slot_ms)),
        warnings=warnings,
        sketch=sketch,
        durations=(tally.retune_s, tally.sense_s),
        scenario=scenario,
        folder=folder.path,
    )


def _goodput_bps(scenario: Scenario, tally: Tally) -> float | None:
    bits = 8 * (scenario.link or LinkSection()).payload_bytes * tally.rewards
    return _share(1000 * bits / required(scenario.slot_ms), tally.slots)


def _timing(tally: Tally, slot_ms: float) -> TimingSummary | None:
    def ms(durations: Durations, share: float) -> float | None:
        seconds = durations.quantile(share)
        return None if seconds is None else round(1000 * seconds, 6)

    if (left_ms := ms(tally.left_s, 0.5)) is None:
        return None
    return TimingSummary(
        retune_median_ms=ms(tally.retune_s, 0.5),
        retune_p99_ms=ms(tally.retune_s, 0.99),
        sense_median_ms=ms(tally.sense_s, 0.5),
        sense_p99_ms=ms(tally.sense_s, 0.99),
        data_share=round(left_ms / slot_ms, 3),
    )


def _share(part: float, whole: int) -> float | None:
    return part / whole if whole else None
