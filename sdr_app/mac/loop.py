"""The slot loop, for every radio and policy.

    policy.select() -> stepper.sense() -> [sender.use()] -> policy.observe() -> log.append()

Three rules hold in every slot:

1. It gets its rows in the log, and exactly one `observe` or `skip` of the policy. So the policy's
   idea of time never falls behind the air's, however many slots are lost.
2. On a link the policy observes the acknowledgement, not the detector. That is all that the
   receiver knows too, and both ends must make the same hop.
3. Ground truth is read last, and goes to the log alone. Nothing that decides can depend on it.

When the detector suspects that the noise floor has stepped, it may ask to probe a channel. That
slot is lost to the policy, as `recalibrating`.
"""

from policy.policies.one_radio import RadioPolicy
from sdr_app.mac.link.sender import Sender
from sdr_app.mac.stepper import SlotStepper
from sdr_app.progress import Progress
from sdr_app.runlog import SlotLog
from sdr_app.runlog.recorder import Recorder
from sensing import EnergyDetector


def run_slots(
    slots: int,
    stepper: SlotStepper,
    detector: EnergyDetector,
    policy: RadioPolicy,
    log: SlotLog,
    progress: Progress,
    sender: Sender | None = None,
    recorder: Recorder | None = None,
) -> None:
    """Sense, hop and log for `slots` slots. A `sender` sends a packet in each idle one."""
    progress.begin("Finding the first slot")
    stepper.start()
    progress.begin("Running", slots)
    for slot in range(slots):
        probe = detector.probe
        channels = policy.select() if probe is None else stepper.channels_from(probe)
        decisions, capture = stepper.sense(slot, channels, detector)
        if probe is not None and decisions[0].status == "ok":
            decisions = [each._replace(status="recalibrating", idle=False) for each in decisions]
        delivered = None
        if sender:
            decisions[0], delivered = sender.use(slot, channels[0], decisions[0])

        is_lost = decisions[0].status != "ok"
        if is_lost:
            policy.skip()
        elif sender:
            policy.observe([bool(delivered)])
        else:
            policy.observe([decision.idle for decision in decisions])

        if recorder:
            recorder.append(capture.blocks)
        is_scored = not is_lost or delivered is not None  # A burst sent late can still collide.
        for channel, decision in zip(channels, decisions, strict=True):
            true_idle = stepper.true_idle(slot, channel) if is_scored else None
            reward = log.append(slot, channel, decision, true_idle, capture.timing, delivered)
            progress.rewards += reward
            progress.last_idle[channel] = None if is_lost else decision.idle
        progress.done, progress.channels = slot + 1, channels
        progress.lost += is_lost
