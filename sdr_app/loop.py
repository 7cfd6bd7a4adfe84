"""The one slot loop, for every radio and policy, and the calibration that comes before it."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from policy import BatchPolicy
from sdr_app.errors import ScenarioError
from sdr_app.folder import SlotLog, Timing
from sdr_app.folder.recorder import Recorder
from sdr_app.progress import Progress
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


def calibrate(rig: Rig, progress: Progress) -> Calibration:
    """Visit every channel in turn, many times over, whatever its primary user is doing."""
    if rig.calibration:
        return rig.calibration
    steps = required(rig.scenario.calibration_slots)
    calibrator = Calibrator(len(rig.frequencies_hz), rig.remove_dc)
    progress.begin("Calibrating", steps)
    for step in range(steps):
        for channel, frequency_hz in enumerate(rig.frequencies_hz):
            rig.clock.wait_to_calibrate(step, steps)
            samples = capture_patiently(rig.radio, frequency_hz)
            calibrator.add(channel, samples, rig.radio.clipped_share)
        progress.done = step + 1
    return calibrator.finish(required(rig.scenario.pfa))


def capture_patiently(radio: Radio, frequency_hz: float) -> Samples:
    """No slot is at stake yet, so wait for a radio that is mending. It says when to give up."""
    while True:
        try:
            return radio.capture(frequency_hz)
        except CaptureLost:
            time.sleep(0.02)


def run_slots(
    rig: Rig,
    detector: EnergyDetector,
    policy: BatchPolicy,
    log: SlotLog,
    recorder: Recorder | None,
    progress: Progress,
) -> int:
    """Returns the air's own number for slot 0."""
    clock, radio, truth = rig.clock, rig.radio, rig.truth
    capture, slots = capture_function(rig), required(rig.scenario.slots)
    progress.begin("Running", slots)
    progress.last_idle = [None] * len(rig.frequencies_hz)
    origin = clock.start()
    missed = _LATE  # What a slot with no samples is put down to.
    for slot in range(slots):
        clock.wait(slot)
        channels: list[int] = policy.select()[0].tolist()  # Usually just one.
        tuned_hz = [rig.frequencies_hz[channel] for channel in channels]

        blocks = timing = None
        if (before_s := clock.left_s(slot)) > 0:
            try:
                blocks = capture(tuned_hz)
            except CaptureLost:
                missed = _RADIO_ERROR
        if blocks:
            if (left_s := clock.left_s(slot)) > 0:
                missed = _LATE  # The radio is well.
            else:
                blocks = None  # They may hold some of the next slot.
            if clock.real_time and missed is _LATE:
                timing = Timing(radio.retune_s, before_s - left_s - radio.retune_s, left_s)

        decisions = [missed] * len(channels)
        if blocks:
            decisions = detector.decide_all(blocks, channels, radio.clipped_share)
        if sensed := decisions[0].status == "ok":
            policy.observe(np.array([[decision.idle for decision in decisions]]))
        else:
            policy.skip()

        if recorder:
            recorder.append(blocks)
        # Ground truth joins here, for the log alone, once everything has been decided.
        for channel, hz, decision in zip(channels, tuned_hz, decisions, strict=True):
            true_idle = truth.true_idle(origin + slot, hz) if truth and sensed else None
            progress.rewards += log.append(slot, channel, decision, true_idle, timing)
            progress.last_idle[channel] = decision.idle if sensed else None
        progress.done, progress.channels = slot + 1, channels
        progress.lost += not sensed
    return origin


def capture_function(rig: Rig) -> Callable[[Sequence[float]], list[Samples]]:
    radio = rig.radio
    if isinstance(radio, MultiChannelRadio):
        return radio.capture_many
    if rig.scenario.sensed_channels > 1:
        raise ScenarioError(f"{rig.description} senses one channel a slot. Lower sensed_channels.")
    return lambda frequencies_hz: [radio.capture(frequencies_hz[0])]
