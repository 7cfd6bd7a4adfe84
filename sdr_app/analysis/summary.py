"""summary.json: the results of a run, and whether they agree with theory."""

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
    """The detector's error rates, measured against ground truth."""

    pfa: float | None
    """The false alarm rate: the share of the really idle slots that were sensed busy.

    None without ground truth, or if no sensed slot was idle.
    """
    pmd: float | None
    """The missed detection rate: the share of the really busy slots that were sensed idle.

    None without ground truth, or if no sensed slot was busy.
    """


class ChannelSummary(BaseModel):
    """How many slots the radio spent on one channel, and how many of them it sensed idle."""

    channel: int
    """The channel's number, counted from 0."""
    slots: int
    """The number of slots in which this channel was sensed. Lost slots are not counted."""
    sensed_idle: int
    """The number of slots in which this channel was sensed idle."""


class TimingSummary(BaseModel):
    """How long retuning and sensing took in a real-time run. Late slots are included."""

    retune_median_ms: float | None
    """The median time that a retune took, in ms. None if the radio never retuned."""
    retune_p99_ms: float | None
    """The 99th percentile of the retune time, in ms. None if the radio never retuned."""
    sense_median_ms: float
    """The median time that a capture took, in ms."""
    sense_p99_ms: float
    """The 99th percentile of the time that a capture took, in ms."""
    data_share: float
    """The median share of a slot that is left for data after the guards, retuning and sensing."""


class UserSummary(BaseModel):
    """The results of one of several secondary users, over that user's active period."""

    user: int
    """The secondary user's number, counted from 0."""
    slots: int
    """The number of slots in which this user was active, including lost slots."""
    throughput: float | None
    """This user's successful slots per active slot. None if the user had no slots."""
    packets_sent: int
    """The number of packets that this user transmitted."""
    detector: DetectorSummary
    """The error rates of this user's detector."""
    channels: list[ChannelSummary]
    """The slots that this user spent on each channel that it sensed."""


class SensorSummary(BaseModel):
    """The decisions of one of several sensors, before fusion."""

    sensor: int
    """The sensor's number. Sensor 0 is the scenario's `radio`."""
    decisions: int
    """The number of decisions that this sensor made."""
    missing: int
    """The number of fused decisions that were made without this sensor."""
    busy_share: float | None
    """The share of this sensor's decisions that were busy. None if it made no decision."""
    detector: DetectorSummary
    """This sensor's own error rates."""


class SharingSummary(BaseModel):
    """The extra results of a run with several secondary users, or with a jammer."""

    users: list[UserSummary]
    """The results of each secondary user."""
    user_collisions: float | None
    """The mean number of packets per slot that collided with another secondary user's packet.

    It is None if the run has no slots.
    """
    fairness: float | None
    """Jain's fairness index of the secondary users' throughputs. None if no slot succeeded.

    It is 1 if all M users have the same throughput, and 1/M if only one user succeeds.
    """
    worst_user_share: float | None
    """The lowest throughput of any secondary user, divided by the mean of all of them.

    None if no slot succeeded.
    """
    centralized_myopic: float | None
    """The total throughput if one controller chose the channels for all the secondary users.

    This baseline is simulated with the myopic policy, and is in successful slots per slot. It is
    It is None with only one secondary user, without a model, on a trace, or in a very short run.
    """
    jammed: float | None
    """The mean number of chosen channels in a slot that were jammed but had no primary user.

    None if there was no jammer, or if the run has no slots.
    """


class Summary(Shown, Header):
    """The results of a run, and whether they agree with theory: the contents of summary.json.

    It also has every field of `Header`. A value that is given per slot is divided by all the slots,
    including lost slots. Such a value is None for a run with no slots.
    """

    slots: int
    """The number of slots in the log, including lost slots."""
    lost_slots: int
    """The number of lost slots, added up over the secondary users."""
    lost_by_status: dict[str, int]
    """The number of lost slots for each cause, such as `late` or `clipped`."""
    throughput: float | None
    """The measured throughput, in successful slots per slot. None for a run with no slots.

    It is the total over all secondary users and sensed channels, so it can be over 1.
    """
    throughput_interval: tuple[float, float] | None = None
    """The 99% confidence interval of `throughput`, estimated from the variation within this run.

    None if the run has fewer than 200 slots.
    """
    throughput_range: tuple[float, float] | None = None
    """The lowest and the highest throughput that the measured powers could reasonably mean.

    Some powers could be either a signal or noise. The lowest value treats them all as signals, and
    the highest treats them all as noise. None for a run with no slots.
    """
    throughput_basis: ThroughputBasis
    """The kind of evidence by which a slot was counted as successful.

    `truth`: ground truth. `listened`: the radio listened through the transmit time. `sensed`: only
    the detector's decision. `delivered`: the packet was acknowledged.
    """
    weighted_throughput: float | None
    """The throughput with each successful slot weighted by its channel's data rate.

    It is in the unit of the scenario's `rates`. None if the scenario has no `rates`.
    """
    collisions: float | None
    """The mean number of collisions with primary users per slot.

    None unless the run had ground truth or listened through the transmit time.
    """
    sensed_idle_share: float | None = None
    """The mean number of channels that were sensed idle in a slot, rightly or wrongly.

    None for a run with no slots.
    """
    net_throughput: float | None = None
    """The share of all time that carries data.

    If the channels have data rates (`rates`), each successful slot is weighted by its channel's
    rate.

    None if the slot has no transmit time, or if the run cannot show which slots really succeeded.
    """
    interference: float | None = None
    """The share of all the primary users' airtime that was overlapped by transmissions.

    None if the slot has no transmit time, or if the collisions or the busy times are not known.
    """
    worst_interference: float | None = None
    """The highest share of any one primary user's airtime that is overlapped by transmissions.

    None if it is not known.
    """
    worst_channel: int | None = None
    """The channel with the most interference. None if no interference is known."""
    worst_interference_interval: tuple[float, float] | None = None
    """The 99% confidence interval of `worst_interference`.

    None if no interference is known, or if there is too little data to compute it.
    """
    channel_interference: Sequence[float | None] | None = None
    """For each channel, the share of its primary user's airtime that transmissions overlap.

    An entry is None if that channel's share is not known. The whole field is None if interference
    was not computed.
    """
    max_interference: float | None = None
    """The scenario's limit on the overlapped share of each primary user's airtime.

    None if there is no limit.
    """
    holds_limit: bool | None = None
    """Whether the interference on every channel is within `max_interference`.

    None if there is no limit, or if the limit could not be checked on every channel.
    """
    retune_share: float | None = None
    """The share of slots in which a secondary user changed channel.

    None if several channels are sensed in each slot.
    """
    heard_share: float | None = None
    """The share of each slot's time in which the radio measures the channel.

    This is the sensing time, plus the transmit time if the radio listens through it. None if the
    slot's times (`layout`) were not recorded.
    """
    packets_sent: int | None
    """The number of packets that were transmitted. None if the run did not transmit."""
    packet_loss: float | None
    """The share of the packets that were not acknowledged in their slot. None if none was sent."""
    goodput_bps: float | None
    """The rate at which payload was delivered, in bits per second.

    If the link carried `data`, only that data is counted. None if the run did not transmit.
    """
    detector: DetectorSummary
    """The detector's measured error rates.

    With several sensors, these are the error rates of the decision after fusion.
    """
    theory: TheorySummary
    """The verdict, its checks and the prediction."""
    sharing: SharingSummary | None = None
    """The extra results of several secondary users or a jammer. None in any other run."""
    sensors: list[SensorSummary] | None = None
    """Each sensor's own results, before fusion. None if there is only one sensor."""
    timing: TimingSummary | None
    """How long retuning and sensing took. None unless the run was in real time."""
    channels: list[ChannelSummary]
    """The slots spent on each channel. A channel that was never sensed is left out."""
    warnings: list[str]
    """The run's warnings, in words. They apply whatever the verdict is."""
    findings: list[FindingSummary] = Field(default_factory=list)
    """The findings behind the verdict, the most likely cause first, and then the warnings."""
    sketch: InstanceOf[PlotData] = Field(exclude=True, repr=False)
    """The points and histograms for the report's figures. Not stored in summary.json."""
    durations: tuple[InstanceOf[DurationHistogram], InstanceOf[DurationHistogram]] = Field(
        exclude=True, repr=False
    )
    """The histograms of retune times and of capture times, in seconds. Not in summary.json."""
    spectrogram: InstanceOf[Spectrogram] | None = Field(default=None, exclude=True, repr=False)
    """The band's power over time and frequency. It is stored in spectrogram.json.

    None unless the run measured real samples or power levels.
    """
    lacked_room: bool = Field(default=False, exclude=True)
    """True if the disk was too full to save this summary or the report.

    The last warning says which file was not saved. This field is not stored in summary.json.
    """
    scenario: Scenario = Field(exclude=True)
    """The run's scenario, with all defaults filled in. It is stored in scenario.yaml."""
    plan: InstanceOf[Plan] = Field(exclude=True, repr=False)
    """The scenario resolved into the channels, slot, policy and detector that the run used.

    It is not stored in summary.json.
    """
    folder: Path = Field(exclude=True)
    """The path of the run folder. Not stored in summary.json."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def measurement(self) -> Literal["sound", "in_doubt"]:
        """`sound` if the measured throughput is reliable, and `in_doubt` if it is not.

        This does not depend on whether the run agrees with theory.
        """
        has_doubt = any(each.first_finding() for each in self.any_calibrations)
        has_warning = self.lock_warning or self.setup_warning or self.traffic_doubt
        has_fault = self.theory.measurement_faults or is_wide(self.throughput_range)
        is_too_short = self.throughput_interval is None
        return "in_doubt" if has_doubt or has_warning or has_fault or is_too_short else "sound"

    @property
    def is_clearly_over_limit(self) -> bool:
        """Whether the worst interference exceeds `max_interference` by more than chance."""
        ends = self.worst_interference_interval or (self.worst_interference or 0,)
        return self.holds_limit is False and ends[0] > (self.max_interference or 0)

    @property
    def passes_check(self) -> bool:
        """Whether the run passes `--check`.

        It passes if it agrees with theory, and its interference is not clearly over
        `max_interference`.
        """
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
