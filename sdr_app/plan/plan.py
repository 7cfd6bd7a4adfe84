"""The `Plan`, and the facts about a radio that it needs. `scenario/planning.py` makes plans."""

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
    """Facts that are known only from the open radio, or from the folder of a run on that radio."""

    frequencies_hz: tuple[float, ...]
    width_hz: float | None = None
    """The sample rate of the radio's blocks in Hz, or None if it is the scenario's sample rate."""
    real_time: bool = False
    air_model: ChannelModel | None = None
    """The model that the traffic source (an emulator or a trace) supplied, or None."""
    tells_success: bool = False
    """Whether ground truth, or listening through the transmit time, shows if a slot succeeded."""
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
    """The sample rate of the blocks that the detector gets."""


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
    """The duration of a row, if the traffic is a table and every slot starts at the start of a row.
    """
    spare_time_setting: Literal["slot_ms", "overhead_ms"]
    """The setting to raise when the radio needs more time in each slot for its own work."""
    only_senses: bool
    """Whether `send_ms` is 0, so that there is no transmit time for a radio to listen through."""
    slots: int
    samples: int
    """The number of samples for each decision."""
    detector: DetectorPlan
    policy: PolicySettings
    feedback: Feedback
    stays: tuple[range, ...]
    """The active period of each secondary user, in slots. All users follow the same policy."""
    has_users: bool
    """Whether there are several secondary users, or a user that joins or leaves."""
    jammer: JammerKind | None
    packets: Packets
    max_interference: float | None
    seed: int
    fusion: Fusion = field(default_factory=Fusion)
    """The number of sensors of each user, and their fusion rule. `detector` is for one sensor."""
    fused_point: OperatingPoint | None = None
    """The operating point of the fused decision. None unless several sensors run on radios."""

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
        """How many channels a user senses in a slot."""
        return self.policy.setup.sensed

    @property
    def is_shared(self) -> bool:
        """Whether there is a jammer, several secondary users, or a user that joins or leaves."""
        return self.has_users or self.jammer is not None

    @property
    def errors(self) -> SensingErrors:
        """The detector's error rates, in a plan for theory or simulation.

        For a detector that works on samples this is `PERFECT`. Its real rates come from
        calibration.
        """
        return self.detector if isinstance(self.detector, SensingErrors) else PERFECT
