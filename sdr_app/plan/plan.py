"""The plan, and the facts of a radio that go into it. `scenario/planning.py` makes one."""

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
    """What only the open radio knows, or the folder of a run on it."""

    frequencies_hz: tuple[float, ...]
    width_hz: float | None = None
    """The sample rate of its blocks, if that is not the scenario's."""
    real_time: bool = False
    air_model: ChannelModel | None = None
    """The model that came with the air."""
    tells_success: bool = False
    """Ground truth, or listening, shows whether a slot earned."""
    has_link: bool = False
    """It sends packets to a receiver that hops with it."""


@dataclass(frozen=True)
class ChannelPlan:
    """How many channels there are, where they lie, and how wide they are."""

    count: int
    frequencies_hz: tuple[float, ...]
    """Empty for a recording that has not been opened."""
    width_hz: float
    """The sample rate of the blocks that the detector gets."""


@dataclass(frozen=True)
class Packets:
    """What is sent, in a run that sends."""

    payload_bytes: int
    payload_file: str | None
    """None for random bytes."""
    expected_loss: float
    """The share that the prediction expects to lose on an idle channel."""


@dataclass(frozen=True)
class Plan:
    """A scenario and the facts of its radio, as one value that leaves nothing open."""

    air: Air
    """On a radio, it is what is expected of the air."""
    model_origin: Origin
    channels: ChannelPlan
    slot: SlotLayout
    aligned_row_ms: float | None
    """The time of a row, if the air is a table and every slot begins with one of its rows."""
    spare_time_setting: Literal["slot_ms", "overhead_ms"]
    """The setting to raise, to leave more of a slot for the radio's own work."""
    only_senses: bool
    """`send_ms` is given as 0, so no radio listens after it has sensed."""
    slots: int
    samples: int
    """For each decision."""
    detector: DetectorPlan
    policy: PolicySettings
    feedback: Feedback
    stays: tuple[range, ...]
    """For each user, the slots in which it is on the band. All have the same policy."""
    has_users: bool
    """There are several users, or one that joins or leaves."""
    jammer: JammerKind | None
    packets: Packets
    max_interference: float | None
    seed: int
    fusion: Fusion = field(default_factory=Fusion)
    """How many sensors each user has, and how they are fused. `detector` is each sensor's own."""
    fused_point: OperatingPoint | None = None
    """For several sensors on radios: the operating point of the fused decision."""

    @cached_property
    def model(self) -> ChannelModel | None:
        """The air as theory and the policies take it, if anything is known of it."""
        chains = self.air.chains(self.slot)
        return ChannelModel(chains, self.model_origin) if chains else None

    @property
    def slot_s(self) -> float:
        """The length of a slot."""
        return self.slot.slot_ms / 1000

    @property
    def sensed(self) -> int:
        """How many channels a user senses in a slot."""
        return self.policy.setup.sensed

    @property
    def is_shared(self) -> bool:
        """Whether a user has more than the primary users to reckon with."""
        return self.has_users or self.jammer is not None

    @property
    def errors(self) -> SensingErrors:
        """The error rates of a detector that has no samples. A real one's are from calibration."""
        return self.detector if isinstance(self.detector, SensingErrors) else PERFECT
