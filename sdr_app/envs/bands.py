"""The bands on which an environment runs: the simulator, or the secondary users' radios."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np

from policy.band import PlayedSlot, SimulatedBand
from policy.simulator import BATCHES
from sdr_app.analysis.simulation import prepare
from sdr_app.mac.network import Network
from sdr_app.mac.timing.clock import is_late
from sdr_app.plan import Plan
from sdr_app.progress import Progress
from sdr_app.radios.networks import open_network
from sdr_app.radios.rig import Rig
from sdr_app.scenario import Scenario
from sdr_app.scenario.spelling import worded
from sdr_app.tables import Trace


class Outcome(NamedTuple):
    """What one secondary user learns from a slot."""

    sensed_idle: bool
    earned: bool
    status: str = "ok"


class Band(Protocol):
    """A band that an environment can advance one slot at a time."""

    plan: Plan
    slots: int
    """The number of slots in an episode."""
    basis: str
    """How the success of a slot is determined. The values are those of a run's summary.

    `truth` means from ground truth, and `listened` means by listening through the transmit time.
    `delivered` means that a packet arrived, and `sensed` means only that the channel was sensed
    idle.
    """
    notes: tuple[str, ...]

    def start(self) -> None:
        """Begin an episode at slot 0."""

    def first_open_slot(self, slot: int) -> int:
        """Return `slot`, or the next usable slot if the time for `slot` has already passed."""

    def step(self, slot: int, channels: Mapping[int, int]) -> dict[int, Outcome]:
        """Run one slot. `channels` maps each active secondary user to the channel it chose."""


class BandInSimulator:
    """A band that is simulated slot by slot, with no radio and no samples.

    A given seed produces the same traffic as it does in `simulate --replicas 1`.
    """

    basis = "truth"

    def __init__(self, scenario: Scenario, trace: Trace | None) -> None:
        plain = scenario.replace(replicas=1, policy="random")  # The agent is the policy.
        # A simulation has a minimum length, but an episode may be shorter.
        if scenario.slots and not trace:
            plain = plain.replace(slots=max(scenario.slots, BATCHES))
        self._job = job = prepare(plain, trace, try_policy=False)
        self.plan, self.slots = job.plan, scenario.slots or job.plan.slots
        self.notes = job.notes
        self.start()

    def start(self) -> None:
        plan, traffic = self.plan, self._job.traffic
        air_rng, detector_rng = np.random.default_rng(plan.seed).spawn(2)
        setup = plan.policy.setup_with(plan.errors)
        self._band = SimulatedBand(setup, traffic, 1, air_rng, detector_rng, plan.jammer)
        self._is_alone = self._band.is_foreseeable and not plan.has_users
        self._ahead: PlayedSlot | None = None
        self._foreseen = range(0)
        """The range of slots whose outcomes have been computed in advance, for every channel."""

    def first_open_slot(self, slot: int) -> int:
        return slot

    def step(self, slot: int, channels: Mapping[int, int]) -> dict[int, Outcome]:
        if self._is_alone:
            return {0: self._foreseen_outcome(slot, channels[0])}
        played = self._band.step(np.array([list(channels.values())], dtype=np.intp))
        outcomes = map(Outcome, played.sensed_idle[0].tolist(), played.delivered[0].tolist())
        return dict(zip(channels, outcomes, strict=True))

    def _foreseen_outcome(self, slot: int, channel: int) -> Outcome:
        if not self._ahead or slot not in self._foreseen:
            self._ahead = self._band.foresee(self.plan.slots - slot)
            self._foreseen = range(slot, slot + len(self._ahead.delivered))
        place = slot - self._foreseen.start, channel
        return Outcome(self._ahead.sensed_idle.item(place), self._ahead.delivered.item(place))


class BandOnRadios:
    """A band that the secondary users sense with radios, either real or emulated.

    A single secondary user only senses. If there are several secondary users, or a jammer, each
    user also transmits packets.
    """

    def __init__(self, rig: Rig, network: Network) -> None:
        network.calibrate(Progress())
        self._clock, self._network = rig.clock, network
        self.plan, self.slots = rig.plan, rig.plan.slots
        sensing_basis = rig.send_basis or ("truth" if rig.truth else "sensed")
        self.basis: str = "delivered" if network.carrier else sensing_basis
        doubts = [doubt for each in network.stations for doubt in each.calibration.findings()]
        self.notes = (*rig.notes, *dict.fromkeys(map(worded, doubts)))

    def start(self) -> None:
        self._network.start()

    def first_open_slot(self, slot: int) -> int:
        while is_late(self._clock.left_s(slot)):
            slot += 1
        return slot

    def step(self, slot: int, channels: Mapping[int, int]) -> dict[int, Outcome]:
        choosers = {user: [channel].copy for user, channel in channels.items()}
        return {
            user: Outcome(bool(row.decision.idle), bool(row.rewarded), row.decision.status)
            for user, (row,) in self._network.step(slot, choosers).items()
        }


@contextmanager
def open_radio_band(scenario: Scenario) -> Iterator[Band]:
    """Open the scenario's radio, and calibrate it."""
    with open_network(scenario.replace(policy="random")) as opened:  # The agent is the policy.
        yield BandOnRadios(*opened)
