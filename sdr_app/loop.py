"""The one slot loop, for every radio and policy."""

import numpy as np

from policy import BatchPolicy
from sdr_app.folder import SlotLog
from sdr_app.folder.recorder import Recorder
from sdr_app.progress import Progress
from sdr_app.rigs import Rig
from sdr_app.sampling import Sampler
from sdr_app.scenario.model import required
from sensing import Decision, EnergyDetector


def run_slots(
    rig: Rig,
    detector: EnergyDetector,
    policy: BatchPolicy,
    log: SlotLog,
    recorder: Recorder | None,
    progress: Progress,
) -> int:
    """Returns the air's own number for slot 0."""
    sampler, truth, slots = Sampler(rig), rig.truth, required(rig.scenario.slots)
    progress.begin("Running", slots)
    progress.last_idle = [None] * len(rig.frequencies_hz)
    origin = rig.clock.start()
    for slot in range(slots):
        channels: list[int] = policy.select()[0].tolist()  # Usually just one.
        tuned_hz = [rig.frequencies_hz[channel] for channel in channels]
        blocks, timing = sampler.take(slot, tuned_hz)
        if blocks:
            decisions = detector.decide_all(blocks, channels, rig.radio.clipped_share)
        else:
            decisions = [Decision(sampler.missed)] * len(channels)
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
