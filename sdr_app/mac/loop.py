"""The one slot loop, for every radio and policy."""

from policy.policies.one_radio import RadioPolicy
from sdr_app.mac.rig import Rig
from sdr_app.mac.stepper import Sampler
from sdr_app.progress import Progress
from sdr_app.runlog import SlotLog
from sdr_app.runlog.recorder import Recorder
from sensing import Decision, EnergyDetector


def run_slots(
    rig: Rig,
    detector: EnergyDetector,
    policy: RadioPolicy,
    log: SlotLog,
    recorder: Recorder | None,
    progress: Progress,
) -> int:
    """Returns the air's own number for slot 0."""
    sampler, sender, truth = Sampler(rig), rig.sender, rig.truth
    slots = rig.settings.slots
    progress.begin("Finding the first slot")
    origin = rig.clock.start()
    progress.begin("Running", slots)
    progress.last_idle = [None] * len(rig.frequencies_hz)
    for slot in range(slots):
        channels = policy.select()  # Usually just one.
        tuned_hz = [rig.frequencies_hz[channel] for channel in channels]
        blocks, timing = sampler.take(slot, tuned_hz)
        if blocks:
            decisions = detector.decide_all(blocks, channels, rig.radio.clipped_share)
        else:
            decisions = [Decision(sampler.missed)] * len(channels)
        delivered = None
        if sender:
            decisions[0], delivered = sender.use(slot, channels[0], decisions[0])
        if not (sensed := decisions[0].status == "ok"):
            policy.skip()
        elif sender:
            policy.observe([bool(delivered)])  # Only this is known at both ends.
        else:
            policy.observe([decision.idle for decision in decisions])

        if recorder:
            recorder.append(blocks)
        # Ground truth joins here, for the log alone, once everything has been decided.
        for channel, hz, decision in zip(channels, tuned_hz, decisions, strict=True):
            true_idle = truth.true_idle(origin + slot, hz) if truth and sensed else None
            progress.rewards += log.append(slot, channel, decision, true_idle, timing, delivered)
            progress.last_idle[channel] = decision.idle if sensed else None
        progress.done, progress.channels = slot + 1, channels
        progress.lost += not sensed
    return origin
