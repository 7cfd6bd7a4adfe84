"""The `Plan` (a scenario with all defaults filled in), and the radio facts that it needs.

Plans are made in `scenario/planning.py`.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from policy import PERFECT, SensingErrors, SlotLayout
from policy.feedback import Feedback
from policy.jammers import JammerKind
from sdr_app.plan.air import Air
from sdr_app.plan.channel_model import ChannelModel, Origin
from sdr_app.plan.detector import DetectorPlan
from sdr_app.plan.policy import PolicySettings
from sensing import Fusion, OperatingPoint


@dataclass(frozen=True)
class RadioFacts:
    """Facts about a radio that the scenario does not give, such as its channel frequencies.

    They come from the radio after it is opened, or from the folder of an earlier run on that radio.
    """

    frequencies_hz: tuple[float, ...]
    width_hz: float | None = None
    """The sample rate of one channel in Hz, or None if it is the scenario's sample rate."""
    real_time: bool = False
    air_model: ChannelModel | None = None
    """The model that the traffic source (an emulator or a trace) supplied, or None."""
    tells_success: bool = False
    """Whether the run can find out if a slot succeeded.

    It can do so from ground truth, or by listening through the transmit time.
    """
    has_link: bool = False
    """Whether the radio transmits packets to a receiver that hops together with it."""


@dataclass(frozen=True)
class ChannelPlan:
    """How many channels there are, where they lie, and how wide they are."""

    count: int
    frequencies_hz: tuple[float, ...]
    """The centre frequency of each channel. It is empty for a recording that has not been opened.
    """
    width_hz: float
    """The width of a channel in Hz, which is also the sample rate at the detector's input."""


@dataclass(frozen=True)
class Packets:
    """The packets of a run that transmits."""

    payload_bytes: int
    payload_file: str | None
    """The file whose contents the packets carry, or None for random bytes."""
    expected_loss: float
    """The share of packets that the prediction expects to be lost on an idle channel."""


@dataclass(frozen=True)
class Plan:
    """A scenario and the facts about its radio, combined into one value with all defaults set."""

    air: Air
    """The primary users' traffic. For a run on a radio, it is the traffic that is expected."""
    model_origin: Origin
    channels: ChannelPlan
    slot: SlotLayout
    aligned_row_ms: float | None
    """The duration in ms of one row of the replayed table, if slots and rows are aligned.

    They are aligned if every slot starts at the start of a row. The value is None if they are not
    aligned, or if no table with timed rows is replayed.
    """
    spare_time_setting: Literal["slot_ms", "overhead_ms"]
    """The setting that messages advise raising if the radio cannot keep up with the slots."""
    only_senses: bool
    """Whether the radio only senses, because the transmit time (`send_ms`) is set to 0."""
    slots: int
    samples: int
    """The number of samples for each decision."""
    detector: DetectorPlan
    policy: PolicySettings
    feedback: Feedback
    stays: tuple[range, ...]
    """For each secondary user, the range of slots in which it is active.

    All the secondary users follow the same policy.
    """
    has_users: bool
    """Whether there are several secondary users, or a user that joins or leaves."""
    jammer: JammerKind | None
    packets: Packets
    max_interference: float | None
    seed: int
    fusion: Fusion = field(default_factory=Fusion)
    """How many sensors each secondary user has, and the rule that combines their results.

    The field `detector` describes one of these sensors, and not the combined decision.
    """
    fused_point: OperatingPoint | None = None
    """The target error rates for the decision that combines the results of several sensors.

    It is None if there is only one sensor, and in a plan for theory or simulation.
    """

    @cached_property
    def model(self) -> ChannelModel | None:
        """The channel model that theory and the policies assume, or None if there is no model."""
        chains = self.air.chains(self.slot)
        return ChannelModel(chains, self.model_origin) if chains else None

    @property
    def slot_s(self) -> float:
        """The length of a slot, in seconds."""
        return self.slot.slot_ms / 1000

    @property
    def sensed(self) -> int:
        """The number of channels that a secondary user senses in each slot."""
        return self.policy.setup.sensed

    @property
    def is_shared(self) -> bool:
        """Whether there is a jammer, several secondary users, or a user that joins or leaves."""
        return self.has_users or self.jammer is not None

    @property
    def errors(self) -> SensingErrors:
        """The detector's false-alarm and missed-detection rates, for theory or simulation.

        In a plan for a run on a radio, both error rates are 0 here (`PERFECT`). The real error
        rates of that run come from its calibration.
        """
        return self.detector if isinstance(self.detector, SensingErrors) else PERFECT
