"""The secondary users' radios, and what carries their packets. One user is the simplest case.

A slot has three steps, and each is done for all users before the next:

1. Each user senses. A user that does not transmit may also listen through the transmit time. No
   user has transmitted yet, so the users cannot detect each other.
2. If there is a `Carrier`, each user that sensed idle transmits a packet, and learns whether it was
   delivered.
3. Ground truth is read, only for the log. No decision can depend on it.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

from sdr_app.mac.calibration import calibrate, usable_channels
from sdr_app.mac.cooperation.captures import JointCaptures
from sdr_app.mac.cooperation.team import SensorTeam
from sdr_app.mac.sensor import Sensor
from sdr_app.mac.station import Chooser, Station
from sdr_app.mac.stepper import SlotStepper
from sdr_app.progress import Progress
from sdr_app.runlog.slot_log import SlotRow


class Carrier(Protocol):
    """Transmits the secondary users' packets, to a link's receiver or to an access point."""

    def carry(self, slot: int, rows: Mapping[int, SlotRow]) -> None:
        """Transmit a packet for each secondary user that sensed idle, and log its outcome.

        `rows` maps each user to its log row for this slot, into which the outcome is written.
        """


class Network:
    """Steps the users' radios through the slots. Call `calibrate` and `start`, and then `step`."""

    def __init__(
        self,
        radios: Sequence[Sensor],
        carrier: Carrier | None = None,
        sensors: JointCaptures | None = None,
    ) -> None:
        self.plan = radios[0].plan
        self.carrier = carrier
        self.sensors = sensors
        """All the radios of a secondary user that has several sensors, or else None.

        The user's own radio is the first of them.
        """
        self.stations: list[Station | SensorTeam] = []
        self._radios = [(own, SlotStepper(own)) for own in radios]
        self._usable_channels: list[set[int]] = []

    @property
    def first_radio(self) -> Station:
        """The radio and detector of the first secondary user, without its additional sensors."""
        first = self.stations[0]
        return first.sensors[0] if isinstance(first, SensorTeam) else first

    def calibrate(self, progress: Progress) -> None:
        """Calibrate every user's detector."""
        if self.sensors:
            self.stations = [SensorTeam(self.sensors, progress)]
            return
        self.stations = [
            Station.of(rig, stepper, calibrate(rig, progress)) for rig, stepper in self._radios
        ]

    def start(self) -> None:
        """Start the run, so that the next slot to begin is the run's slot 0.

        Raises `CalibrationError` if a secondary user has no channel on which it may transmit.
        """
        if self.carrier:
            count = self.plan.channels.count
            self._usable_channels = [usable_channels(s.calibration, count) for s in self.stations]
        for station in self.stations:
            station.start()

    def step(self, slot: int, choosers: Mapping[int, Chooser]) -> dict[int, list[SlotRow]]:
        """Run one slot for the active users. Returns each user's rows for the log."""
        stations, rows = self.stations, {}
        for user, choose in choosers.items():
            rows[user] = stations[user].sense(slot, choose)
        if self.carrier:
            self._send(self.carrier, slot, {user: own[0] for user, own in rows.items()})
        for user, own in rows.items():
            for row in own:
                # A burst that was sent too late can still collide.
                if row.decision.status == "ok" or row.delivered is not None:
                    stations[user].stepper.score(slot, row)
        return rows

    def _send(self, carrier: Carrier, slot: int, rows: Mapping[int, SlotRow]) -> None:
        """Transmit the packets. A channel with no confirmed noise floor always counts as busy."""
        for user, row in rows.items():
            if row.channel not in self._usable_channels[user]:
                row.decision = row.decision._replace(idle=False)
        carrier.carry(slot, rows)
