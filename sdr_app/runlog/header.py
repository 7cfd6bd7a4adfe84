"""run.json: what is known of a run besides its scenario and its slots.

It is written before the first slot, so that a run that is killed can still be judged.
"""

import platform
from collections.abc import Iterable
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, Literal, Self

from pydantic import BaseModel, Field

from policy import SlotLayout
from policy.theory import Prediction
from sdr_app.plan.channel_model import ChannelModel
from sdr_app.runlog.user_records import WithUserRecords
from sdr_app.text_files import storable
from sdr_app.version import __version__
from sensing.bursts import Burst
from sensing.files.reading import Reading
from sensing.radios.free_running.lock import Retunes
from sensing.statistics import StatisticCalibration

FORMAT_VERSION = 1
MOST_BURSTS = 1000
Ending = Literal["completed", "interrupted", "failed", "unfinished"]
SendBasis = Literal["truth", "listened"]


class Returns(BaseModel):
    """What a radio that does not listen found, before its run, by watching whole slots."""

    idle_slots: int
    """Those that were sensed idle."""
    returned: int
    """Those of them in which a primary user was then heard."""


class StoredPrediction(BaseModel):
    """The prediction for a user's own policy, kept so that a report need not import that."""

    slots: int
    prediction: Prediction


class TrafficDoubt(BaseModel):
    """That the states which an emulator played may not be those of the band that was measured."""

    warning: str
    channels: list[int]
    """Those whose states are in doubt."""


class DataRecord(BaseModel):
    """What became of the data that a link was given to carry."""

    delivered_bytes: int
    is_whole: bool | None
    """Whether all of a file or a pipe was delivered. None for datagrams, which have no end."""
    dropped_datagrams: int | None
    """Those that found the queue full."""
    delay_median_ms: float | None
    delay_p99_ms: float | None
    """From the start of the slot that read the data, to the end of the one that delivered it."""


class Header(WithUserRecords):
    """Where a run came from, its calibration, and how it ended."""

    format_version: int = FORMAT_VERSION
    started_at: datetime | None = None
    ending: Ending = "unfinished"
    """`unfinished`: still running, or killed."""
    failure: str | None = None
    """The error that ended a `failed` run."""
    radio: str = "an unknown radio"
    in_flowgraph: bool = False
    """The samples went through a GNU Radio graph, which has settings but no flags."""
    is_replay: bool = False
    """The radio is the recording of an earlier run, and holds only that run's path."""
    has_truth: bool = False
    transmits: bool = False
    """Packets were sent, and a reward is one that was delivered."""
    late_acks: int | None = None
    """On a link: the acknowledgements that came after their slot."""
    data: DataRecord | None = None
    versions: dict[str, str] = Field(default_factory=dict)
    readings: list[Reading] = Field(default_factory=list)
    """What each file that was played was taken for."""
    notes: list[str] = Field(default_factory=list)
    setup_warning: str | None = None
    """What must be read before any figure, about how the radio was set up."""
    traffic_doubt: TrafficDoubt | None = None
    retunes: Retunes | None = None
    """For a radio that tunes again in a long stay: what that changed."""
    frequencies_hz: list[float] = Field(default_factory=list)
    sample_rate_hz: float | None = None
    """Of the blocks that the detector gets."""
    follows_floor: bool = True
    layout: SlotLayout | None = None
    """The times of sensing and of sending."""
    send_basis: SendBasis | None = None
    """What told whether a channel stayed idle while sending. None if the log does not say."""
    returns: Returns | None = None
    idle_shares: list[float] | None = None
    """For a recording with a `send_basis`: the share of all time in which each channel is idle."""
    occupancy: list[str] | None = None
    """For each channel, its state in the first slots as 0s and 1s, where all can be known."""
    air_model: ChannelModel | None = None
    """The model that came with the air: an emulator's own, or one fitted to its trace."""
    scanned_model: ChannelModel | None = None
    """For a recording: fitted to the decisions on every channel in every slot."""
    policy_source: str | None = None
    """A hash of the code of a user's own policy."""
    detector_source: str | None = None
    """The same for a user's own detector."""
    simulated: StoredPrediction | None = None
    bursts: list[Burst] | None = None
    """The strongest on any channel, where the radio can see them all."""

    @property
    def trace_slots(self) -> int | None:
        """After so many slots the air repeats itself, if it is a trace."""
        return self.air_model.trace_slots if self.air_model else None

    @property
    def lock_warning(self) -> str | None:
        """That the radio's tuner failed to lock, if it did."""
        return self.retunes.warning() if self.retunes else None

    @property
    def other_detector(self) -> str | None:
        """The detector's name, unless it is the energy detector."""
        found = self.fused_calibration.sensors if self.fused_calibration else self.any_calibrations
        return next(
            (each.detector for each in found if isinstance(each, StatisticCalibration)), None
        )

    @property
    def has_unknown_errors(self) -> bool:
        """Whether the detector's error rates could be neither modelled nor counted."""
        return bool(self.other_detector) and not self.has_truth

    @classmethod
    def begin(cls, radio: str, notes: Iterable[str], has_truth: bool, **facts: Any) -> Self:
        """Make the header of a run that starts now. `facts` are any of its other fields."""
        return cls(
            started_at=datetime.now(UTC).replace(microsecond=0),
            radio=storable(radio),
            versions=present_versions(),
            notes=list(map(storable, notes)),
            has_truth=has_truth,
            **facts,
        )


def present_versions() -> dict[str, str]:
    """Name the versions of all that a result depends on."""
    own = {"sdr-app": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in ("numpy", "scipy", "pyzmq")}
