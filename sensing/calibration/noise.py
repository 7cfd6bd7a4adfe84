"""Find which of one channel's blocks are noise. `sensing.calibration` describes the method."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sensing.blanking import Powers
from sensing.calibration.histogram import Levels, Valley, lowest_peak, valley_over
from sensing.calibration.measurements import GAP_SAMPLES, Blocks, stretch_samples
from sensing.calibration.mixture import FEWEST_BLOCKS, Bell, Mixture, Roots, Split, fit_mixture
from sensing.energy import decibels, spread_db, threshold_factor

FEWEST_SIGNALS = 3  # Fewer blocks than this above the noise may be outliers of the noise.
_STRAGGLERS_SHARE = 0.02  # This share of the blocks may also be outliers of the noise.
_CLEAR_SIGNAL = 8  # A block with this many times the noise power is not an outlier of the noise.
_DEEP_VALLEY = 0.15  # A carrier whose load varies leaves shallower valleys than this.
_MOST_WANDER_DB = 1.25  # The largest standard deviation of a receiver's noise floor.
RAREST_CHANCE = 1e-4  # An event that the noise would cause less often is an impulse or a gap.
_GAP_UNDER_FLOOR = 10  # A power ratio. Dips in a receiver's own noise are shallower.
_FEWEST_GAPS = 8
_WIDEST_GAPS_DB = 3  # Stretches at one noise floor spread no further than this.
_WINDOW_SIGMAS = 10  # A signal further over the noise does not overlap it.
_STEADY_RATIO = 1.25  # The variance between blocks, divided by the variance within them.
_LEAST_WHITE = 0.65  # Noise is white if at least this share of its samples is independent.
MOST_MODES_DB = 2.2  # The largest distance between two modes of one noise floor.


@dataclass(frozen=True)
class ChannelNoise:
    """A channel's blocks, and which of them are noise."""

    roots: Roots
    """The cube root of each block's power."""
    model: Mixture | Split
    valley: Valley
    block_length: int | None = None
    """The number of samples in a block. None if only power levels are known, as in an RSSI log."""
    short_term_shape: float = 1
    """The effective number of independent samples in a block of noise.

    It is measured within blocks, so a slow drift of the noise power does not affect it.
    """
    overloaded: int = 0
    """The number of blocks that were left out because they were too strong to measure."""
    other_reading: Mixture | Split | None = None
    """The other possible model of the noise, which calibration did not choose.

    A power level just above the noise floor may be more noise or a weak primary user, which gives
    two possible models. None if only one model is possible.
    """
    idle_plain_powers: Powers | None = None
    """The powers of the noise blocks before blanking. None if impulses are not blanked."""
    is_from_gaps: bool = False
    is_whole: NDArray[np.bool_] | bool = True
    """For each block, True unless a signal seems to begin or end within that block."""

    @cached_property
    def busy_chances(self) -> NDArray[np.float64]:
        """The probability that each block contains a signal."""
        return self.model.busy_chances(self.roots)

    @cached_property
    def levels_db(self) -> Levels:
        """The blocks' powers, lowest first."""
        return np.sort(30 * np.log10(self.roots))

    @property
    def noise_blocks(self) -> float:
        """The expected number of blocks that contain only noise."""
        return len(self.roots) - float(self.busy_chances.sum())

    @property
    def wander_db(self) -> float:
        """The standard deviation of the noise floor's slow variation, in dB.

        The random variation that even steady noise shows from block to block is subtracted.
        """
        if not self.block_length or isinstance(self.model, Mixture) or self.model.is_given:
            return 0.0
        own_spread_db = spread_db(self.short_term_shape)
        return math.sqrt(max(0, spread_db(self.model.noise.shape) ** 2 - own_spread_db**2))

    @property
    def is_unsteady(self) -> bool:
        """Whether the noise level varies more than a receiver's noise floor does.

        A carrier with a varying load can cause this.
        """
        return self.wander_db > _MOST_WANDER_DB

    @property
    def is_coloured(self) -> bool:
        """Whether the noise is coloured, so that neighbouring samples are clearly correlated."""
        return self.short_term_shape < _LEAST_WHITE * (self.block_length or 0)

    @property
    def has_signals(self) -> bool:
        """Whether signals are present: too many blocks lie above the noise to be its outliers."""
        over = self.roots[self.roots > self.model.high] ** 3
        far_over = np.count_nonzero(over > _CLEAR_SIGNAL * self.model.noise.power)
        stragglers = max(FEWEST_SIGNALS, _STRAGGLERS_SHARE * len(self.roots))
        return bool(far_over >= FEWEST_SIGNALS or len(over) + self.overloaded >= stragglers)

    @property
    def has_two_levels(self) -> bool:
        """Whether the channel shows both a noise floor and signals above that floor.

        A noise floor is either steady or has a deep valley above it in the histogram of powers.
        Neither is true of the lowest level of a carrier whose load varies.
        """
        if isinstance(self.model, Mixture):
            return self.model.level_share > 0 or self.has_signals
        return self.has_signals and self.valley.depth < _DEEP_VALLEY and not self.is_unsteady

    def with_floor(self, power: float, highest_power: float | None = None) -> "ChannelNoise":
        """Return a copy whose noise floor is `power`, which was not fitted to these blocks.

        The power comes from a noise reference or from gaps between packets. The spread of that
        noise is not known, so a wide spread is assumed.
        """
        noise = Bell.of_gamma(power, min(self.block_length or GAP_SAMPLES, GAP_SAMPLES) / 2)
        high = highest_power ** (1 / 3) if highest_power else noise.mean + 4 * noise.sigma
        return replace(self, model=Split(high, noise, noise, is_given=True), other_reading=None)


def noise_among(powers: Powers) -> ChannelNoise:
    """Find the noise from block powers alone, as the lowest peak of their histogram.

    Every block below the valley above that peak is treated as noise.
    """
    levels_db, roots = np.sort(10 * np.log10(powers)), np.cbrt(powers)
    valley = valley_over(levels_db, lowest_peak(levels_db))
    return ChannelNoise(roots, Split.at(10 ** (valley.level_db / 30), roots), valley)


def without_overloaded(blocks: Blocks) -> Blocks:
    """Leave out the blocks in which the ADC clipped, if enough other blocks remain."""
    is_clean = blocks.overloaded == 0
    if np.count_nonzero(is_clean) < 4 * FEWEST_BLOCKS:
        return blocks
    return Blocks(*(values[is_clean] for values in blocks))


def noise_when_blanked(blocks: Blocks) -> ChannelNoise:
    """Find the noise among the blocks' powers with their impulses blanked."""
    return noise_among(np.maximum(blocks.blanked_power, 1e-6 * blocks.power))


def find_noise(all_blocks: Blocks, block_length: int, blanks: bool) -> ChannelNoise:
    """Find one channel's noise from measurements of its samples.

    Unlike power levels alone, samples can also reveal weak signals and gaps between packets.
    """
    blocks = without_overloaded(all_blocks)
    overloaded = len(all_blocks.power) - len(blocks.power)
    found = noise_when_blanked(blocks) if blanks else noise_among(blocks.power)
    balance = blocks.blanked_balance if blanks else blocks.balance
    shape = short_term_shape(balance, found, block_length)
    found = replace(
        found,
        block_length=block_length,
        short_term_shape=shape,
        is_whole=np.abs(balance) < 4 / math.sqrt(shape),  # Two standard deviations.
        overloaded=overloaded,
        idle_plain_powers=blocks.power[found.roots <= found.model.high] if blanks else None,
    )
    return _in_gaps(blocks, found, block_length) or _with_weak_signals(found)


def short_term_shape(balance: Powers, found: ChannelNoise, block_length: int) -> float:
    """Estimate the effective number of independent samples in a block of noise.

    This is the shape of the gamma distribution of the noise power. The log of the ratio of the
    powers in a block's two halves has a variance of 4 / shape. Ends of packets can only increase
    that variance. It is therefore measured on all noise blocks and on the quieter half of them, and
    the smaller variance is used.
    """
    quietest_first = np.argsort(found.roots, kind="stable")
    ordered = balance[quietest_first][: np.count_nonzero(found.roots <= found.model.high)]
    variances = []
    for sizes in (np.abs(ordered), np.abs(ordered[: len(ordered) // 2 + 1])):
        variances.append(float(np.mean(sizes[sizes <= 6 * np.median(sizes)] ** 2)))
    return max(1, 4 / max(min(variances), 4 / block_length))


def _in_gaps(blocks: Blocks, found: ChannelNoise, block_length: int) -> ChannelNoise | None:
    """Find a noise floor in short gaps between packets, or return None.

    A gap is a short piece of a block that is too quiet to be a random dip of the channel's lowest
    power level. Enough blocks must contain both a gap and a part of a packet.
    """
    stretch_shape = found.short_term_shape * stretch_samples(block_length) / block_length
    deepest_fade = threshold_factor(max(stretch_shape - 1, 0.5), 1 - RAREST_CHANCE)
    # Dropped samples are zeros, and a converter that is saturated passes no noise.
    is_heard = (blocks.quietest > 0) & (blocks.overloaded == 0)
    highest_gap = found.model.noise.power * min(deepest_fade, 1 / _GAP_UNDER_FLOOR)
    is_gap = is_heard & (blocks.quietest < highest_gap)
    edges = np.count_nonzero(is_gap & (blocks.quietest < blocks.loudest / _GAP_UNDER_FLOOR))
    if edges < max(_FEWEST_GAPS, 0.01 * len(is_gap)):
        return None
    gaps = lowest_peak(np.sort(10 * np.log10(blocks.quietest[is_gap])))
    in_gaps = replace(found.with_floor(10 ** (gaps.level_db / 10)), is_from_gaps=True)
    # Gaps that make no peak of their own are cut short by packets, or are the noise's deep fades.
    peak = lowest_peak(np.sort(10 * np.log10(blocks.quietest[is_heard])))
    is_clear = peak.level_db < decibels(highest_gap) and peak.width_db <= _WIDEST_GAPS_DB
    return replace(in_gaps, other_reading=None if is_clear else found.model)


def _with_weak_signals(found: ChannelNoise) -> ChannelNoise:
    """Search for weak signals among the blocks that the histogram alone counts as noise.

    Such signals can be found only if the noise power is steady.
    """
    roots, split, shape = found.roots, found.model, found.short_term_shape
    guess = Bell.of_gamma(float(np.median(roots[roots <= split.high])) ** 3, shape)
    high = max(split.high, guess.mean + _WINDOW_SIGMAS * guess.sigma)
    # The peak may be a primary user, so the window reaches below it.
    low = guess.mean / 10 ** (MOST_MODES_DB / 30) - 4 * guess.sigma
    mixture = fit_mixture(roots, min(low, guess.mean**2 / high), high, guess)
    steady = replace(found, model=mixture)
    most_ratio = _STEADY_RATIO + 4 / math.sqrt(steady.noise_blocks + 1)  # With the fit's error.
    if not 1 / most_ratio < shape / mixture.noise.shape < most_ratio:
        return found
    if mixture.level_share and mixture.level.mean <= split.high:
        return replace(found, other_reading=mixture)
    # Coloured noise can be lopsided, or have a heavier tail than a bell. Only a split fits that.
    has_weak = mixture.level_share or mixture.shelf_share
    return found if found.is_coloured and not has_weak else steady
