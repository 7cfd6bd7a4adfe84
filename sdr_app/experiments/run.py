"""The main job: open a radio, calibrate, run the slots, and judge the result."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path

from policy import SensingErrors
from policy.policies.one_radio import OneChannel
from sdr_app.analysis.summary import Summary
from sdr_app.analysis.verdict.prediction import quick_prediction
from sdr_app.errors import in_words
from sdr_app.experiments.lifecycle import ActiveRun
from sdr_app.experiments.occupancy import opening_occupancy, strongest_bursts
from sdr_app.experiments.shared_run import calibrate_and_share
from sdr_app.mac.calibration import calibrate, usable_channels
from sdr_app.mac.loop import run_slots
from sdr_app.mac.rig import Rig
from sdr_app.mac.stepper import SlotStepper
from sdr_app.progress import Progress
from sdr_app.radios.emulated.shared import open_shared
from sdr_app.radios.opening import open_rig
from sdr_app.runlog import Header
from sdr_app.runlog.files import check_free
from sdr_app.scenario import Scenario
from sdr_app.scenario.own_policy import source_digest
from sensing import EnergyDetector
from sensing.errors import CapturesInDoubt
from sensing.interrupts import uninterrupted

_Work = Callable[[ActiveRun, Progress], None]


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
    `transmit`, the scenario's radio sends a packet in each slot that it senses idle. Several
    users, or one against a jammer, are on the emulator and always send.
    """
    progress = progress or Progress()
    check_free(out)
    active, cause = None, None
    try:
        with _job(setup, transmit) as (rig, header, work):
            # Whatever is wrong with the policy or the radio should show before there is a folder.
            rig.settings.policy.build().select()
            if rig.scenario.has_own_policy:
                header.policy_source = source_digest(rig.scenario.policy)
            active = ActiveRun(out, rig.settings, header)
            cause = _run_to_its_end(work, active, progress)
    except BaseException as error:  # With a folder, this came as the radio was being released.
        if not active:
            raise
        cause = cause or error
        if isinstance(error, CapturesInDoubt):
            active.record_ending("failed", str(error))

    progress.begin("Summarising")
    assert active
    summary = None
    try:
        with uninterrupted():  # The slots are logged, and their summary is worth the wait.
            summary = active.summarise()
    except KeyboardInterrupt as interrupt:
        cause = cause or interrupt
    summary = summary or active.summarise()
    if isinstance(cause, KeyboardInterrupt):
        raise RunInterrupted(summary) from None
    if isinstance(cause, OSError):
        raise RunFailed(str(cause), summary) from cause
    if cause:
        cause.add_note(f"The {summary.slots:,} slots before this are in {summary.folder}.")
        raise cause
    return summary


@contextmanager
def _job(setup: Scenario | Rig, transmit: bool) -> Iterator[tuple[Rig, Header, _Work]]:
    """Open the radio. Gives it with the run's header, and the work that fills the folder."""
    if isinstance(setup, Scenario) and setup.is_shared:
        with open_shared(setup) as air:
            header = air.rig.header().model_copy(
                update={"transmits": True, "user_calibrations": []}
            )
            yield air.rig, header, partial(calibrate_and_share, air)
        return
    with open_rig(setup, transmit) if isinstance(setup, Scenario) else nullcontext(setup) as rig:
        yield rig, rig.header(), partial(_calibrate_and_run, rig, SlotStepper(rig))


def _run_to_its_end(work: _Work, active: ActiveRun, progress: Progress) -> BaseException | None:
    """Run, and close the folder. Returns what ended the run early, if anything did."""
    try:
        work(active, progress)
    except KeyboardInterrupt as interrupt:
        active.close("interrupted")
        return interrupt
    except BaseException as error:  # A user's radio may raise anything, even SystemExit.
        active.close("failed", in_words(error))
        return error
    active.close("completed")
    return None


def _calibrate_and_run(
    rig: Rig, stepper: SlotStepper, active: ActiveRun, progress: Progress
) -> None:
    header, chosen, sender = active.header, rig.settings.policy, rig.sender
    header.calibration = calibration = calibrate(rig, progress)
    active.folder.write_header(header)

    if sender:
        sender.usable_channels = usable_channels(calibration)
    errors = SensingErrors(calibration.pfa, calibration.pmd)
    policy = OneChannel(sender.policy) if sender else chosen.build(errors)
    detector = EnergyDetector(calibration, rig.follow_floor)
    header.floor_steps = detector.floor_steps  # It grows, so an early end loses none.
    progress.predicted = quick_prediction(chosen, errors, header.has_truth)
    progress.last_idle = [None] * len(rig.frequencies_hz)
    run_slots(
        rig.settings.slots, stepper, detector, policy, active.log, progress, sender, active.recorder
    )

    progress.begin("Looking at every channel")
    header.occupancy = opening_occupancy(rig, stepper, calibration)
    header.bursts = strongest_bursts(rig, calibration)
