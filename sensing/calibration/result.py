"""What calibration found, and what the user is told of it."""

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
FloorProof = Literal["two_levels", "gaps", "neighbours", "reference", "model", "unknown"]
"""What shows that a channel's floor is noise, and not a signal that is always on."""
ThresholdRule = Literal["pfa", "margin", "pmd", "fixed"]

WIDE_RANGE = 0.05
"""An idle share or a throughput whose range is this wide gets a warning."""
_OF_THE_THRESHOLD = {"low_snr", "two_readings", "image", "ghost", "common_rise"}
_USUAL_WANDER_DB = 0.5  # Many receivers' floors move this much.
_WANDER_SIGMAS = 4  # So 1 dB is suspect even under the strongest signals.


def is_wide(ends: tuple[float, float] | None) -> bool:
    """Tell whether the range of an idle share or a throughput calls for a warning."""
    return ends is not None and ends[1] - ends[0] >= WIDE_RANGE


@dataclass(frozen=True)
class ThresholdRange:
    """How far the strictest and the most lenient threshold lie from a channel's usual one."""

    strict_db: float = 0.0
    """Under it."""
    lenient_db: float = 0.0
    """Over it."""
    maybe_busy: float = 0.0
    """The share of all blocks that are called idle, and that the strict threshold calls busy."""
    maybe_idle: float = 0.0
    """The share of all blocks that are called busy, and that the lenient threshold calls idle."""
    faded: float = 0.0
    """The share of the idle blocks that probably hold a signal too faded for any threshold."""

    @property
    def width(self) -> float:
        """The share of blocks on which the two thresholds disagree."""
        return self.maybe_busy + self.maybe_idle


@dataclass(frozen=True)
class ChannelCalibration:
    """One channel's noise, its threshold, and the errors to expect there."""

    noise_dbfs: float
    threshold_dbfs: float
    idle_median_dbfs: float
    """Of the blocks under the threshold."""
    shape: float
    """How many independent samples a block of this noise is worth."""
    idle_share: float
    snr_db: float | None
    """Of the median block over the threshold; None where no signal was seen."""
    pmd: float
    """The share of busy blocks that fall under the threshold."""
    pfa_error: float
    """The standard error of the false-alarm rate that this threshold really has."""
    pmd_error: float
    doubts: tuple[Doubt, ...] = ()
    floor: FloorProof | None = None
    """None in a calibration that did not ask."""
    blanks_impulses: bool = False
    """Whether every power on this channel, these included, is measured with impulses blanked."""
    impulse_excess_db: float = 0.0
    """How much higher the threshold must be for a power that still holds its impulses."""
    wander_db: float = 0.0
    """The standard deviation of a floor that does not hold still."""
    pfa: float | None = None
    """The false-alarm rate to expect at this threshold."""
    margin_db: float | None = None
    """How far the noise may rise before false alarms pass their limit."""
    weakest_snr_db: float | None = None
    """Of a steady signal that is still detected 99 times in 100, or as often as `pmd` asks."""
    room_db: float = 4.0
    """How far the weakest signals lie over the noise's tail, counted up to 4 dB."""
    other_threshold_dbfs: float | None = None
    """With the doubt `two_readings`: the threshold of the reading that was not taken."""
    histogram: Histogram | None = None
    """The blocks' powers, if the channel `is_in_doubt`."""
    image_of: int | None = None
    """With the doubt `image`: the channel across the LO, whose mirror image it seems to hold."""
    ghost_of: int | None = None
    """With the doubt `ghost`: the channel whose strong user seems to leak into this one."""
    threshold_range: ThresholdRange = ThresholdRange()
    pulsed_share: float = 0.0
    """Of the idle blocks: those with a blanked impulse that may as well be a user's pulse."""

    def idle_share_range(self, idle_share: float) -> tuple[float, float]:
        """Work out, from a measured idle share, those under the strict and the lenient reading."""
        unseen = self.pulsed_share + self.threshold_range.faded
        strict = idle_share * (1 - unseen) - self.threshold_range.maybe_busy
        strict = 0.0 if self.may_hide_a_carrier else strict
        return max(strict, 0.0), min(idle_share + self.threshold_range.maybe_idle, 1.0)

    @property
    def may_hide_a_carrier(self) -> bool:
        """Whether, on the strict reading, what passes for the floor is a signal."""
        return self.is_unknown or self.has_suspect_wander

    @property
    def has_doubted_threshold(self) -> bool:
        """Whether it has a doubt that is only of where the threshold belongs."""
        return bool(_OF_THE_THRESHOLD & set(self.doubts))

    def with_trusted_threshold(self) -> "ChannelCalibration":
        """Drop such doubts, where they have proved not to matter."""
        doubts = tuple(doubt for doubt in self.doubts if doubt not in _OF_THE_THRESHOLD)
        trusted = replace(self, doubts=doubts, other_threshold_dbfs=None)
        return trusted if trusted.is_in_doubt else replace(trusted, histogram=None)

    @property
    def is_plainly_busy(self) -> bool:
        """Whether it was always busy, over a floor that other channels prove. That is a result."""
        is_busy = "always_busy" in self.doubts and self.floor == "neighbours"
        return is_busy and self.threshold_range.width < WIDE_RANGE

    @property
    def signal_dbfs(self) -> float | None:
        """The power of the median busy block, noise included. None where no signal was seen."""
        if self.snr_db is None:
            return None
        return self.noise_dbfs + 10 * math.log10(1 + 10 ** (self.snr_db / 10))

    @property
    def unheard_share(self) -> float:
        """How much of a block such a signal must fill, to lift it over the threshold. Up to 1/2."""
        if self.snr_db is None:
            return 0.0
        excess = 10 ** ((self.threshold_dbfs - self.noise_dbfs) / 10) - 1
        return min(max(excess / 10 ** (self.snr_db / 10), 0.0), 0.5)

    @property
    def is_unknown(self) -> bool:
        """Whether a block under the threshold may hold a signal that was taken for the floor."""
        return self.floor == "unknown" or (self.floor is None and "one_level" in self.doubts)

    @property
    def is_in_doubt(self) -> bool:
        """Whether there is a warning about this channel."""
        harmless = {"one_level", "always_busy"} if self.is_plainly_busy else {"one_level"}
        return self.may_hide_a_carrier or bool(set(self.doubts) - harmless)

    @property
    def has_suspect_wander(self) -> bool:
        """Whether a floor that counts as proven moves enough to hide signals like those seen."""
        most_db = max(_USUAL_WANDER_DB, self.room_db / _WANDER_SIGMAS)
        return self.wander_db > most_db and self.floor not in ("reference", "unknown")


@dataclass(frozen=True)
class Calibration:
    """Every channel's threshold, for an `EnergyDetector`."""

    pfa: float
    """The false-alarm rate to expect. Under the rule `pfa`, the one that was asked for."""
    remove_dc: bool
    channels: tuple[ChannelCalibration, ...]
    rule: ThresholdRule = "pfa"
    """What placed the thresholds: a false-alarm rate, a margin, a miss rate or a fixed level."""
    blocks: int | None = None
    """How many were taken from each channel."""
    margin_db: float | None = None
    """The smallest of the channels' margins."""
    weakest_snr_db: float | None = None
    """The weakest signal that every channel detects."""

    @property
    def pmd(self) -> float:
        """The miss rate to expect, over the channels where a signal was seen."""
        return fmean([c.pmd for c in self.channels if c.snr_db is not None] or [0.0])

    @property
    def pfa_error(self) -> float:
        """The standard error of the false-alarm rate, over channels visited equally."""
        return math.hypot(*(c.pfa_error for c in self.channels)) / len(self.channels)

    @property
    def pmd_error(self) -> float:
        """The standard error of the miss rate, over channels visited equally."""
        return math.hypot(*(c.pmd_error for c in self.channels)) / len(self.channels)

    @property
    def blanked_channels(self) -> list[int]:
        """The channels whose power is measured with impulses blanked."""
        return [index for index, c in enumerate(self.channels) if c.blanks_impulses]

    @property
    def heard_channels(self) -> list[int]:
        """The channels on which any signal was seen."""
        return [
            index
            for index, c in enumerate(self.channels)
            if c.snr_db is not None or "always_busy" in c.doubts
        ]

    @property
    def is_threshold_misplaced(self) -> bool:
        """Whether a fixed threshold lies under the noise, or over most of the signals."""
        return self.rule == "fixed" and max(self.pfa, self.pmd) > 0.5

    def doubted(self, doubt: Doubt) -> list[int]:
        """List the channels that have this doubt."""
        return [index for index, c in enumerate(self.channels) if doubt in c.doubts]

    def channels_to_show(self) -> dict[int, ChannelCalibration]:
        """Pick the channels in doubt, by number. Of those that share a histogram, the first."""
        firsts = {fit: c for c, fit in reversed(list(enumerate(self.channels))) if fit.histogram}
        return {channel: self.channels[channel] for channel in sorted(firsts.values())}

    def usable_channels(self, count: int) -> set[int]:
        """Find those of the `count` channels that may be sent on: those with a proven floor."""
        return {channel for channel in range(count) if not self.channels[channel].is_unknown}

    def wide_range(self, channels: list[int]) -> Finding | None:
        """Warn of channels whose range came out wide, although calibration had no doubt of them."""
        fits = {c: self.channels[c] for c in channels if not self.channels[c].is_in_doubt}
        pulsed = [c for c, fit in fits.items() if fit.pulsed_share > fit.threshold_range.width]
        return self._on(kinds.BLANKED_PULSES, pulsed) or self._on(kinds.FAINT_SIGNALS, list(fits))

    def unexpectedly_busy(self) -> list[Finding]:
        """Give the channels that are plainly busy as a doubt, where a model expects idle time."""
        found = self._on(kinds.DISTRUST["always_busy"], self.doubted("always_busy"))
        return [found] if found else []

    def first_finding(self) -> Finding | None:
        """Give what must be read before any figure, if idle may not mean idle."""
        return next(filter(None, self._gravest()), None)

    def findings(self) -> list[Finding]:
        """List each kind of doubt, with its channels. The gravest comes first."""
        found = self._gravest()
        found += [self._distrust(doubt) for doubt in kinds.DISTRUST]
        unproven = [c for c in self.doubted("one_level") if self.channels[c].is_unknown]
        found.append(self._on(kinds.ONE_LEVEL, unproven))
        if self.is_threshold_misplaced:
            side = "under the noise" if self.pfa > 0.5 else "over most of the signals"
            found.append(kinds.MISPLACED_THRESHOLD.of(side=side))
        return list(dict.fromkeys(filter(None, found)))

    def first_warning(self, remedy: str | None = None) -> str | None:
        """Write `first_finding` as a sentence. A `remedy` stands in for the usual one."""
        first = self.first_finding()
        return _in_words(first, remedy) if first else None

    def warnings(self, remedy: str | None = None) -> list[str]:
        """Write each of the `findings` as a sentence. A `remedy` stands in for the usual ones."""
        return [_in_words(finding, remedy) for finding in self.findings()]

    def notes(self) -> list[str]:
        """Write a sentence for each thing that calibration did beyond the usual."""
        blanked = self.blanked_channels
        gapped = [index for index, c in enumerate(self.channels) if c.floor == "gaps"]
        quiet = [
            index for index in self.doubted("one_level") if not self.channels[index].is_unknown
        ]
        sentences = (
            (
                blanked,
                "The noise on {} has impulses, which are blanked. Bursts of 64 samples stay. A "
                "user who sends shorter pulses on every channel, such as a radar, is blanked too.",
            ),
            (gapped, "The floor of {} was found in short gaps between packets."),
            (quiet, "Calibration saw no signal on {}."),
        )
        told = [text.format(self._name(channels)) for channels, text in sentences if channels]
        return self.notes_of_busy_channels() + told

    def notes_of_busy_channels(self) -> list[str]:
        """Name the channels that are plainly always busy, if there are any."""
        busy = [index for index, c in enumerate(self.channels) if c.is_plainly_busy]
        note = f"Calibration found {self._name(busy)} always busy, well over the band's floor."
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
