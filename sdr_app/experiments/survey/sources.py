"""Find out what kind of source a survey was given, and read tables and run logs."""

import re
from collections.abc import Iterator
from pathlib import Path

from policy.estimation import visits_in
from policy.policies import traits_of
from sdr_app.analysis.planning import FineBand
from sdr_app.analysis.statistics.visits import VisitLog
from sdr_app.errors import ScenarioError
from sdr_app.experiments.survey.observations import MOST_VISITS, Observations
from sdr_app.experiments.survey.scan import from_radio
from sdr_app.jobs import Job
from sdr_app.progress import Progress
from sdr_app.runlog import Header, RunFolder
from sdr_app.runlog.recorder import DATA
from sdr_app.runlog.run_folder import SCENARIO
from sdr_app.runlog.slot_reader import read_slots
from sdr_app.scenario import Scenario
from sdr_app.scenario.catalogue import SETTINGS, stated_keys, value_of
from sdr_app.scenario.fields import MAX_CHANNELS
from sdr_app.scenario.layout import has_timed_rows, states_send_time
from sdr_app.scenario.planning import plan_without_radio
from sdr_app.scenario.radio_name import is_own_emulator
from sdr_app.scenario.spelling import worded
from sdr_app.scenario.traffic import table_options, with_plan_of, with_trace
from sdr_app.scenario.unused import notes_on_settings
from sdr_app.tables import Trace, is_table
from sdr_app.tables.picture import picture_of
from sdr_app.text_files import storable
from sensing.files.containers import container_of
from sensing.files.reading import Fact, Reading
from sensing.files.text import cannot_read, head_of
from sensing.findings import Finding

TABLE_IN_DOUBT = Finding("table_in_doubt", "{warning}")
_SENSED_ONLY = (
    "The model and the throughputs use only the state that was sensed at the start of each slot. "
    "They ignore primary users that returned during a slot. To include those primary users, "
    "survey the radio or file that the run used, and give --overhead-ms."
)


def observe(source: str, scenario: Scenario, progress: Progress) -> Observations:
    """Get a band's idle/busy states from a run folder, a log, a table, a recording or a radio."""
    path = Path(source).expanduser()
    if is_own_emulator(source):
        return from_radio(scenario.replace(radio=source), progress)
    if path.is_dir():
        return _from_log(RunFolder.open(path).path / "slots.csv", scenario)
    try:
        if not scenario.format and path.is_file() and is_table(path, table_options(scenario)):
            return _from_log(path, scenario) if _is_log(path) else _from_table(path, scenario)
    except OSError as error:
        raise ScenarioError(cannot_read(path, error)) from None
    return from_radio(scenario.replace(radio=source), progress)


def _is_log(path: Path) -> bool:
    if container_of(path) not in (None, "compressed"):
        return False
    return bool(re.search(r"sensed.idle", head_of(path), re.IGNORECASE))


def _from_table(path: Path, scenario: Scenario) -> Observations:
    scenario = scenario.replace(traffic=str(path))
    if scenario.slot_ms or states_send_time(scenario):
        scenario = scenario.with_defaults(row_ms="auto")
    scenario, trace = with_trace(scenario)
    assert trace
    if scenario.overhead_ms and not scenario.row_ms:
        raise ScenarioError(
            "To plan the slot length, the survey must know the time between the rows of "
            f"{path.name}. Give that time with --row-ms."
        )
    fine, scenario = None, with_plan_of(scenario, trace)
    if has_timed_rows(scenario) or scenario.overhead_ms:
        plan = plan_without_radio(scenario.for_one_user().without_model(), trace)
        fine = FineBand(trace.idle, float(scenario.row_ms or 0), plan.slot.sense_ms)
        # Fix the sensing time, so that it does not depend on which channels are saved for a run.
        scenario = scenario.with_defaults(
            samples=plan.samples, sample_rate_hz=plan.channels.width_hz
        )
    idle, known = trace.idle[: scenario.slots], trace.known[: scenario.slots]
    picture = picture_of(trace, float(scenario.row_ms or 0), len(idle))
    return Observations(
        path.name,
        scenario.replace(traffic=str(path.absolute()), channels=idle.shape[1]),
        len(idle),
        visits_in(idle, known),
        trace.frequencies_hz,
        trace.labels,
        trace.floors_db,
        (*trace.notes, *notes_on_settings(scenario, Job.TABLE_SURVEY)),
        calibration=trace.calibration,
        are_gaps_by_chance=True,
        readings=trace.readings,
        warning=trace.warning,
        fine=fine,
        findings=_doubts_about(trace),
        spectrogram=picture.finish() if picture else None,
    )


def _doubts_about(trace: Trace) -> tuple[Finding, ...]:
    of_levels = trace.calibration.findings() if trace.calibration else []
    found = [
        each.mended_by("To set the threshold yourself, give `threshold_db`.", "threshold_db")
        for each in of_levels
    ]
    name = f"{trace.reading.file}: " if trace.reading else ""
    if trace.warning and trace.warning.removeprefix(name) not in map(worded, found):
        found.insert(0, TABLE_IN_DOUBT.phrased(warning=trace.warning))
    return tuple(found)


def _from_log(path: Path, stated: Scenario) -> Observations:
    """Read a run's log. If the log is in a run folder, also read the scenario and calibration."""
    folder = RunFolder(path.parent) if (path.parent / SCENARIO).is_file() else None
    scenario = folder.read_scenario() if folder else Scenario()
    header = folder.read_header() if folder else Header()
    calibration, has_truth = header.calibration, header.has_truth
    if header.send_basis and (header.transmits or scenario.move_on == "success"):
        raise ScenarioError(
            "This run's log cannot be surveyed. The run chose its channels by whether each slot "
            "succeeded, so its log is a biased sample of the channel states. Survey the radio, "
            "file or scenario that the run used instead."
        )
    links_channels = not scenario.has_own_policy and traits_of(scenario.policy).links_channels
    if links_channels or scenario.pattern:
        raise ScenarioError(
            "This run's log cannot be surveyed. In its band, one channel's state may predict "
            "another's, so the channels that the policy chose are a biased sample. Survey the "
            "radio, file or scenario that the run used instead."
        )
    log, frequencies_hz, slots = VisitLog(MOST_VISITS), {}, 0
    try:
        for record in read_slots(path, scenario.channels or MAX_CHANNELS, sensed=None):
            frequencies_hz[record.channel], slots = record.frequency_hz, record.slot + 1
            if record.status == "ok":
                log.add(record.slot, record.channel, record.primary_idle)
    except OSError as error:
        raise ScenarioError(cannot_read(path, error)) from None
    states = Fact(
        "states",
        "ground truth where the log has it, and otherwise the sensed states",
        "its columns",
    )
    doubts = tuple(calibration.findings()) if calibration and not has_truth else ()
    count = scenario.channels or max(frequencies_hz, default=0) + 1
    return Observations(
        f"the run {path.parent.absolute().name}" if folder else path.name,
        scenario.for_one_user().replace(channels=count, jammer=None),
        slots,
        log.channels(count),
        frequencies_hz=[frequencies_hz.get(channel) for channel in range(count)],
        floors_db=[channel.noise_dbfs for channel in calibration.channels] if calibration else None,
        notes=(
            *map(worded, doubts),
            *_limits(scenario, stated),
            *[_SENSED_ONLY] * bool(header.send_basis),
        ),
        follows_a_policy=True,
        findings=doubts,
        is_one_path=True,
        calibration=None if has_truth else calibration,
        recording=path.parent / DATA,
        readings=(Reading(storable(path.name), "the log of a run", (states,)),),
    )


def _limits(scenario: Scenario, stated: Scenario) -> Iterator[str]:
    """Yield a note on each thing that a survey of this run's log ignores."""
    unused = [
        key
        for key in stated_keys(stated)
        if Job.SURVEY in SETTINGS[key].used_by and value_of(stated, key) != value_of(scenario, key)
    ]
    if unused:
        yield (
            "These settings were ignored, because the survey of a run's log uses the settings of "
            f"that run: {', '.join(unused)}."
        )
    if scenario.is_shared:
        yield (
            "The surveyed run had several secondary users or a jammer, but the fitted model "
            "describes only the primary users. The recommendation is for a single secondary "
            "user, with no jammer."
        )
    if scenario.has_own_policy:
        yield (
            "The surveyed run used a policy of your own. If that policy uses one channel's state "
            "to predict another channel's state, this survey overestimates how often the "
            "channels are idle."
        )
