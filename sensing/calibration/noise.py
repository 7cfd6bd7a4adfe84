"""Find one channel's noise among its blocks, by the model that the package's docstring states."""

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

FEWEST_SIGNALS = 3  # Fewer blocks over the noise may be its own stragglers,
_STRAGGLERS_SHARE = 0.02  # and so may this share of them,
_CLEAR_SIGNAL = 8  # unless they are this many times the noise.
_DEEP_VALLEY = 0.15  # A carrier whose load varies leaves shallower ones.
_MOST_WANDER_DB = 1.25  # Of a receiver's floor, as a standard deviation.
RAREST_CHANCE = 1e-4  # What noise of its colour gives less often is an impulse, or a gap.
_GAP_UNDER_FLOOR = 10  # Receivers' own lulls are shallower.
_FEWEST_GAPS = 8
_WIDEST_GAPS_DB = 3  # Stretches of one floor spread no further.
_WINDOW_SIGMAS = 10  # A signal further over the noise does not overlap it.
_STEADY_RATIO = 1.25  # Of the variance between blocks to that within them.
_LEAST_WHITE = 0.65  # Independent samples to each sample.
MOST_MODES_DB = 2.2  # The furthest that two modes of one floor lie apart.


@dataclass(frozen=True)
class ChannelNoise:
    """A channel's blocks, and which of them are noise."""

    roots: Roots
    """The cube root of each block's power."""
    model: Mixture | Split
    valley: Valley
    block_length: int | None = None
    """None for levels that came without their samples."""
    short_term_shape: float = 1
    """How many independent samples a block would be worth, if the level held still."""
    overloaded: int = 0
    """How many more blocks were too strong to measure."""
    other_reading: Mixture | Split | None = None
    """If a second level close over the floor may be noise or a user: the reading not taken."""
    idle_plain_powers: Powers | None = None
    """If impulses are blanked: the powers of the noise's blocks, with the impulses left in."""
    is_from_gaps: bool = False
    is_whole: NDArray[np.bool_] | bool = True
    """For each block, whether no signal seems to begin or end in it."""

    @cached_property
    def busy_chances(self) -> NDArray[np.float64]:
        """The probability that each block holds a signal."""
        return self.model.busy_chances(self.roots)

    @cached_property
    def levels_db(self) -> Levels:
        """The blocks' powers, lowest first."""
        return np.sort(30 * np.log10(self.roots))

    @property
    def noise_blocks(self) -> float:
        """How many blocks hold only noise."""
        return len(self.roots) - float(self.busy_chances.sum())

    @property
    def wander_db(self) -> float:
        """How far this level moves beyond what noise of its colour does: a standard deviation."""
        if not self.block_length or isinstance(self.model, Mixture) or self.model.is_given:
            return 0.0
        own_spread_db = spread_db(self.short_term_shape)
        return math.sqrt(max(0, spread_db(self.model.noise.shape) ** 2 - own_spread_db**2))

    @property
    def is_unsteady(self) -> bool:
        """Whether this level moves more than a receiver's floor does, as a carrier's load can."""
        return self.wander_db > _MOST_WANDER_DB

    @property
    def is_coloured(self) -> bool:
        """Whether the noise's samples are far from independent."""
        return self.short_term_shape < _LEAST_WHITE * (self.block_length or 0)

    @property
    def has_signals(self) -> bool:
        """Whether more blocks lie over the noise than could be its stragglers."""
        over = self.roots[self.roots > self.model.high] ** 3
        far_over = np.count_nonzero(over > _CLEAR_SIGNAL * self.model.noise.power)
        stragglers = max(FEWEST_SIGNALS, _STRAGGLERS_SHARE * len(self.roots))
        return bool(far_over >= FEWEST_SIGNALS or len(over) + self.overloaded >= stragglers)

    @property
    def has_two_levels(self) -> bool:
        """Whether signals were seen over a lower level that behaves as noise does.

        A floor either holds still, or has a deep valley over it. The lowest level of a carrier
        whose load varies does neither.
        """
        if isinstance(self.model, Mixture):
            return self.model.level_share > 0 or self.has_signals
        return self.has_signals and self.valley.depth < _DEEP_VALLEY and not self.is_unsteady

    def with_floor(self, power: float, highest_power: float | None = None) -> "ChannelNoise":
        """Take a floor that the blocks do not show. Its spread is not known, so allow plenty."""
        noise = Bell.of_gamma(power, min(self.block_length or GAP_SAMPLES, GAP_SAMPLES) / 2)
        high = highest_power ** (1 / 3) if highest_power else noise.mean + 4 * noise.sigma
        return replace(self, model=Split(high, noise, noise, is_given=True), other_reading=None)


def noise_among(powers: Powers) -> ChannelNoise:
    """Take all that lies under the valley over the lowest peak for noise."""
    levels_db, roots = np.sort(10 * np.log10(powers)), np.cbrt(powers)
    valley = valley_over(levels_db, lowest_peak(levels_db))
    return ChannelNoise(roots, Split.at(10 ** (valley.level_db / 30), roots), valley)


def without_overloaded(blocks: Blocks) -> Blocks:
    """Leave out the blocks in which the converter clipped, if enough others remain."""
    is_clean = blocks.overloaded == 0
    if np.count_nonzero(is_clean) < 4 * FEWEST_BLOCKS:
        return blocks
    return Blocks(*(values[is_clean] for values in blocks))


def noise_when_blanked(blocks: Blocks) -> ChannelNoise:
    """Find the noise among the blocks' powers with their impulses blanked."""
    return noise_among(np.maximum(blocks.blanked_power, 1e-6 * blocks.power))


def find_noise(all_blocks: Blocks, block_length: int, blanks: bool) -> ChannelNoise:
    """Find the noise with all that samples show: weak signals, and gaps in packets."""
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
    """Measure the shape within blocks: ln(first half / second) has a variance of 4 / shape.

    The ends of packets only add to that, whether they lie in the floor's louder or quieter half.
    """
    quietest_first = np.argsort(found.roots, kind="stable")
    ordered = balance[quietest_first][: np.count_nonzero(found.roots <= found.model.high)]
    variances = []
    for sizes in (np.abs(ordered), np.abs(ordered[: len(ordered) // 2 + 1])):
        variances.append(float(np.mean(sizes[sizes <= 6 * np.median(sizes)] ** 2)))
    return max(1, 4 / max(min(variances), 4 / block_length))


def _in_gaps(blocks: Blocks, found: ChannelNoise, block_length: int) -> ChannelNoise | None:
    """Find a floor in stretches lower than the blocks' level could fade, if packets end there."""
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
    """Look under the valley for signals. They show only beside noise that holds still."""
    roots, split, shape = found.roots, found.model, found.short_term_shape
    guess = Bell.of_gamma(float(np.median(roots[roots <= split.high])) ** 3, shape)
    high = max(split.high, guess.mean + _WINDOW_SIGMAS * guess.sigma)
    low = guess.mean / 10 ** (MOST_MODES_DB / 30) - 4 * guess.sigma  # The peak may be a user's.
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
