"""One user's radio and detector, asked for a slot at a time by whoever chooses its channels."""

from collections.abc import Callable
from dataclasses import dataclass

from sdr_app.mac.calibration import calibrate
from sdr_app.mac.rig import Rig
from sdr_app.mac.stepper import SlotStepper
from sdr_app.progress import Progress
from sdr_app.runlog import SlotRow
from sdr_app.scenario.detector import make_detector
from sensing import Calibration, Detector, Samples

Chooser = Callable[[], list[int]]
"""Gives the channels to sense in this slot."""


@dataclass
class Station:
    """A calibrated radio."""

    stepper: SlotStepper
    calibration: Calibration
    detector: Detector
    blocks: list[Samples] | None = None
    """The samples of the last slot, if it gave any."""

    @classmethod
    def calibrated(cls, rig: Rig, stepper: SlotStepper, progress: Progress) -> "Station":
        """Calibrate a detector on the rig's radio."""
        calibration = calibrate(rig, progress)
        return cls(stepper, calibration, make_detector(calibration, rig.follow_floor))

    def sense(self, slot: int, choose: Chooser) -> list[SlotRow]:
        """Sense the chosen channels in a slot. Returns a row for each, with no truth in it yet.

        When the detector suspects that the noise floor has stepped, it may ask to probe a channel.
        That slot is lost to the user, as `recalibrating`.
        """
        probe = self.detector.probe
        channels = choose() if probe is None else self.stepper.channels_from(probe)
        decisions, (_, self.blocks, timing) = self.stepper.sense(slot, channels, self.detector)
        if probe is not None and decisions[0].status == "ok":
            decisions = [each._replace(status="recalibrating", idle=False) for each in decisions]
        return [SlotRow(*sensed, timing) for sensed in zip(channels, decisions, strict=True)]
