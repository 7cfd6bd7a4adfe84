"""One secondary user's radio and detector, which sense the chosen channels slot by slot."""

from collections.abc import Callable
from dataclasses import dataclass, field

from sdr_app.mac.calibration import energy_plan
from sdr_app.mac.sensor import Sensor
from sdr_app.mac.stepper import SlotCapture, SlotStepper
from sdr_app.plan.detector import make_detector
from sdr_app.runlog.slot_log import SlotRow, Timing
from sensing import Calibration, Decision, Detector, Samples
from sensing.fusion.calibration import SensorCalibration
from sensing.radios.free_running.lock import Retunes
from sensing.radios.listening import busy_share

Chooser = Callable[[], list[int]]
"""A function that returns the channels to sense in this slot."""


@dataclass
class Station:
    """One radio with its calibrated detector, which senses channels slot by slot."""

    stepper: SlotStepper
    calibration: SensorCalibration
    detector: Detector
    listened_s: float = 0.0
    """How long the radio listens after it senses a channel idle, in seconds.

    This is the slot's transmit time, or 0 if the radio does not listen through it.
    """
    blocks: list[Samples] | None = None
    """The samples of each channel sensed in the last slot. None if that slot gave no samples."""
    latest: tuple[int, Samples] | None = None
    """The channel and the samples of the most recent block, for another thread to read."""
    was_retuned: Callable[[], bool | None] | None = None
    retunes: Retunes = field(default_factory=Retunes)
    _last: Decision = field(default=Decision("late"), init=False)

    @classmethod
    def of(cls, rig: Sensor, stepper: SlotStepper, calibration: SensorCalibration) -> "Station":
        """Make a station from an open radio (`rig`) and the calibration of its detector."""
        listened_s = rig.plan.slot.send_ms / 1000 if rig.listen else 0.0
        only_senses = (
            isinstance(calibration, Calibration) and not energy_plan(rig.plan).point.is_for_sending
        )
        detector = make_detector(calibration, rig.follow_floor, rig.statistic, only_senses)
        return cls(stepper, calibration, detector, listened_s, was_retuned=rig.was_retuned)

    def sense(self, slot: int, choose: Chooser) -> list[SlotRow]:
        """Sense the chosen channels in a slot, and return a log row for each channel.

        The rows do not yet contain ground truth.

        When the detector suspects a step in the noise floor, it may ask to measure a channel of its
        own choice. That slot is lost, with the status `recalibrating`.
        """
        probe = self.detector.probe
        channels = choose() if probe is None else self.stepper.channels_from(probe)
        capture = self.stepper.capture(slot, channels)
        decisions = self.decide(slot, channels, capture)
        rows = rows_of(channels, decisions, capture.timing, is_probe=probe is not None)
        self.listen(rows)
        return rows

    def decide(self, slot: int, channels: list[int], capture: SlotCapture) -> list[Decision]:
        """Decide whether each channel that was captured in this slot is idle or busy."""
        decisions = self.stepper.decide(slot, channels, capture, self.detector)
        self.blocks = capture.blocks
        if self.blocks:
            self.latest = channels[0], self.blocks[0]
        if self.was_retuned:
            self._count_change(decisions[0], self.was_retuned())
        return decisions

    def start(self) -> None:
        """Start the run, so that the next slot to begin is the run's slot 0."""
        self.stepper.start()

    def _count_change(self, decision: Decision, was_retuned: bool | None) -> None:
        last, self._last = self._last, decision
        is_change = last.status == decision.status == "ok" and last.idle != decision.idle
        if is_change and was_retuned is not None:
            self.retunes.changes += 1
            self.retunes.after_retune += was_retuned

    def listen(self, rows: list[SlotRow]) -> None:
        """Listen through the transmit time on each channel that was sensed idle.

        This measures for how long a primary user was on during that time. If listening fails on any
        channel, the whole slot is lost.
        """
        for row in (row for row in rows if row.decision.idle and self.listened_s):
            cells = self.stepper.listen(row.channel)
            busy = None if cells is None else self.detector.hear(cells, row.channel)
            if busy is None:
                status = "radio_error" if cells is None else "blank"
                for lost in rows:
                    lost.decision, lost.overlap_s = Decision(status), None
                return
            row.overlap_s = self.listened_s * busy_share(busy)


def rows_of(
    channels: list[int], decisions: list[Decision], timing: Timing | None, is_probe: bool
) -> list[SlotRow]:
    """Make a slot's rows for the log, one for each sensed channel.

    If the slot was used to check the noise floor (`is_probe`), it is marked as lost, with the
    status `recalibrating`.
    """
    if is_probe and decisions[0].status == "ok":
        decisions = [each._replace(status="recalibrating", idle=False) for each in decisions]
    return [SlotRow(*sensed, timing) for sensed in zip(channels, decisions, strict=True)]
