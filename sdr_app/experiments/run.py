"""The main job: open a radio, calibrate, run the slots, and judge the result."""

from contextlib import ExitStack, closing, suppress
from pathlib import Path

from policy import PolicyError, SensingErrors
from policy.policies.one_radio import OneChannel
from sdr_app.analysis.summary import Summary
from sdr_app.analysis.verdict.prediction import quick_prediction
from sdr_app.experiments.occupancy import opening_occupancy, strongest_bursts
from sdr_app.experiments.report import report
from sdr_app.mac.loop import run_slots
from sdr_app.mac.rig import Rig
from sdr_app.mac.stepper import Sampler, calibrate
from sdr_app.progress import Progress
from sdr_app.radios.opening import open_rig
from sdr_app.runlog import RunFolder
from sdr_app.runlog.files import check_free
from sdr_app.runlog.recorder import Recorder
from sdr_app.scenario import Scenario
from sensing import CalibrationError, EnergyDetector


class RunFailed(OSError):
    """The radio or the disk failed during a run. `summary` covers the slots before that."""

    def __init__(self, message: str, summary: Summary) -> None:
        super().__init__(message)
        self.summary = summary


class RunInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a run, and its folder is finished. `summary` covers the slots before that."""

    def __init__(self, summary: Summary) -> None:
        super().__init__()
        self.summary = summary


def run(
    setup: Scenario | Rig,
    out: str | Path | None = None,
    progress: Progress | None = None,
    *,
    transmit: bool = False,
) -> Summary:
    """Run a scenario, or a rig that is already open, into the new folder `out`.

    Without `out`, the folder goes under ./runs. However the run ends, its folder is finished:
    `RunInterrupted` and `RunFailed` carry the summary of the slots that were logged. With
    `transmit`, the scenario's radio sends a packet in each slot that it senses idle.
    """
    progress = progress or Progress()
    check_free(out)
    if isinstance(setup, Scenario):
        with open_rig(setup, transmit) as rig:
            folder, cause = _record(rig, out, progress)
    else:
        folder, cause = _record(setup, out, progress)

    progress.begin("Summarising")
    try:
        summary = report(folder.path, import_policy=True)
    except KeyboardInterrupt as interrupt:
        summary, cause = report(folder.path, import_policy=True), cause or interrupt
    if isinstance(cause, KeyboardInterrupt):
        raise RunInterrupted(summary) from None
    if isinstance(cause, ValueError):
        raise cause
    if cause:
        raise RunFailed(str(cause), summary) from cause
    return summary


def _record(
    rig: Rig, out: str | Path | None, progress: Progress
) -> tuple[RunFolder, BaseException | None]:
    """Fill a new folder. Also returns what cut the run short, if anything did."""
    scenario = rig.scenario
    # Whatever is wrong with the policy should show before there is a folder.
    rig.settings.policy.build().select()
    Sampler(rig)
    header = rig.header()
    folder = RunFolder.create(out, scenario, header)
    cause: BaseException | None = None
    try:
        with ExitStack() as files:
            slot_s = rig.settings.slot_s
            log = files.enter_context(closing(folder.open_log(rig.frequencies_hz, slot_s)))
            recorder = None
            if scenario.record:
                recorder = files.enter_context(
                    closing(Recorder(folder.path, rig.settings.samples * scenario.sensed_channels))
                )
            header.calibration = calibration = calibrate(rig, progress)
            folder.write_header(header)
            errors = SensingErrors(calibration.pfa, calibration.pmd)
            policy = (
                OneChannel(rig.sender.policy) if rig.sender else rig.settings.policy.build(errors)
            )
            detector = EnergyDetector(calibration, rig.follow_floor)
            progress.predicted = quick_prediction(rig.settings.policy, errors, header.has_truth)
            origin = run_slots(rig, detector, policy, log, recorder, progress)
        progress.begin("Looking at every channel")
        header.occupancy = opening_occupancy(rig, calibration, origin)
        header.bursts = strongest_bursts(rig, calibration)
        header.ending = "completed"
    except KeyboardInterrupt as interrupt:
        header.ending, cause = "interrupted", interrupt
    except (OSError, CalibrationError, PolicyError) as error:
        header.ending, cause = "failed", error
    with suppress(OSError):  # On a full disk the earlier header stands, and the log is whole.
        folder.write_header(header)
    return folder, cause
