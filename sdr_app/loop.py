"""The one slot loop, for every radio and policy, and the calibration that comes before it."""

import time
from dataclasses import dataclass

from policy import Policy
from sdr_app.folder import SlotLog, Timing
from sdr_app.rigs import Rig
from sdr_app.scenario.model import required
from sensing import Calibration, Calibrator, CaptureLost, Decision, EnergyDetector, Radio, Samples

_LATE, _RADIO_ERROR = Decision("late"), Decision("radio_error")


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
            samples = _capture_patiently(rig.radio, frequency_hz)
            calibrator.add(channel, samples, rig.radio.clipped_share)
        progress.done = step + 1
    return calibrator.finish(rig.scenario.pfa)


def _capture_patiently(radio: Radio, frequency_hz: float) -> Samples:
    """No slot is at stake yet, so wait for a radio that is mending. It says when to give up."""
    while True:
        try:
            return radio.capture(frequency_hz)
        except CaptureLost:
            time.sleep(0.02)


def run_slots(
    rig: Rig, detector: EnergyDetector, policy: Policy, log: SlotLog, progress: Progress
) -> None:
    clock, radio, truth = rig.clock, rig.radio, rig.truth
    slots = required(rig.scenario.slots)
    progress.begin("Running", slots)
    origin = clock.start()
    missed = _LATE  # What a slot that has already passed is put down to.
    for slot in range(slots):
        clock.wait(slot)
        channel = policy.select()
        frequency_hz = rig.frequencies_hz[channel]

        decision, timing = missed, None
        if (before_s := clock.left_s(slot)) > 0:
            try:
                samples = radio.capture(frequency_hz)
            except CaptureLost:
                decision = missed = _RADIO_ERROR
            else:
                if (left_s := clock.left_s(slot)) > 0:
                    decision, missed = detector.decide(samples, channel, radio.clipped_share), _LATE
                if clock.real_time and missed is _LATE:
                    timing = Timing(radio.retune_s, before_s - left_s - radio.retune_s, left_s)

        true_idle = None
        if decision.status == "ok":
            policy.observe(decision.idle)
            # Ground truth joins here, for the log alone, once everything has been decided.
            true_idle = truth.true_idle(origin + slot, frequency_hz) if truth else None
        else:
            policy.skip()
        log.append(slot, channel, decision, true_idle, timing)
        progress.done = slot + 1
