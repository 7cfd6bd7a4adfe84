"""The `run` job: open a radio, calibrate it, run the slots, and compare the result with theory."""

from contextlib import AbstractContextManager
from pathlib import Path

from emulator import AirClient, LinkError
from policy.policies.one_radio import OneChannel, RadioPolicy
from sdr_app.analysis.summary import Summary
from sdr_app.analysis.verdict.prediction import basis_of, quick_prediction
from sdr_app.errors import ScenarioError
from sdr_app.experiments.heartbeat import heartbeat
from sdr_app.experiments.lifecycle import ActiveRun
from sdr_app.experiments.occupancy import idle_shares_in_time, opening_occupancy, scan_recording
from sdr_app.mac.loop import User, run_slots
from sdr_app.mac.network import Network
from sdr_app.mac.returns import watch_for_returns
from sdr_app.mac.station import Station
from sdr_app.mac.statistic_calibration import check_statistic
from sdr_app.own_code.classes import is_own
from sdr_app.own_code.source import source_digest
from sdr_app.plan.detector import StatisticPlan, errors_of
from sdr_app.progress import Progress, shown_in_notebooks
from sdr_app.radios.networks import network_on, open_network
from sdr_app.radios.rig import Rig
from sdr_app.runlog import Header
from sdr_app.runlog.files import check_free
from sdr_app.runlog.user_records import SensorRecord, UserRecord
from sdr_app.scenario import Scenario
from sdr_app.scenario.spelling import error_with_flags
from sdr_app.text_files import storable
from sensing import Calibration
from sensing.errors import CapturesInDoubt
from sensing.interrupts import uninterrupted
from sensing.spectrogram import SpectrogramBuilder


class RunFailed(OSError):
    """The radio or the disk failed during a run.

    The attribute `summary` contains the result for the slots before the failure.
    """

    def __init__(self, message: str, summary: Summary) -> None:
        super().__init__(message)
        self.summary = summary


class RunInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a run.

    The run's folder is complete. The attribute `summary` contains the result for the slots before
    the interrupt.
    """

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
    data: str | Path | None = None,
) -> Summary:
    """Run a scenario, and save the results in a new folder.

    Instead of a scenario, you can give a rig: a radio that `open_rig` has already opened.

    The folder is completed even if the run ends early. `RunInterrupted` or `RunFailed` is then
    raised, and contains the summary of the slots that were logged.

    Args:
        setup: The scenario, or the open rig, to run.
        out: A new or empty folder. Default: a new folder under ./runs.
        progress: An object that the run keeps up to date, for another thread to read.
        transmit: Whether to transmit a packet in each slot that is sensed idle. A run with several
            secondary users or with a jammer is on the emulator, and always transmits.
        data: The data to deliver in the packets: a file, `-` for the standard input, or
            `udp://HOST:PORT`. The run ends when all of a file or a pipe has been delivered.

    Returns:
        The contents of summary.json. It prints as a few lines, and Jupyter shows its HTML report.
    """
    progress = progress or Progress()
    check_free(out)
    active, cause = None, None
    try:
        with _opened(setup, transmit, data) as (rig, network):
            header = _checked_header(rig, network)
            active = ActiveRun(out, rig.settings.scenario, rig.plan, header)
            cause = _run_to_its_end(rig, network, active, progress)
    except BaseException as error:  # If the folder exists, this arose as the radio was closing.
        if not active:
            raise
        cause = cause or error
        if isinstance(error, CapturesInDoubt):
            active.record_ending("failed", str(error))

    progress.begin("Summarising")
    assert active
    summary = None
    try:
        with uninterrupted():  # Delay Ctrl-C, so that the logged slots get their summary.
            summary = active.summarise()
    except KeyboardInterrupt as interrupt:
        cause = cause or interrupt
    summary = summary or active.summarise()
    if isinstance(cause, KeyboardInterrupt):
        raise RunInterrupted(summary) from None
    if isinstance(cause, OSError):
        raise RunFailed(error_with_flags(cause), summary) from cause
    if cause:
        cause.add_note(
            f"The results of the first {summary.slots:,} slots are saved in {summary.folder}."
        )
        raise cause
    return summary


def _opened(
    setup: Scenario | Rig, transmit: bool, data: str | Path | None
) -> AbstractContextManager[tuple[Rig, Network]]:
    if isinstance(setup, Scenario):
        return open_network(setup, transmit, data)
    if data is not None:
        raise ScenarioError(
            "`run` cannot add data to a rig that is already open. Pass `data` to `open_rig` "
            "instead."
        )
    return network_on(setup)


def _checked_header(rig: Rig, network: Network) -> Header:
    """Create the run's header, and try out any custom policy or detector.

    An error in that code is therefore raised before the run's folder is created.
    """
    plan, header = rig.plan, rig.header()
    header.transmits = network.carrier is not None
    header.has_access_point = header.transmits and not rig.sender
    if network.sensors:
        header.sensor_records = [
            SensorRecord(storable(own.description)) for own in network.sensors.rigs
        ]
    plan.policy.build().select()
    if plan.policy.is_users_own:
        header.policy_source = source_digest(plan.policy.name)
    if isinstance(detector := plan.detector, StatisticPlan):
        check_statistic(rig, detector)
        header.detector_source = source_digest(detector.name) if is_own(detector.name) else None
    return header


def _run_to_its_end(
    rig: Rig, network: Network, active: ActiveRun, progress: Progress
) -> BaseException | None:
    """Calibrate, run the slots, and then close the files in the run's folder.

    Returns the exception that ended the run early, or None if there was no exception.
    """
    outbox = rig.sender.outbox if rig.sender else None
    try:
        try:
            with heartbeat(active.folder.path, progress, network, rig.remove_dc):
                _calibrate_and_run(rig, network, active, progress)
        finally:
            _record_the_link(rig, active)
    except KeyboardInterrupt as interrupt:
        # A stream of UDP datagrams never ends, so Ctrl-C is the normal way to complete the run.
        is_the_end = outbox and not outbox.source.has_an_end and active.log.slots
        active.close("completed" if is_the_end else "interrupted")
        return interrupt
    except BaseException as error:  # A custom radio may raise anything, even SystemExit.
        active.close("failed", error_with_flags(error))
        return error
    active.close("completed")
    return None


def _record_the_link(rig: Rig, active: ActiveRun) -> None:
    if not (sender := rig.sender):
        return
    active.header.late_acks = sender.late_acks
    if sender.outbox:
        active.header.data = sender.outbox.record(rig.plan.slot.slot_ms)
        active.record_length(rig.settings.scenario)


def _calibrate_and_run(rig: Rig, network: Network, active: ActiveRun, progress: Progress) -> None:
    plan, header = rig.plan, active.header
    with progress.may_end_early():
        network.calibrate(progress)
    first = network.first_radio
    _record_detectors(network, header)
    header.retunes = first.retunes if rig.was_retuned else None
    if not header.has_unknown_errors:
        errors = errors_of(network.stations[0].calibration)
        progress.predicted = quick_prediction(plan, errors, basis_of(header))
    active.folder.write_header(header)
    calibration = first.calibration if isinstance(first.calibration, Calibration) else None
    if calibration:
        progress.begin("Checking whether primary users return during a slot")
        header.returns = watch_for_returns(rig, calibration)

    users = [User(_policy_of(rig, network, user), stay) for user, stay in enumerate(plan.stays)]
    progress.last_idle = [None] * plan.channels.count
    heard = _live_picture(rig, calibration)
    active.picture = heard or rig.traffic_picture
    outbox = rig.sender.outbox if rig.sender else None
    until = (lambda: outbox.is_whole) if outbox else None
    run_slots(network, users, active.log, progress, active.recorder, heard, until)
    if outbox and outbox.source.has_an_end and not outbox.is_whole:
        raise LinkError(
            f"Not all of the data was delivered in {plan.slots:,} slots. Raise --slots, or remove "
            "--slots to run until all of it is delivered."
        )

    progress.begin("Finding the occupancy of every channel")
    header.occupancy = opening_occupancy(rig, first.stepper, header.calibration)
    header.idle_shares = idle_shares_in_time(rig, first)
    if rig.scanner and header.calibration:
        active.picture = picture = rig.new_picture(header.calibration)
        header.bursts, header.scanned_model = scan_recording(rig, header.calibration, picture)


def _record_detectors(network: Network, header: Header) -> None:
    """Put each detector's calibration and counters into the header.

    The header refers to the same lists and counters that the run updates. They are therefore up to
    date even if the run ends early.
    """
    header.user_records = []
    for station in network.stations:
        if isinstance(station, Station):
            header.user_records.append(
                UserRecord(station.calibration, station.detector.floor_steps)
            )
            continue
        header.user_records.append(UserRecord(station.calibration))
        for record, own, lost in zip(
            header.sensor_records, station.sensors, station.lost, strict=True
        ):
            record.floor_steps, record.lost_slots = own.detector.floor_steps, lost
            record.retunes = own.retunes if own.was_retuned else None


def _live_picture(rig: Rig, calibration: Calibration | None) -> SpectrogramBuilder | None:
    """Start a spectrogram of the channels that a live radio visits.

    Returns None for the emulator, and for a detector other than energy. It also returns None for a
    recording, whose spectrogram of all channels is made after the run.
    """
    if not calibration or rig.scanner or isinstance(rig.radio, AirClient):
        return None
    return rig.new_picture(calibration)


def _policy_of(rig: Rig, network: Network, user: int) -> RadioPolicy:
    """Build the policy of one secondary user.

    If the run transmits packets to a receiver, the sender's existing policy is used, because that
    policy stays synchronised with the receiver.
    """
    if rig.sender:
        return OneChannel(rig.sender.policy)
    errors = errors_of(network.stations[user].calibration)
    return rig.plan.policy.build(errors, user if rig.plan.is_shared else None)
