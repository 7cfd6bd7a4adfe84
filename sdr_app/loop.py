"""The one slot loop, for every radio and policy, and the calibration that comes before it."""

from dataclasses import dataclass

from policy import Policy
from sdr_app.folder import SlotLog
from sdr_app.rigs import Rig
from sdr_app.scenario.model import required
from sensing import Calibration, Calibrator, Decision, EnergyDetector

_LATE = Decision("late")


@dataclass
class Progress:
    """Where a run stands. The loop only writes to it, so watching from a thread costs no slot."""

    stage: str = "Starting"
    done: int = 0
    total: int | None = None

    def begin(self, stage: str, total: int | None = None) -> None:
        self.stage, self.done, self.total = stage, 0, total


def calibrate(rig: Rig, progress: Progress) -> Calibration:
    """Visit every channel in turn, many times over, whatever its primary user is doing."""
    steps = required(rig.scenario.calibration_slots)
    calibrator = Calibrator(len(rig.frequencies_hz), rig.remove_dc)
    progress.begin("Calibrating", steps)
    for step in range(steps):
        for channel, frequency_hz in enumerate(rig.frequencies_hz):
            rig.clock.wait_to_calibrate(step, steps)
            samples = rig.radio.capture(frequency_hz)
            calibrator.add(channel, samples, rig.radio.clipped_share)
        progress.done = step + 1
    return calibrator.finish(rig.scenario.pfa)


def run_slots(
    rig: Rig, detector: EnergyDetector, policy: Policy, log: SlotLog, progress: Progress
) -> None:
    clock, radio, truth = rig.clock, rig.radio, rig.truth
    slots = required(rig.scenario.slots)
    progress.begin("Running", slots)
    origin = clock.start()
    for slot in range(slots):
        in_time = clock.wait(slot)
        channel = policy.select()
        frequency_hz = rig.frequencies_hz[channel]

        decision = _LATE
        if in_time:
            samples = radio.capture(frequency_hz)
            if clock.still_in(slot):
                decision = detector.decide(samples, channel, radio.clipped_share)

        true_idle = None
        if decision.status == "ok":
            policy.observe(decision.idle)
            # Ground truth joins here, for the log alone, once everything has been decided.
            true_idle = truth.true_idle(origin + slot, frequency_hz) if truth else None
        else:
            policy.skip()
        log.append(slot, channel, decision, true_idle)
        progress.done = slot + 1
