"""run.json: everything that is known about a run, apart from its scenario and its slots.

The file is written before the first slot, so that a run that is killed can still be judged.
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
    """How often primary users returned during a slot, measured before the run.

    If a radio will not listen through the transmit time during its run, it first measures a number
    of whole slots to find this out.
    """

    idle_slots: int
    """The number of observed slots that were sensed idle."""
    returned: int
    """The number of the idle slots in which a primary user was detected later in the slot."""


class StoredPrediction(BaseModel):
    """The prediction for a custom policy, stored so that a report need not import the policy."""

    slots: int
    """The length of the run that the prediction was made for, in slots."""
    prediction: Prediction
    """The predicted throughput, with its 99% confidence interval."""


class TrafficDoubt(BaseModel):
    """A warning that the emulator's traffic may differ from the real band it was taken from."""

    warning: str
    """The warning, in words."""
    channels: list[int]
    """The numbers of the channels whose states are uncertain."""


class DataRecord(BaseModel):
    """How much of the given data a link delivered, and with what delay."""

    delivered_bytes: int
    """The number of bytes of data that were delivered."""
    is_whole: bool | None
    """Whether all of a file or a pipe was delivered. None for datagrams, which have no end."""
    dropped_datagrams: int | None
    """The number of datagrams dropped because the queue was full. None for a file or a pipe."""
    delay_median_ms: float | None
    """The median delay of the data, in ms. None if no delay was measured.

    A delay runs from the start of the slot that read the data to the end of the slot that delivered
    it.
    """
    delay_p99_ms: float | None
    """The 99th percentile of the data's delay, in ms. None if no delay was measured."""


class Header(WithUserRecords):
    """A run's radio, its calibration, and how it ended: the contents of run.json."""

    format_version: int = FORMAT_VERSION
    """The version of the run folder's format."""
    started_at: datetime | None = None
    """When the run started, in UTC. None if that was not recorded."""
    ending: Ending = "unfinished"
    """How the run ended. `unfinished` means that it is still running, or was killed."""
    failure: str | None = None
    """The message of the error that ended a `failed` run. None for any other run."""
    radio: str = "an unknown radio"
    """The radio, emulator or recording that the run used, in words."""
    in_flowgraph: bool = False
    """True if the run was in a GNU Radio flowgraph. Messages then name settings, not flags."""
    is_replay: bool = False
    """True if the run replayed an earlier run's recording.

    Such a recording contains only the channels that the earlier run sensed.
    """
    has_truth: bool = False
    """True if the run had ground truth, which is the real state of each sensed channel."""
    transmits: bool = False
    """True if packets were transmitted. A slot then succeeds only if its packet is delivered."""
    late_acks: int | None = None
    """The number of acknowledgements that came after their slot had ended. None without a link."""
    data: DataRecord | None = None
    """The results for the data that the link carried. None if it was given no `data`."""
    versions: dict[str, str] = Field(default_factory=dict)
    """The versions of sdr-app, Python and the libraries that the results depend on, by name."""
    readings: list[Reading] = Field(default_factory=list)
    """How each input file was interpreted, such as its format and its layout."""
    notes: list[str] = Field(default_factory=list)
    """What was assumed, and other remarks, in words."""
    setup_warning: str | None = None
    """A warning about how the radio was set up, which affects how to read the results.

    None if there is no such warning.
    """
    traffic_doubt: TrafficDoubt | None = None
    """A warning that the emulator's traffic may differ from the real band it was taken from.

    None if there is no such warning.
    """
    retunes: Retunes | None = None
    """The results of testing whether the radio's tuner locks to its frequency after a retune.

    The test retunes the radio while it stays on one channel for a long time. None for a radio that
    is not tested in this way.
    """
    frequencies_hz: list[float] = Field(default_factory=list)
    """Each channel's centre frequency, in Hz."""
    sample_rate_hz: float | None = None
    """The sample rate of the blocks that the detector gets, in Hz. None if it is not known."""
    follows_floor: bool = True
    """True if the detector adjusts its threshold when the noise floor changes.

    False if calibration has already measured all the samples that the run uses, as it does for a
    recording.
    """
    layout: SlotLayout | None = None
    """The slot's length, sensing time and transmit time. None if they were not recorded."""
    send_basis: SendBasis | None = None
    """How the run knew whether a channel stayed idle during the transmit time.

    `truth` means ground truth, and `listened` means that the radio listened through that time. None
    if the log does not record it.
    """
    returns: Returns | None = None
    """How often primary users returned during a slot, measured before the run.

    None if this was not measured. Only a radio that does not listen through the transmit time
    measures it.
    """
    idle_shares: list[float] | None = None
    """The share of all time in which each channel is idle.

    None unless the samples come from a recording, and the run knew whether channels stayed idle
    during the transmit time.
    """
    occupancy: list[str] | None = None
    """For each channel, its states in the first slots, as a string of 1 (idle) and 0 (busy).

    None unless the states of all the channels are known.
    """
    air_model: ChannelModel | None = None
    """The emulator's own model of its traffic, or a model fitted to the trace that it played.

    None if the source of the samples has no model.
    """
    scanned_model: ChannelModel | None = None
    """A model fitted to the decisions on every channel of a recording, in every slot.

    None if no recording was scanned.
    """
    policy_source: str | None = None
    """A hash of a custom policy's source code. None for a built-in policy."""
    detector_source: str | None = None
    """A hash of a custom detector's source code. None for a built-in detector."""
    simulated: StoredPrediction | None = None
    """The stored prediction for a custom policy. None for a built-in policy."""
    bursts: list[Burst] | None = None
    """The strongest bursts on any channel, up to 1,000. None unless all channels were scanned."""

    @property
    def trace_slots(self) -> int | None:
        """The number of slots after which the played trace repeats. None if there is no trace."""
        return self.air_model.trace_slots if self.air_model else None

    @property
    def lock_warning(self) -> str | None:
        """The warning that the radio's tuner failed to lock. None if there is no such warning."""
        return self.retunes.warning() if self.retunes else None

    @property
    def other_detector(self) -> str | None:
        """The detector's name. None for the energy detector."""
        found = self.fused_calibration.sensors if self.fused_calibration else self.any_calibrations
        return next(
            (each.detector for each in found if isinstance(each, StatisticCalibration)), None
        )

    @property
    def has_unknown_errors(self) -> bool:
        """Whether the detector's error rates are unknown.

        They are unknown for any detector but the energy detector, if there is no ground truth.
        """
        return bool(self.other_detector) and not self.has_truth

    @classmethod
    def begin(cls, radio: str, notes: Iterable[str], has_truth: bool, **facts: Any) -> Self:
        """Make the header of a run that starts now. `facts` sets any other fields of `Header`."""
        return cls(
            started_at=datetime.now(UTC).replace(microsecond=0),
            radio=storable(radio),
            versions=present_versions(),
            notes=list(map(storable, notes)),
            has_truth=has_truth,
            **facts,
        )


def present_versions() -> dict[str, str]:
    """Return the versions of sdr-app, Python and the libraries that a result depends on."""
    own = {"sdr-app": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in ("numpy", "scipy", "pyzmq")}
