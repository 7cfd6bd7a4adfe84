"""The main job: open a radio, calibrate, run the slots, and judge the result."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from policy.policies.one_radio import OneChannel
from sdr_app.analysis.summary import Summary
from sdr_app.analysis.verdict.prediction import quick_prediction
from sdr_app.errors import in_words
from sdr_app.experiments.lifecycle import ActiveRun
from sdr_app.experiments.occupancy import idle_shares_in_time, opening_occupancy, scan_recording
from sdr_app.mac.loop import User, run_slots
from sdr_app.mac.network import Network
from sdr_app.mac.returns import watch_for_returns
from sdr_app.mac.rig import Rig
from sdr_app.mac.statistic_calibration import check_statistic
from sdr_app.progress import Progress, shown_in_notebooks
from sdr_app.radios.networks import open_network
from sdr_app.runlog import Header
from sdr_app.runlog.files import check_free
from sdr_app.scenario import Scenario
from sdr_app.scenario.detector import AnyCalibration, errors_of
from sdr_app.scenario.own_class import is_own
from sdr_app.scenario.own_source import source_digest
from sdr_app.scenario.users import stays_of
from sensing import Calibration
from sensing.errors import CapturesInDoubt
from sensing.interrupts import uninterrupted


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


@shown_in_notebooks
def run(
    setup: Scenario | Rig,
    out: str | Path | None = None,
    progress: Progress | None = None,
    *,
    transmit: bool = False,
) -> Summary:
    """Run a scenario, or a rig that is already open, into the new folder `out`.

    However the run ends, its folder is finished: `RunInterrupted` and `RunFailed` carry the summary
    of the slots that were logged.

    Args:
        setup: What to run.
        out: A new or empty folder. Default: one under ./runs.
        progress: Is kept up to date, for another thread to read.
        transmit: Whether to send a packet in each slot that is sensed idle. Several users, or one
            against a jammer, are on the emulator and always send.

    Returns:
        What summary.json holds. It prints in a few lines, and shows its page in Jupyter.
    """
    progress = progress or Progress()
    check_free(out)
    active, cause = None, None
    try:
        with _opened(setup, transmit) as network:
            rig, header = network.rig, network.header()
            # Whatever is wrong with the policy or the radio should show before there is a folder.
            rig.settings.policy.build().select()
            stays = stays_of(rig.scenario, rig.settings.slots)
            if rig.scenario.has_own_policy:
                header.policy_source = source_digest(rig.scenario.policy)
            if not rig.scenario.senses_energy:
                check_statistic(rig)
            if is_own(rig.scenario.detector):
                header.detector_source = source_digest(rig.scenario.detector)
            active = ActiveRun(out, rig.settings, header)
            cause = _run_to_its_end(network, stays, active, progress)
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


def _opened(setup: Scenario | Rig, transmit: bool) -> AbstractContextManager[Network]:
    if isinstance(setup, Scenario):
        return open_network(setup, transmit)
    return nullcontext(Network(setup))


def _run_to_its_end(
    network: Network, stays: list[range], active: ActiveRun, progress: Progress
) -> BaseException | None:
    """Run, and close the folder. Returns what ended the run early, if anything did."""
    try:
        _calibrate_and_run(network, stays, active, progress)
    except KeyboardInterrupt as interrupt:
        active.close("interrupted")
        return interrupt
    except BaseException as error:  # A user's radio may raise anything, even SystemExit.
        active.close("failed", in_words(error))
        return error
    active.close("completed")
    return None


def _calibrate_and_run(
    network: Network, stays: list[range], active: ActiveRun, progress: Progress
) -> None:
    rig, header = network.rig, active.header
    network.calibrate(progress)
    first = network.stations[0]
    _note_calibrations(header, [station.calibration for station in network.stations])
    header.floor_steps = first.detector.floor_steps  # It grows, so an early end loses none.
    header.retunes = first.retunes if rig.was_retuned else None
    if network.has_access_point:
        header.user_floor_steps = [station.detector.floor_steps for station in network.stations]
    elif not header.has_unknown_errors:
        errors = errors_of(first.calibration)
        progress.predicted = quick_prediction(rig.settings.policy, errors, header)
    active.folder.write_header(header)
    if header.calibration:
        progress.begin("Watching whole slots")
        header.returns = watch_for_returns(rig, header.calibration)

    users = [_user(network, number, stay) for number, stay in enumerate(stays)]
    progress.last_idle = [None] * len(rig.frequencies_hz)
    run_slots(rig.settings.slots, network, users, active.log, progress, active.recorder)

    progress.begin("Looking at every channel")
    header.occupancy = opening_occupancy(rig, first.stepper, header.calibration)
    header.idle_shares = idle_shares_in_time(rig, first)
    if rig.scanner and header.calibration:
        header.bursts, header.scanned_model = scan_recording(rig, header.calibration)


def _note_calibrations(header: Header, found: list[AnyCalibration]) -> None:
    of_energy = [each for each in found if isinstance(each, Calibration)]
    header.calibration = next(iter(of_energy), None)
    header.user_calibrations = of_energy if header.has_access_point else None
    header.statistic_calibrations = [each for each in found if not isinstance(each, Calibration)]


def _user(network: Network, number: int, stay: range) -> User:
    """Give a user its policy. A link's is its sender's, which keeps in step with the receiver."""
    if sender := network.rig.sender:
        return User(OneChannel(sender.policy), stay, moves_on_success=True)
    errors = errors_of(network.stations[number].calibration)
    among_others = number if network.has_access_point else None
    chosen = network.rig.settings.policy
    return User(chosen.build(errors, among_others), stay, chosen.setup.move_on == "success")
