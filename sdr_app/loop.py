"""The one slot loop, for every radio and policy, and the calibration that comes before it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from policy import BatchPolicy
from sdr_app.errors import ScenarioError
from sdr_app.folder import SlotLog, Timing
from sdr_app.rigs import Rig
from sdr_app.scenario.model import required
from sensing import (
    Calibration,
    Calibrator,
    CaptureLost,
    Decision,
    EnergyDetector,
    MultiChannelRadio,
    Radio,
    Samples,
)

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
    return calibrator.finish(required(rig.scenario.pfa))


def _capture_patiently(radio: Radio, frequency_hz: float) -> Samples:
    """No slot is at stake yet, so wait for a radio that is mending. It says when to give up."""
    while True:
        try:
            return radio.capture(frequency_hz)
        except CaptureLost:
            time.sleep(0.02)


def run_slots(
    rig: Rig, detector: EnergyDetector, policy: BatchPolicy, log: SlotLog, progress: Progress
) -> None:
    clock, radio, truth = rig.clock, rig.radio, rig.truth
    capture, slots = capture_function(rig), required(rig.scenario.slots)
    progress.begin("Running", slots)
    origin = clock.start()
    missed = _LATE  # What a slot that has already passed is put down to.
    for slot in range(slots):
        clock.wait(slot)
        channels: list[int] = policy.select()[0].tolist()  # Usually just one.
        frequencies_hz = [rig.frequencies_hz[channel] for channel in channels]

        decisions, timing = [missed] * len(channels), None
        if (before_s := clock.left_s(slot)) > 0:
            try:
                blocks = capture(frequencies_hz)
            except CaptureLost:
                missed, decisions = _RADIO_ERROR, [_RADIO_ERROR] * len(channels)
            else:
                if (left_s := clock.left_s(slot)) > 0:
                    missed, decisions = (
                        _LATE,
                        detector.decide_all(blocks, channels, radio.clipped_share),
                    )
                if clock.real_time and missed is _LATE:
                    timing = Timing(radio.retune_s, before_s - left_s - radio.retune_s, left_s)

        if sensed := decisions[0].status == "ok":
            policy.observe(np.array([[decision.idle for decision in decisions]]))
        else:
            policy.skip()

        # Ground truth joins here, for the log alone, once everything has been decided.
        for channel, frequency_hz, decision in zip(
            channels, frequencies_hz, decisions, strict=True
        ):
            true_idle = truth.true_idle(origin + slot, frequency_hz) if truth and sensed else None
            log.append(slot, channel, decision, true_idle, timing)
        progress.done = slot + 1


def capture_function(rig: Rig) -> Callable[[Sequence[float]], list[Samples]]:
    radio = rig.radio
    if isinstance(radio, MultiChannelRadio):
        return radio.capture_many
    if rig.scenario.sensed_channels > 1:
        raise ScenarioError(f"{rig.description} senses one channel a slot. Lower sensed_channels.")
    return lambda frequencies_hz: [radio.capture(frequencies_hz[0])]
