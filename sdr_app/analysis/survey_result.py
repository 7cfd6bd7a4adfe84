"""The results of a survey: the contents of survey.json."""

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
    """One channel's measured occupancy, and the model that was fitted to it."""

    frequency_hz: float | None
    """The channel's centre frequency, in Hz. None if the source does not give it."""
    label: str | None
    """The channel's name in the source file. None if it has no name."""
    observations: int
    """The number of slots in which the channel's state was observed."""
    noise_db: float | None
    """The noise floor, in dBFS for samples, or in the file's own dB scale. None if unknown."""
    floor: FloorProof | None = None
    """What confirms that the noise floor is noise, and not a signal that is always on.

    If this is `unknown`, the idle share is only an upper limit. None if the channel's powers were
    not calibrated.
    """
    threshold_db: float | None = None
    """The threshold that calibration set, on the same dB scale as `noise_db`. None if unknown."""
    idle_share: float | None
    """The share of the observations in which the channel was idle. None if there were none."""
    idle_share_range: Interval | None = None
    """The lowest and the highest idle share that the measured powers could reasonably mean.

    Some powers could be either a signal or noise. The lowest value treats them all as signals, and
    the highest treats them all as noise. None if the range is not known.
    """
    p01: float | None
    """The probability that a busy slot is followed by an idle slot. None if it was not fitted."""
    p11: float | None
    """The probability that an idle slot is followed by an idle slot. None if it was not fitted."""
    p01_interval: Interval | None
    """The 99% confidence interval of `p01`. None if it was not fitted."""
    p11_interval: Interval | None
    """The 99% confidence interval of `p11`. None if it was not fitted."""
    mean_idle_ms: float | None = None
    """The mean idle time of the exponential model that fits best, in ms.

    None unless the source shows what happens within a slot.
    """
    mean_busy_ms: float | None = None
    """The mean busy time of the exponential model that fits best, in ms.

    None unless the source shows what happens within a slot.
    """


def known_shares(channels: list[ChannelSurvey]) -> list[float | None]:
    """List each channel's idle share, with None for a share that is not reliable.

    A share is not reliable if the channel's noise floor is not confirmed, or if the measured powers
    could mean very different shares.
    """
    return [
        None
        if channel.floor == "unknown" or is_wide(channel.idle_share_range)
        else channel.idle_share
        for channel in channels
    ]


def frequencies_of(channels: list[ChannelSurvey]) -> list[float] | None:
    """List the channels' frequencies in Hz. Return None unless every channel has a frequency."""
    found = [channel.frequency_hz for channel in channels if channel.frequency_hz is not None]
    return found if len(found) == len(channels) else None


class PolicyThroughput(BaseModel):
    """The throughput that one policy would achieve in the surveyed band."""

    policy: str
    """The policy's name."""
    throughput: float
    """The policy's throughput, in successful slots per slot."""
    low: float
    """The lower end of the 99% confidence interval of `throughput`."""
    high: float
    """The upper end of the 99% confidence interval of `throughput`."""
    weighted_throughput: float | None = None
    """The throughput weighted by the scenario's `rates`, in their unit. None without `rates`."""
    sensed_idle_share: float | None = None
    """The mean number of channels that were sensed idle in a slot.

    None if the survey has no `layout`.
    """
    net_throughput: float | None = None
    """The share of all time that carries data.

    If the channels have data rates (`rates`), each successful slot is weighted by its channel's
    rate.

    None if the survey has no `layout`.
    """
    interference: float | None = None
    """The share of all the primary users' airtime that is overlapped by transmissions.

    None if the survey has no `layout`.
    """
    worst_interference: float | None = None
    """The highest share of any one primary user's airtime that is overlapped by transmissions.

    It is None if it is not known, or if the survey does not know the transmit time in a slot.
    """
    worst_channel: int | None = None
    """The channel with the most interference. None if no interference is known."""
    worst_interference_interval: Interval | None = None
    """The 99% confidence interval of `worst_interference`. None if no interference is known."""

    @property
    def worth(self) -> float:
        """The score by which policies are ranked: the throughput.

        If the channels have data rates (`rates`), each successful slot is weighted by its channel's
        rate.
        """
        return self.throughput if self.weighted_throughput is None else self.weighted_throughput


class Survey(Shown, BaseModel):
    """A band's channels, the tests of theory's assumptions, and the recommended policy."""

    format_version: Literal[1] = 1
    """The version of survey.json's format."""
    source: str
    """The radio or the file that was surveyed, in words."""
    readings: list[Reading] = []
    """How each input file was interpreted, such as its format and its layout."""
    slots: int
    """The length of the survey, in slots."""
    ending: Ending = "completed"
    """How the survey ended, such as `completed` or `interrupted`."""
    channels: list[ChannelSurvey]
    """The results for each channel, in the order of the channels' numbers."""
    markov: Finding
    """The test of whether each channel's next state depends only on its present state."""
    identical: Finding
    """The test of whether all the channels have the same p01 and p11."""
    independent: Finding
    """The test of whether the channels change state independently of each other."""
    sign: Sign | None
    """The sign of the correlation between one slot and the next.

    It is `positive` if p11 is over p01, `negative` if it is under, `mixed` if the band has channels
    of both kinds, and `none` if no channel shows a clear difference. None if no model could be
    fitted.
    """
    earnings: list[PolicyThroughput]
    """The throughput of each policy that was tried."""
    earnings_from: Literal["replay", "fit"] | None
    """How the policies were tried: on a `replay` of the band, or on the fitted model (`fit`).

    None if no policy was tried.
    """
    recommended: str | None
    """The name of the recommended policy. None if no policy was tried."""
    fixed_channels: list[int] = []
    """The channels that the policy `fixed`, which never hops, would stay on."""
    sensed_channels: int = 1
    """The number of channels that the policies in `earnings` sense in each slot."""
    saved_channels: list[int] | None = None
    """The channels that were kept in the folder's scenario, as the best ones to hop among.

    None if the scenario has all the channels.
    """
    layout: SlotLayout | None = None
    """The slot length, sensing time and transmit time with which the policies were tried.

    None unless the source shows what happens within a slot.
    """
    plan: SlotPlan | None = None
    """The slot length and the policy that give the highest net throughput.

    If there is a limit on interference, only choices within that limit are considered. None if no
    slot was planned.
    """
    is_simultaneous: bool = True
    """False if the channels were measured one after another, and not at the same time."""
    slot_lengths: list[SlotPlan] = []
    """The result of every slot length and policy that was replayed to find `plan`."""
    calibration_in_doubt: bool
    """True if some channel's noise floor or threshold is unreliable."""
    doubted_channels: dict[int, ChannelCalibration] = {}
    """The calibration of each channel that has a warning, by channel number."""
    warning: str | None = None
    """A warning that channels reported as idle may not be idle. Read it before the results.

    None if there is no such warning.
    """
    findings: list[FindingSummary] = []
    """The survey's warnings, in a form that a program can act on."""
    may_be_deaf: bool = False
    """True if a real radio detected no signal: the band is empty, or the radio is not receiving."""
    notes: list[str]
    """What was assumed, and other remarks, in words."""
    occupancy: list[list[float | None]]
    """The idle shares for the occupancy figure. None marks a cell that was not observed.

    There is a row for each of up to 256 groups of channels, and a column for each of up to 200
    spans of time.
    """
    spectrogram: InstanceOf[Spectrogram] | None = Field(None, exclude=True, repr=False)
    """The band's power over time and frequency. It is stored in spectrogram.json.

    None if the source has no power levels.
    """
    folder: Path = Field(Path(), exclude=True)
    """The path of the survey's folder. Not stored in survey.json."""
    is_saved: bool = Field(True, exclude=True)
    """False if some of the survey's files could not be written. Not stored in survey.json."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def use(self) -> BandUse | None:
        """How much of the band is in use, its busiest ranges and its best channels.

        None if no channel's idle share is known.
        """
        return BandUse.of(known_shares(self.channels), frequencies_of(self.channels))

    def columns(self) -> Columns:
        """Return the results for each channel, as a table with one row per channel."""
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
                f"{folder / SURVEY} cannot be read: it is damaged, or from a newer sdr-app. Run "
                "`sdr-app survey` again, or upgrade sdr-app."
            ) from None
        survey.folder, survey.spectrogram = folder, read_spectrogram(folder)
        return survey
