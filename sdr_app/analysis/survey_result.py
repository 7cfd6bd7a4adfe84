"""What a survey found: the contents of survey.json."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, InstanceOf, computed_field

from policy import SlotLayout
from policy.assumptions import Finding, Sign
from policy.estimation import Interval
from policy.theory import SlotPlan
from sdr_app.analysis.band_use import BandUse
from sdr_app.analysis.shown import Columns, Shown, as_columns
from sdr_app.analysis.verdict.result import FindingSummary
from sdr_app.errors import FolderError
from sdr_app.runlog.header import Ending
from sdr_app.runlog.spectrogram_file import read_spectrogram
from sensing import ChannelCalibration, FloorProof
from sensing.calibration.result import is_wide
from sensing.files.reading import Reading
from sensing.files.text import open_text
from sensing.spectrogram import Spectrogram

SURVEY = "survey.json"


class ChannelSurvey(BaseModel):
    """One channel's occupancy and fitted model, with 99% intervals. What is unknown is None."""

    frequency_hz: float | None
    label: str | None
    observations: int
    noise_db: float | None
    floor: FloorProof | None = None
    """What proves the noise floor. If it is `unknown`, the idle share is only an upper limit."""
    threshold_db: float | None = None
    """Where calibration placed it."""
    idle_share: float | None
    idle_share_range: Interval | None = None
    """Under the strictest reading of the powers that is reasonable, and the most lenient."""
    p01: float | None
    p11: float | None
    p01_interval: Interval | None
    p11_interval: Interval | None
    mean_idle_ms: float | None = None
    mean_busy_ms: float | None = None
    """Of the exponential times that fit best, where the source is finer than a slot."""


def known_shares(channels: list[ChannelSurvey]) -> list[float | None]:
    """List the idle shares, with None for one that is only an upper limit or has a wide range."""
    return [
        None
        if channel.floor == "unknown" or is_wide(channel.idle_share_range)
        else channel.idle_share
        for channel in channels
    ]


def frequencies_of(channels: list[ChannelSurvey]) -> list[float] | None:
    """List the channels' frequencies, if all have one."""
    found = [channel.frequency_hz for channel in channels if channel.frequency_hz is not None]
    return found if len(found) == len(channels) else None


class PolicyThroughput(BaseModel):
    """What one policy would earn in the band, with its 99% interval."""

    policy: str
    throughput: float
    low: float
    high: float
    weighted_throughput: float | None = None
    """With the scenario's `rates`, if it has any."""
    sensed_idle_share: float | None = None
    net_throughput: float | None = None
    interference: float | None = None
    worst_interference: float | None = None
    worst_channel: int | None = None
    worst_interference_interval: Interval | None = None
    """These six are there where the survey has a `layout`."""

    @property
    def worth(self) -> float:
        """What policies are ranked by."""
        return self.throughput if self.weighted_throughput is None else self.weighted_throughput


class Survey(Shown, BaseModel):
    """A band's channels, the tests of the paper's assumptions, and the policy to use."""

    format_version: Literal[1] = 1
    source: str
    readings: list[Reading] = []
    slots: int
    ending: Ending = "completed"
    channels: list[ChannelSurvey]
    markov: Finding
    identical: Finding
    independent: Finding
    sign: Sign | None
    earnings: list[PolicyThroughput]
    earnings_from: Literal["replay", "fit"] | None
    recommended: str | None
    fixed_channels: list[int] = []
    """Those that the policy `fixed` stays on."""
    sensed_channels: int = 1
    """How many channels the earnings take to be sensed in each slot."""
    saved_channels: list[int] | None = None
    """Those worth hopping among, if the folder's scenario holds only them."""
    layout: SlotLayout | None = None
    """The slot that the earnings are for, where the source shows what happens within one."""
    plan: SlotPlan | None = None
    is_simultaneous: bool = True
    """False if the channels were heard one after another, and are only shown side by side."""
    slot_lengths: list[SlotPlan] = []
    """All that were replayed to find the plan."""
    calibration_in_doubt: bool
    doubted_channels: dict[int, ChannelCalibration] = {}
    """What calibration saw on the channels that it warns of, by their numbers."""
    warning: str | None = None
    """What must be read before any figure: that idle may not mean idle."""
    findings: list[FindingSummary] = []
    """That warning and any other doubts, as data."""
    may_be_deaf: bool = False
    """A real receiver heard no signal, so the band may be empty or the radio deaf."""
    notes: list[str]
    occupancy: list[list[float | None]]
    """For the picture: the idle share of up to 256 groups of channels in up to 200 spans."""
    spectrogram: InstanceOf[Spectrogram] | None = Field(None, exclude=True, repr=False)
    """Of a source that has levels. It is stored in a file of its own."""
    folder: Path = Field(Path(), exclude=True)
    is_saved: bool = Field(True, exclude=True)
    """False if its files could not all be written."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def use(self) -> BandUse | None:
        """How much of the band is in use, its busiest ranges and its best channels."""
        return BandUse.of(known_shares(self.channels), frequencies_of(self.channels))

    def columns(self) -> Columns:
        """Give what was found of each channel."""
        return as_columns({"channel": n} | c.model_dump() for n, c in enumerate(self.channels))

    def _essentials(self) -> dict[str, object]:
        earned = (each.throughput for each in self.earnings if each.policy == self.recommended)
        return {
            "warning": self.warning,
            "source": self.source,
            "channels": len(self.channels),
            "slots": self.slots,
            "recommended": self.recommended,
            "throughput": next(earned, None),
            "folder": self.folder,
        }

    @classmethod
    def read(cls, folder: Path) -> "Survey":
        """Read the survey that is stored in `folder`."""
        try:
            with open_text(folder / SURVEY) as file:
                survey = cls.model_validate_json(file.read())
        except (OSError, ValueError):
            raise FolderError(
                f"{folder / SURVEY} is damaged, or from a later release. Survey again."
            ) from None
        survey.folder, survey.spectrogram = folder, read_spectrogram(folder)
        return survey
