"""What an environment steps: a simulated band, one radio, or several users on the emulator."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np

from policy.sharing import open_band
from policy.simulator import BATCHES
from sdr_app.analysis.simulation import prepare
from sdr_app.mac.station import Station
from sdr_app.mac.timing.clock import is_late
from sdr_app.progress import Progress
from sdr_app.radios.emulated.shared import SharedAir, open_shared
from sdr_app.radios.opening import open_rig
from sdr_app.runlog.slot_log import is_rewarded
from sdr_app.scenario import Scenario
from sdr_app.scenario.tables import Trace
from sdr_app.scenario.traffic import trace_of


class Outcome(NamedTuple):
    """What one user learns of a slot."""

    sensed_idle: bool
    earned: bool
    status: str = "ok"


class Band(Protocol):
    """Air that an environment can step."""

    scenario: Scenario
    """With its channels, its slots and any model filled in."""
    basis: str
    """What a reward rests on: `truth`, `sensed` or `delivered`, as in a run's summary."""
    notes: tuple[str, ...]

    def start(self) -> None:
        """Begin an episode at slot 0."""

    def first_open_slot(self, slot: int) -> int:
        """Find the first slot from this one on that is not already over."""

    def step(self, slot: int, channels: Mapping[int, int]) -> dict[int, Outcome]:
        """Play a slot, given the channel of each user that is there."""


class SimulatedBand:
    """The slot-level simulator. With the same seed it has the air of `simulate --replicas 1`."""

    basis = "truth"

    def __init__(self, scenario: Scenario, trace: Trace | None) -> None:
        plain = scenario.replace(replicas=1, policy="random")  # The agent is the policy.
        # A simulation has a least length, and an episode has none.
        if scenario.slots and not trace:
            plain = plain.replace(slots=max(scenario.slots, BATCHES))
        self._job = job = prepare(plain, trace or trace_of(plain), try_policy=False)
        self.scenario = job.scenario.replace(slots=scenario.slots or job.settings.slots)
        self.notes = job.notes
        self.start()

    def start(self) -> None:
        job = self._job
        air_rng, detector_rng = np.random.default_rng(job.settings.seed).spawn(2)
        setup, jammer = job.settings.policy.setup_with(job.errors), job.scenario.active_jammer
        self._band = open_band(setup, job.traffic, 1, air_rng, detector_rng, jammer)

    def first_open_slot(self, slot: int) -> int:
        return slot

    def step(self, slot: int, channels: Mapping[int, int]) -> dict[int, Outcome]:
        played = self._band.step(np.array([list(channels.values())], dtype=np.intp))
        outcomes = map(Outcome, played.sensed_idle[0].tolist(), played.delivered[0].tolist())
        return dict(zip(channels, outcomes, strict=True))


class RadioBand:
    """One user on any radio. It only senses, and sends nothing."""

    def __init__(self, station: Station) -> None:
        self._station, self.scenario = station, station.rig.scenario
        self.basis = "truth" if station.rig.truth else "sensed"
        self.notes = (*station.rig.notes, *station.calibration.warnings())

    def start(self) -> None:
        self._station.stepper.start()

    def first_open_slot(self, slot: int) -> int:
        while is_late(self._station.rig.clock.left_s(slot)):
            slot += 1
        return slot

    def step(self, slot: int, channels: Mapping[int, int]) -> dict[int, Outcome]:
        channel, decision = self._station.sense(slot, channels[0])
        is_scored = decision.status == "ok"
        true_idle = self._station.stepper.true_idle(slot, channel) if is_scored else None
        earned = is_rewarded(decision.status, decision.idle, true_idle, None)
        return {0: Outcome(bool(decision.idle), bool(earned), decision.status)}


class EmulatedBand:
    """Users who send real bursts on the emulator, perhaps against a jammer."""

    basis = "delivered"

    def __init__(self, air: SharedAir) -> None:
        air.calibrate(Progress())
        self._air, self.scenario = air, air.rig.scenario
        self.notes = (*air.rig.notes, *air.stations[0].calibration.warnings())

    def start(self) -> None:
        """Do nothing: each of its steps names its slot."""

    def first_open_slot(self, slot: int) -> int:
        return slot

    def step(self, slot: int, channels: Mapping[int, int]) -> dict[int, Outcome]:
        return {
            user: Outcome(bool(each.decision.idle), bool(each.delivered), each.decision.status)
            for user, each in self._air.step(slot, channels).items()
        }


@contextmanager
def open_radio_band(scenario: Scenario) -> Iterator[Band]:
    """Open the scenario's radio, and calibrate it."""
    scenario = scenario.replace(policy="random")  # The agent is the policy.
    if scenario.is_shared:
        with open_shared(scenario) as air:
            yield EmulatedBand(air)
    else:
        with open_rig(scenario) as rig:
            yield RadioBand(Station(rig, Progress()))
