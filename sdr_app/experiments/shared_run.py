"""The work of a run of several users, or of one against a jammer."""

from dataclasses import replace

from policy import SensingErrors
from sdr_app.experiments.lifecycle import ActiveRun
from sdr_app.experiments.occupancy import opening_occupancy
from sdr_app.mac.shared_loop import run_shared_slots
from sdr_app.progress import Progress
from sdr_app.radios.emulated.shared import SharedAir
from sdr_app.runlog.slot_log import SharedSlotLog
from sdr_app.scenario.users import stays_of


def calibrate_and_share(air: SharedAir, active: ActiveRun, progress: Progress) -> None:
    """Calibrate each user, give it a policy of its own, and run the slots."""
    settings, header = air.rig.settings, active.header
    air.calibrate(progress)
    header.user_calibrations = [station.calibration for station in air.stations]
    header.calibration = header.user_calibrations[0]
    header.floor_steps = air.stations[0].detector.floor_steps
    header.occupancy = opening_occupancy(air.rig, air.stations[0].stepper)
    active.folder.write_header(header)

    chosen, policies = settings.policy, []
    for user, calibration in enumerate(header.user_calibrations):
        setup = chosen.setup_with(SensingErrors(calibration.pfa, calibration.pmd))
        own_rng = setup.rng.spawn(user + 1)[user]
        policies.append(chosen.factory()(replace(setup, rng=own_rng), 1))
    progress.last_idle = [None] * settings.channels
    assert isinstance(active.log, SharedSlotLog)
    stays = stays_of(settings.scenario, settings.slots)
    run_shared_slots(settings.slots, air, policies, stays, active.log, progress)
