"""The interfaces that the slot loop needs from an open radio. A `Rig` provides them."""

from collections.abc import Callable, Sequence
from typing import Protocol

from sdr_app.mac.timing.clock import Clock
from sdr_app.plan import Plan
from sensing import Calibration, MultiChannelRadio, Radio, Samples
from sensing.radio import BandScanner
from sensing.statistics import Statistic, StatisticCalibration


class Truth(Protocol):
    """Ground truth: the real state of each channel in each slot."""

    def true_idle(self, slot: int, frequency_hz: float) -> bool:
        """Check whether the channel at `frequency_hz` really was idle in `slot`.

        `slot` is counted from the start of the primary users' traffic, which may be earlier than
        the start of the run.
        """


class TimedTruth(Protocol):
    """Ground truth about unslotted primary users, which may switch at any time."""

    def busy_s(self, frequency_hz: float, edges_s: Sequence[float]) -> list[float]:
        """Return how long the channel was busy in each of several time intervals, in seconds.

        `edges_s` are the boundaries: [0, 1, 3] means from 0 to 1 s, and from 1 to 3 s.
        """


class SlottedRadio(Protocol):
    """An open radio with a slot clock, which can capture samples in each slot of a run."""

    @property
    def plan(self) -> Plan: ...
    @property
    def description(self) -> str: ...
    @property
    def radio(self) -> Radio: ...
    @property
    def wideband_radio(self) -> MultiChannelRadio | None: ...
    @property
    def scanner(self) -> BandScanner | None: ...
    @property
    def clock(self) -> Clock: ...
    @property
    def sense_from_s(self) -> float: ...
    @property
    def listen(self) -> Callable[[float], Samples] | None: ...
    @property
    def truth(self) -> Truth | None: ...
    @property
    def timed_truth(self) -> TimedTruth | None: ...


class EnergySensor(SlottedRadio, Protocol):
    """A radio on which the energy detector can be calibrated."""

    @property
    def calibration(self) -> Calibration | None: ...
    @property
    def remove_dc(self) -> bool: ...
    @property
    def reference_dbfs(self) -> list[float] | None: ...
    @property
    def roll_off_db(self) -> Sequence[float]: ...
    @property
    def offsets_hz(self) -> Sequence[float]: ...
    @property
    def mirror_pairs(self) -> Sequence[tuple[int, int]]: ...


class StatisticSensor(SlottedRadio, Protocol):
    """A radio on which a detector other than the energy detector can be calibrated."""

    @property
    def statistic(self) -> Statistic | None: ...
    @property
    def statistic_calibration(self) -> StatisticCalibration | None: ...
    @property
    def reference_dbfs(self) -> list[float] | None: ...

    def reference_blocks(self) -> list[Samples]:
        """Read each channel's noise-only samples from the noise reference file."""


class Sensor(EnergySensor, StatisticSensor, Protocol):
    """An open radio on which any detector can be calibrated and run."""

    @property
    def follow_floor(self) -> bool: ...
    @property
    def hold_time(self) -> Callable[[bool], None] | None: ...
    @property
    def was_retuned(self) -> Callable[[], bool | None] | None: ...
