"""summary.json: what a run earned, and whether theory agrees."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, InstanceOf, computed_field

from sdr_app.analysis.shown import Columns, Shown
from sdr_app.analysis.statistics.durations import DurationHistogram
from sdr_app.analysis.statistics.plot_data import PlotData
from sdr_app.analysis.verdict.result import FindingSummary, TheorySummary
from sdr_app.plan import Plan
from sdr_app.runlog import Header
from sdr_app.runlog.slot_columns import slot_columns
from sdr_app.scenario import Scenario
from sensing.calibration.result import is_wide
from sensing.spectrogram import Spectrogram

ThroughputBasis = Literal["truth", "listened", "sensed", "delivered"]


class DetectorSummary(BaseModel):
    """The detector's error rates, measured against ground truth. None without it."""

    pfa: float | None
    pmd: float | None


class ChannelSummary(BaseModel):
    """How many slots the radio spent on a channel, and how many it sensed idle."""

    channel: int
    slots: int
    sensed_idle: int


class TimingSummary(BaseModel):
    """How long the captures of a real-time run took, late ones included.

    The retune times are None if the radio never retuned.
    """

    retune_median_ms: float | None
    retune_p99_ms: float | None
    sense_median_ms: float
    sense_p99_ms: float
    data_share: float
    """Of the median slot: what is left after the guards, the retune and sensing."""


class UserSummary(BaseModel):
    """How one of several users fared, over the slots for which it was on the band."""

    user: int
    slots: int
    throughput: float | None
    packets_sent: int
    detector: DetectorSummary
    channels: list[ChannelSummary]


class SensorSummary(BaseModel):
    """How one of several sensors decided by itself, before the fusion."""

    sensor: int
    """Its number. Sensor 0 is the scenario's `radio`."""
    decisions: int
    """How many decisions it made."""
    missing: int
    """How many fused decisions were made without it."""
    busy_share: float | None
    """The share of its decisions that were busy."""
    detector: DetectorSummary
    """Its own error rates."""


class SharingSummary(BaseModel):
    """What only a run of several users, or against a jammer, has. Shares are of the run's slots."""

    users: list[UserSummary]
    user_collisions: float | None
    """Packets that met another user's."""
    fairness: float | None
    """Jain's index."""
    worst_user_share: float | None
    """Of the users' mean."""
    centralized_myopic: float | None
    jammed: float | None
    """Choices whose channel was idle but for the jammer. None if there was no jammer."""


class Summary(Shown, Header):
    """What a run earned and whether theory agrees: the contents of summary.json.

    Shares are of all slots, lost ones included. They are None for a run with no slots.
    """

    slots: int
    lost_slots: int
    lost_by_status: dict[str, int]
    throughput: float | None
    throughput_interval: tuple[float, float] | None = None
    """The 99% interval of the mean, from the run alone, where it has enough slots."""
    throughput_range: tuple[float, float] | None = None
    """Under the strictest reading of the powers that is reasonable, and the most lenient."""
    throughput_basis: ThroughputBasis
    weighted_throughput: float | None
    collisions: float | None
    sensed_idle_share: float | None = None
    net_throughput: float | None = None
    """The share of all time that carries data, weighted by any rates. None if it is a guess."""
    interference: float | None = None
    """The band's mean: the share of all the primary users' airtime that was hit."""
    worst_interference: float | None = None
    """The same share for the one primary user who was hit worst."""
    worst_channel: int | None = None
    worst_interference_interval: tuple[float, float] | None = None
    """Its 99% interval. None if nobody was hit, or if the run is very short."""
    channel_interference: Sequence[float | None] | None = None
    """That share on each channel. None where the channel's busy time is not known."""
    max_interference: float | None = None
    holds_limit: bool | None = None
    """Whether every channel is within `max_interference`. None if there is none, or no telling."""
    retune_share: float | None = None
    """Of a user's slots: those on another channel than its last. None if it senses several."""
    heard_share: float | None = None
    """Of each slot: what is sensed, and what is listened through."""
    packets_sent: int | None
    packet_loss: float | None
    """The share of them that were not acknowledged in their slot."""
    goodput_bps: float | None
    detector: DetectorSummary
    theory: TheorySummary
    sharing: SharingSummary | None = None
    sensors: list[SensorSummary] | None = None
    """With several sensors, each one's own figures. `detector` is then of the fused decision."""
    timing: TimingSummary | None
    channels: list[ChannelSummary]
    warnings: list[str]
    findings: list[FindingSummary] = Field(default_factory=list)
    """The faults behind the verdict, the likeliest cause first, and then the warnings."""
    sketch: InstanceOf[PlotData] = Field(exclude=True, repr=False)
    durations: tuple[InstanceOf[DurationHistogram], InstanceOf[DurationHistogram]] = Field(
        exclude=True, repr=False
    )
    """Of retunes, and of sensing."""
    spectrogram: InstanceOf[Spectrogram] | None = Field(default=None, exclude=True, repr=False)
    """Of a run on real samples or levels. It is stored in a file of its own."""
    lacked_room: bool = Field(default=False, exclude=True)
    """The disk was too full to save this summary or its page. The last warning says which."""
    scenario: Scenario = Field(exclude=True)
    plan: InstanceOf[Plan] = Field(exclude=True, repr=False)
    folder: Path = Field(exclude=True)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def measurement(self) -> Literal["sound", "in_doubt"]:
        """Whether the throughput can be trusted, whatever theory says of it."""
        has_doubt = any(each.first_finding() for each in self.any_calibrations)
        has_warning = self.lock_warning or self.setup_warning or self.traffic_doubt
        has_fault = self.theory.measurement_faults or is_wide(self.throughput_range)
        is_too_short = self.throughput_interval is None
        return "in_doubt" if has_doubt or has_warning or has_fault or is_too_short else "sound"

    @property
    def is_clearly_over_limit(self) -> bool:
        """Whether a primary user was hit for more than `max_interference`, beyond chance."""
        ends = self.worst_interference_interval or (self.worst_interference or 0,)
        return self.holds_limit is False and ends[0] > (self.max_interference or 0)

    @property
    def passes_check(self) -> bool:
        """Whether `--check` succeeds: it agrees with theory, and is not clearly over its limit."""
        return self.theory.verdict == "agrees" and not self.is_clearly_over_limit

    def columns(self) -> Columns:
        """Read the run's slots from its log, as the columns of slots.csv."""
        return slot_columns(self.folder)

    def _essentials(self) -> dict[str, object]:
        return {
            "warning": next(iter(self.warnings), None),
            "verdict": self.theory.verdict,
            "reason": self.theory.reasons[0] if self.theory.verdict != "agrees" else None,
            "throughput": self.throughput,
            "throughput_basis": self.throughput_basis,
            "predicted": self.theory.predicted,
            "slots": self.slots,
            "folder": self.folder,
        }
