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
        """Check whether the channel really was idle. `slot` is the band's number, not the run's."""


class TimedTruth(Protocol):
    """Ground truth about unslotted primary users, which may switch at any time."""

    def busy_s(self, frequency_hz: float, edges_s: Sequence[float]) -> list[float]:
        """Return the channel's busy time, in seconds, in each interval between `edges_s`."""


class SlottedRadio(Protocol):
    """A radio that can be stepped through a plan's slots."""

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
        """Read each channel's samples from the noise reference that gave `reference_dbfs`."""


class Sensor(EnergySensor, StatisticSensor, Protocol):
    """A user's radio, whatever its detector."""

    @property
    def follow_floor(self) -> bool: ...
    @property
    def hold_time(self) -> Callable[[bool], None] | None: ...
    @property
    def was_retuned(self) -> Callable[[], bool | None] | None: ...
