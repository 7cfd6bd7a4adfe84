"""A calibrated radio that is asked for one slot at a time, by whoever chooses its channels."""

from sdr_app.mac.calibration import calibrate
from sdr_app.mac.rig import Rig
from sdr_app.mac.stepper import SlotStepper
from sdr_app.progress import Progress
from sensing import Decision, EnergyDetector


class Station:
    """One user's radio and detector. Making one calibrates it."""

    def __init__(self, rig: Rig, progress: Progress) -> None:
        self.rig, self.stepper = rig, SlotStepper(rig)
        self.calibration = calibrate(rig, progress)
        self.detector = EnergyDetector(self.calibration, rig.follow_floor)

    def sense(self, slot: int, channel: int) -> tuple[int, Decision]:
        """Sense a channel in a slot. Returns the channel that was sensed, and the decision.

        That is another channel if the detector takes the slot to check its floor, and so loses it.
        """
        probe = self.detector.probe
        channel = channel if probe is None else probe
        (decision,), _ = self.stepper.sense(slot, [channel], self.detector)
        if probe is not None and decision.status == "ok":
            decision = decision._replace(status="recalibrating", idle=False)
        return channel, decision
