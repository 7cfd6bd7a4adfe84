"""The results of calibration, and the warnings and notes about them."""

import math
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal

from sensing.calibration import doubts as kinds
from sensing.calibration.histogram import Histogram
from sensing.findings import Finding

Doubt = Literal[
    "zeros",
    "clipping",
    "always_busy",
    "low_snr",
    "two_readings",
    "unsteady",
    "few",
    "one_level",
    "image",
    "ghost",
    "common_rise",
]
"""A reason why a channel's calibration is uncertain.

- `zeros`: most blocks are all zeros or NaN.
- `clipping`: the ADC clipped in more than 5% of the blocks.
- `always_busy`: a signal was on during the whole calibration.
- `low_snr`: the signals overlap the noise.
- `two_readings`: a second power level may be noise or a weak primary user.
- `unsteady`: the lowest level varies more than a noise floor does.
- `few`: there were too few idle blocks.
- `one_level`: only one power level was found.
- `image`: the signals may be the I/Q image of another channel.
- `ghost`: the signals may be leakage from a strong signal on another channel.
- `common_rise`: the power rises on most channels at the same moments.
"""
FloorProof = Literal["two_levels", "gaps", "neighbours", "reference", "model", "unknown"]
"""The evidence that a channel's lowest level is noise, and not a signal that is always on.

- `two_levels`: signals come and go above the level.
- `gaps`: the level was found in short gaps between packets.
- `neighbours`: nearby channels confirm the level.
- `reference`: a noise reference confirms the level.
- `model`: the traffic model says that the channel is nearly always idle.
- `unknown`: there is no evidence.
"""
ThresholdRule = Literal["pfa", "margin", "pmd", "fixed"]

WIDE_RANGE = 0.05
"""The smallest uncertainty of an idle share or a throughput that gets a warning.

The uncertainty is the difference between the results at the lowest and the highest reasonable
threshold.
"""
_OF_THE_THRESHOLD = {"low_snr", "two_readings", "image", "ghost", "common_rise"}
_USUAL_WANDER_DB = 0.5  # Many receivers' floors move this much.
_WANDER_SIGMAS = 4  # So 1 dB is suspect even under the strongest signals.


def is_wide(ends: tuple[float, float] | None) -> bool:
    """Check whether the low and high estimates of a result differ enough to need a warning.

    The result is an idle share or a throughput.
    """
    return ends is not None and ends[1] - ends[0] >= WIDE_RANGE


@dataclass(frozen=True)
class ThresholdRange:
    """The range of reasonable thresholds around the threshold that a channel uses.

    The lowest is called strict, because it calls more blocks busy. The highest is called lenient.
    """

    strict_db: float = 0.0
    """How far the lowest reasonable threshold lies below the threshold in use, in dB."""
    lenient_db: float = 0.0
    """How far the highest reasonable threshold lies above the threshold in use, in dB."""
    maybe_busy: float = 0.0
    """The share of all blocks that turn from idle to busy at the lowest reasonable threshold."""
    maybe_idle: float = 0.0
    """The share of all blocks that turn from busy to idle at the highest reasonable threshold."""
    faded: float = 0.0
    """The estimated share of the idle blocks that contain a signal too deeply faded to detect."""

    @property
    def width(self) -> float:
        """The share of the blocks that lie between the lowest and highest reasonable threshold."""
        return self.maybe_busy + self.maybe_idle


@dataclass(frozen=True)
class ChannelCalibration:
    """One channel's noise floor and threshold, and the error rates to expect at that threshold."""

    noise_dbfs: float
    """The mean noise power, in dBFS."""
    threshold_dbfs: float
    """The threshold, in dBFS. A block with less power is called idle."""
    idle_median_dbfs: float
    """The median power of the blocks below the threshold, in dBFS."""
    shape: float
    """The effective number of independent samples in a block of this noise (its gamma shape)."""
    idle_share: float
    """The share of the calibration blocks that contained only noise."""
    snr_db: float | None
    """The SNR of the median busy block, in dB. None if no signal was detected."""
    pmd: float
    """The missed-detection rate: the share of the busy blocks that fall below the threshold."""
    pfa_error: float
    """The standard error of the false-alarm rate at this threshold."""
    pmd_error: float
    """The standard error of `pmd`."""
    doubts: tuple[Doubt, ...] = ()
    """The reasons why this channel's calibration is uncertain. Empty if there are none."""
    floor: FloorProof | None = None
    """The evidence that the lowest power level is noise. None if calibration did not check this."""
    blanks_impulses: bool = False
    """Whether short impulses are removed before this channel's power is measured.

    If so, the powers in this calibration were measured in that way too.
    """
    impulse_excess_db: float = 0.0
    """The extra threshold, in dB, for a block whose impulse noise could not be blanked.

    Normally the detector removes impulses from a block before it measures the block's power.
    """
    wander_db: float = 0.0
    """The standard deviation of the noise floor's slow variation, in dB. 0 if it is steady."""
    pfa: float | None = None
    """The false-alarm rate to expect at this threshold. None if it was not computed."""
    margin_db: float | None = None
    """The safety margin: how many dB the noise may rise before false alarms exceed their target.

    None if it was not computed.
    """
    weakest_snr_db: float | None = None
    """The lowest SNR, in dB, at which a steady signal is still detected 99% of the time.

    If the operating point gives `pmd`, the probability is 1 - `pmd` instead. None if it was not
    computed.
    """
    room_db: float = 4.0
    """How far the weakest signals lie above the threshold without its margin, in dB (at most 4).

    That threshold is the power that noise exceeds at the target false-alarm rate.
    """
    other_threshold_dbfs: float | None = None
    """The alternative threshold, in dBFS, if a second power level may be noise or a primary user.

    It belongs to the interpretation that calibration did not choose. None unless `doubts` contains
    `two_readings`.
    """
    histogram: Histogram | None = None
    """The histogram of the block powers. None unless there is a warning about this channel."""
    image_of: int | None = None
    """The channel whose I/Q image seems to fall on this one. None unless `doubts` has `image`."""
    ghost_of: int | None = None
    """The channel whose strong signal seems to leak into this one.

    None unless `doubts` has `ghost`.
    """
    threshold_range: ThresholdRange = ThresholdRange()
    """The lowest and the highest reasonable threshold, and how many decisions they change."""
    pulsed_share: float = 0.0
    """The share of the idle blocks from which a possible primary user's pulse was removed.

    Such a pulse was treated as impulse noise, but other channels did not confirm that.
    """

    def idle_share_range(self, idle_share: float) -> tuple[float, float]:
        """Return the lowest and highest idle share that this channel may really have.

        They are the measured idle share, corrected to the lowest and the highest reasonable
        threshold.
        """
        unseen = self.pulsed_share + self.threshold_range.faded
        strict = idle_share * (1 - unseen) - self.threshold_range.maybe_busy
        strict = 0.0 if self.may_hide_a_carrier else strict
        return max(strict, 0.0), min(idle_share + self.threshold_range.maybe_idle, 1.0)

    @property
    def may_hide_a_carrier(self) -> bool:
        """Whether the power level that is treated as the noise floor could be a signal."""
        return self.is_unknown or self.has_suspect_wander

    @property
    def has_doubted_threshold(self) -> bool:
        """Whether there is a warning that concerns only the position of the threshold."""
        return bool(_OF_THE_THRESHOLD & set(self.doubts))

    def with_trusted_threshold(self) -> "ChannelCalibration":
        """Return a copy without the warnings that concern only the position of the threshold."""
        doubts = tuple(doubt for doubt in self.doubts if doubt not in _OF_THE_THRESHOLD)
        trusted = replace(self, doubts=doubts, other_threshold_dbfs=None)
        return trusted if trusted.is_in_doubt else replace(trusted, histogram=None)

    @property
    def is_plainly_busy(self) -> bool:
        """Whether the channel was always busy, clearly above the band's confirmed noise floor.

        This is a valid result, and needs no warning.
        """
        is_busy = "always_busy" in self.doubts and self.floor == "neighbours"
        return is_busy and self.threshold_range.width < WIDE_RANGE

    @property
    def signal_dbfs(self) -> float | None:
        """The power of the median busy block in dBFS, noise included.

        None if there was no signal.
        """
        if self.snr_db is None:
            return None
        return self.noise_dbfs + 10 * math.log10(1 + 10 ** (self.snr_db / 10))

    @property
    def unheard_share(self) -> float:
        """The share of a block that a typical signal must fill to be detected, at most 0.5."""
        if self.snr_db is None:
            return 0.0
        excess = 10 ** ((self.threshold_dbfs - self.noise_dbfs) / 10) - 1
        return min(max(excess / 10 ** (self.snr_db / 10), 0.0), 0.5)

    @property
    def is_unknown(self) -> bool:
        """Whether the noise floor is unconfirmed, so that an idle block may contain a signal."""
        return self.floor == "unknown" or (self.floor is None and "one_level" in self.doubts)

    @property
    def is_in_doubt(self) -> bool:
        """Whether there is a warning about this channel."""
        harmless = {"one_level", "always_busy"} if self.is_plainly_busy else {"one_level"}
        return self.may_hide_a_carrier or bool(set(self.doubts) - harmless)

    @property
    def has_suspect_wander(self) -> bool:
        """Whether a confirmed noise floor varies so much that it could include a signal.

        The variation is compared with the strength of the signals detected on this channel.
        """
        most_db = max(_USUAL_WANDER_DB, self.room_db / _WANDER_SIGMAS)
        return self.wander_db > most_db and self.floor not in ("reference", "unknown")


@dataclass(frozen=True)
class Calibration:
    """Every channel's calibrated noise floor and threshold, for an `EnergyDetector`."""

    pfa: float
    """The false-alarm rate to expect. With the rule `pfa`, it is the requested rate."""
    remove_dc: bool
    """Whether each block's mean (its DC offset) is removed before its power is measured."""
    channels: tuple[ChannelCalibration, ...]
    """The calibration of each channel, in order of channel number."""
    rule: ThresholdRule = "pfa"
    """What set the thresholds.

    It is a false-alarm rate (`pfa`), that rate plus a safety margin (`margin`), a missed-detection
    rate (`pmd`), or a given power (`fixed`).
    """
    blocks: int | None = None
    """The number of calibration blocks from each channel. None if it is not known."""
    margin_db: float | None = None
    """The smallest safety margin of any channel's threshold, in dB. None if it was not computed."""
    weakest_snr_db: float | None = None
    """The lowest SNR, in dB, that is detected on every channel. None if it was not computed."""

    @property
    def pmd(self) -> float:
        """The missed-detection rate to expect, averaged over the channels that had a signal."""
        return fmean([c.pmd for c in self.channels if c.snr_db is not None] or [0.0])

    @property
    def pfa_error(self) -> float:
        """The standard error of the false-alarm rate, if all channels are sensed equally often."""
        return math.hypot(*(c.pfa_error for c in self.channels)) / len(self.channels)

    @property
    def pmd_error(self) -> float:
        """The standard error of the missed-detection rate, if all channels are sensed equally."""
        return math.hypot(*(c.pmd_error for c in self.channels)) / len(self.channels)

    @property
    def blanked_channels(self) -> list[int]:
        """The channels whose power is measured with impulses blanked."""
        return [index for index, c in enumerate(self.channels) if c.blanks_impulses]

    @property
    def heard_channels(self) -> list[int]:
        """The channels on which a signal was detected during calibration."""
        return [
            index
            for index, c in enumerate(self.channels)
            if c.snr_db is not None or "always_busy" in c.doubts
        ]

    @property
    def is_threshold_misplaced(self) -> bool:
        """Whether a fixed threshold lies below the noise floor, or above most of the signals."""
        return self.rule == "fixed" and max(self.pfa, self.pmd) > 0.5

    def doubted(self, doubt: Doubt) -> list[int]:
        """List the channels whose calibration is uncertain for this reason."""
        return [index for index, c in enumerate(self.channels) if doubt in c.doubts]

    def channels_to_show(self) -> dict[int, ChannelCalibration]:
        """Return the channels that have a histogram to show, by channel number.

        If several channels have an identical calibration, only the first is returned.
        """
        firsts = {fit: c for c, fit in reversed(list(enumerate(self.channels))) if fit.histogram}
        return {channel: self.channels[channel] for channel in sorted(firsts.values())}

    def usable_channels(self, count: int) -> set[int]:
        """Return the channels, among the first `count`, that are safe to transmit on.

        These are the channels with a confirmed noise floor.
        """
        return {channel for channel in range(count) if not self.channels[channel].is_unknown}

    def wide_range(self, channels: list[int]) -> Finding | None:
        """Return a warning that explains why the idle share of `channels` is given as a range.

        The cause is removed pulses or faint signals. Channels that already have another warning are
        left out, and the result is None if no channel remains.
        """
        fits = {c: self.channels[c] for c in channels if not self.channels[c].is_in_doubt}
        pulsed = [c for c, fit in fits.items() if fit.pulsed_share > fit.threshold_range.width]
        return self._on(kinds.BLANKED_PULSES, pulsed) or self._on(kinds.FAINT_SIGNALS, list(fits))

    def unexpectedly_busy(self) -> list[Finding]:
        """Return a warning that names the channels that were always busy in calibration.

        Use it if the traffic model says that they should sometimes be idle.
        """
        found = self._on(kinds.DISTRUST["always_busy"], self.doubted("always_busy"))
        return [found] if found else []

    def first_finding(self) -> Finding | None:
        """Return the most serious warning that the idle/busy decisions may be wrong.

        Show it before any result. None if there is no such warning.
        """
        return next(filter(None, self._gravest()), None)

    def findings(self) -> list[Finding]:
        """List each kind of warning with its channels, the most serious first."""
        found = self._gravest()
        found += [self._distrust(doubt) for doubt in kinds.DISTRUST]
        unproven = [c for c in self.doubted("one_level") if self.channels[c].is_unknown]
        found.append(self._on(kinds.ONE_LEVEL, unproven))
        if self.is_threshold_misplaced:
            side = "under the noise" if self.pfa > 0.5 else "over most of the signals"
            found.append(kinds.MISPLACED_THRESHOLD.of(side=side))
        return list(dict.fromkeys(filter(None, found)))

    def first_warning(self, remedy: str | None = None) -> str | None:
        """Return `first_finding` as text. If `remedy` is given, it replaces the usual advice."""
        first = self.first_finding()
        return _in_words(first, remedy) if first else None

    def warnings(self, remedy: str | None = None) -> list[str]:
        """Return each of the `findings` as text.

        If `remedy` is given, it replaces the usual advice.
        """
        return [_in_words(finding, remedy) for finding in self.findings()]

    def notes(self) -> list[str]:
        """Return notes on anything unusual that calibration did or found. They are not warnings."""
        blanked = self.blanked_channels
        gapped = [index for index, c in enumerate(self.channels) if c.floor == "gaps"]
        quiet = [
            index for index in self.doubted("one_level") if not self.channels[index].is_unknown
        ]
        sentences = (
            (
                blanked,
                (
                    "The noise on {} has impulses, which are blanked (left out of the measured "
                    "power). Bursts of 64 samples or more are kept. Shorter pulses that a primary "
                    "user, such as a radar, transmits on every channel are blanked too."
                ),
            ),
            (gapped, "The noise floor of {} was found in short gaps between packets."),
            (quiet, "Calibration detected no signal on {}."),
        )
        told = [text.format(self._name(channels)) for channels, text in sentences if channels]
        return self.notes_of_busy_channels() + told

    def notes_of_busy_channels(self) -> list[str]:
        """Return a note that names the channels that are clearly always busy, if there are any."""
        busy = [index for index, c in enumerate(self.channels) if c.is_plainly_busy]
        note = (
            f"Calibration found {self._name(busy)} always busy, well above the band's noise floor."
        )
        return [note] if busy else []

    def _gravest(self) -> list[Finding | None]:
        return [
            self._floors(),
            self._on(kinds.COMMON_RISE, self.doubted("common_rise")),
            self._images(),
            self._ghosts(),
            self._two_readings(),
            self._distrust("low_snr"),
            self._distrust("always_busy"),
        ]

    def _on(self, kind: Finding, channels: list[int]) -> Finding | None:
        return kind.of(channels=channels).phrased(where=self._name(channels)) if channels else None

    def _distrust(self, doubt: str) -> Finding | None:
        channels = [n for n, c in enumerate(self.channels) if doubt in c.doubts and c.is_in_doubt]
        return self._on(kinds.DISTRUST[doubt], channels)

    def _floors(self) -> Finding | None:
        unknown = [index for index, c in enumerate(self.channels) if c.floor == "unknown"]
        wandering = [index for index, c in enumerate(self.channels) if c.has_suspect_wander]
        if not wandering:
            return self._on(kinds.UNPROVEN_FLOOR, unknown)
        kind = kinds.UNPROVEN_AND_WANDERING if unknown else kinds.WANDERING_FLOOR
        return self._on(kind.phrased(where_wandering=self._name(wandering)), unknown or wandering)

    def _images(self) -> Finding | None:
        if not (channels := self.doubted("image")):
            return None
        image = kinds.MIRROR_IMAGE.of(image_of=self.channels[channels[0]].image_of)
        return self._on(image, channels)

    def _ghosts(self) -> Finding | None:
        if not (channels := self.doubted("ghost")):
            return None
        return self._on(kinds.GHOST.of(ghost_of=self.channels[channels[0]].ghost_of), channels)

    def _two_readings(self) -> Finding | None:
        if not (channels := self.doubted("two_readings")):
            return None
        fit = self.channels[channels[0]]
        other_dbfs = fit.other_threshold_dbfs or 0
        taken, other = "noise", "a weak primary user"
        if fit.threshold_dbfs < other_dbfs:
            taken, other = other, taken
        found = kinds.TWO_READINGS.of(
            threshold_dbfs=fit.threshold_dbfs,
            other_threshold_dbfs=other_dbfs,
        )
        return self._on(found.phrased(taken_for=taken, may_be=other), channels)

    def _name(self, channels: list[int]) -> str:
        if len(channels) == len(self.channels) > 1:
            return "every channel"
        more = f" and {len(channels) - 8} more" if len(channels) > 8 else ""
        return f"channel{'s' * (len(channels) > 1)} {', '.join(map(str, channels[:8]))}{more}"


def _in_words(finding: Finding, remedy: str | None) -> str:
    if remedy and finding.remedy:
        finding = finding.mended_by("{remedy}.").phrased(remedy=remedy)
    return finding.in_words()
