"""The sensors of one secondary user, which the slot loop treats as a single `Station`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from sdr_app.mac.cooperation.calibration import calibrate_together
from sdr_app.mac.cooperation.captures import JointCaptures
from sdr_app.mac.station import Chooser, Station, rows_of
from sdr_app.progress import Progress
from sdr_app.runlog.slot_log import SlotRow
from sensing import Decision
from sensing.fusion.centre import FusionCentre, SensorReport


class SensorTeam:
    """Several sensors that sense the same channels, and whose decisions are fused into one.

    The constructor calibrates the sensors. A slot is lost only if there is no decision from any
    sensor that is able to detect the primary users.
    """

    def __init__(self, captures: JointCaptures, progress: Progress) -> None:
        point = captures.rigs[0].plan.fused_point
        assert point
        self.calibration = calibrate_together(captures, point, progress)
        parts = zip(captures.rigs, captures.steppers, self.calibration.sensors, strict=True)
        self.sensors = [Station.of(*each) for each in parts]
        self.lost: list[Counter[str]] = [Counter() for _ in self.sensors]
        """For each sensor, how many slots it lost, counted by status (such as `late`)."""
        self.stepper = self.sensors[0].stepper
        """The `SlotStepper` of one sensor that made a decision in the last slot.

        It is used to look up the ground truth of that slot.
        """
        self._captures = captures
        self._centre = FusionCentre(self.calibration, point, [r.statistic for r in captures.rigs])
        self._deciding: Sequence[int] = ()

    def start(self) -> None:
        """Begin the run at the next slot, on every sensor."""
        self._captures.start()

    def sense(self, slot: int, choose: Chooser) -> list[SlotRow]:
        """Sense the chosen channels with every sensor. Returns a log row for each channel."""
        sensors = self.sensors
        probes = (sensors[each].detector.probe for each in self._deciding)
        probe = next((channel for channel in probes if channel is not None), None)
        channels = choose() if probe is None else self.stepper.channels_from(probe)
        captures = self._captures.capture(slot, channels)
        of_each = [
            sensor.decide(slot, channels, capture)
            for sensor, capture in zip(sensors, captures, strict=True)
        ]
        self._deciding = self._voters([decisions[0].status for decisions in of_each])
        for lost, decisions in zip(self.lost, of_each, strict=True):
            if decisions[0].status != "ok":
                lost[decisions[0].status] += 1

        first = next(iter(self._deciding), 0)
        self.stepper = sensors[first].stepper
        by_channel = list(zip(*of_each, strict=True))
        fused = [self._fused(own, channels, place) for place, own in enumerate(by_channel)]
        rows = rows_of(channels, fused, captures[first].timing, is_probe=probe is not None)
        for row, own in zip(rows, by_channel, strict=True):
            row.sensors = own
        if sensors[0].listened_s:
            self._listen(rows)
        return rows

    def _voters(self, statuses: list[str]) -> list[int]:
        """List the sensors whose decisions are fused in this slot.

        Normally these are all the sensors. If any sensor has lost the slot, the sensors that
        detected few or no signals in calibration are left out too. Otherwise they could outvote the
        rest, and a busy channel would be called idle.
        """
        present = [sensor for sensor, status in enumerate(statuses) if status == "ok"]
        if len(present) == len(statuses):
            return present
        return [sensor for sensor in present if sensor not in self.calibration.deaf_sensors]

    def _fused(self, decisions: Sequence[Decision], channels: list[int], place: int) -> Decision:
        """Fuse the sensors' decisions about the channel `channels[place]` into one decision.

        The power in the result is the power measured by the first sensor whose decision counts.
        """
        if not self._deciding:
            return Decision(next(each.status for each in decisions if each.status != "ok"))
        reports = {
            sensor: SensorReport(decisions[sensor], (self.sensors[sensor].blocks or [])[place])
            for sensor in self._deciding
        }
        is_idle = self._centre.is_idle(reports, channels[place])
        return Decision("ok", is_idle, decisions[self._deciding[0]].power_dbfs)

    def _listen(self, rows: list[SlotRow]) -> None:
        """Listen through the transmit time with every sensor, to detect a returning primary user.

        Each sensor measures how long a primary user was on during that time, and the longest result
        is logged. The slot is lost if no sensor was able to listen.
        """
        heard = []
        for sensor in self._deciding:
            self.sensors[sensor].listen(own := [replace(row) for row in rows])
            heard.append(own)
        for place, row in enumerate(rows):
            overlaps_s = [s for own in heard if (s := own[place].overlap_s) is not None]
            if overlaps_s:
                row.overlap_s = max(overlaps_s)
            elif row.decision.idle:
                for lost in rows:
                    lost.decision, lost.overlap_s = Decision("radio_error"), None
                return
