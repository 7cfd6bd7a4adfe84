"""Find one channel's noise among its blocks."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sensing.blanking import Powers
from sensing.calibration.measurements import GAP_SAMPLES, Blocks
from sensing.calibration.mixture import FEWEST_BLOCKS, Bell, Mixture, Roots, fit_mixture
from sensing.calibration.valley import Valley, ValleySplit, first_valley
from sensing.energy import spread_db

_IMPULSE_OVER_FLOOR = 10  # Gaussian noise of any colour gets there in one sample of 20,000.
_GAP_UNDER_FLOOR = 10
_MOST_COLOUR = 12  # Samples of noise to each independent one.
_MOST_WANDER_DB = 1.25  # As a standard deviation.
_CLEAR_SIGNAL = 8  # Times the noise.
_WIDEST_WANDER = 3.0  # From the lowest tenth of a floor to its highest.
_LEAST_SMOOTHING_DB = 0.25


@dataclass(frozen=True)
class ChannelNoise:
    """A channel's blocks, and which of them are noise."""

    roots: Roots
    """The cube root of each block's power."""
    overloaded: int
    """How many more blocks were too strong to measure."""
    model: Mixture | ValleySplit
    block_length: int
    short_term_shape: float
    """How many independent samples a block would be worth, if the level held still."""
    blanks_impulses: bool
    valley: Valley | None
    is_from_gaps: bool = False
    idle_plain_powers: Powers | None = None
    """If impulses are blanked: the powers of the noise's blocks, with the impulses left in."""
    has_dips: bool = False
    """The power often dips far under this floor, though to no one level."""

    @property
    def wander_db(self) -> float:
        """How far this level moves beyond what noise of its colour does: a standard deviation."""
        if isinstance(self.model, ValleySplit) and self.model.is_given:
            return 0.0
        own_spread_db = spread_db(max(self.short_term_shape, self.block_length / _MOST_COLOUR))
        return math.sqrt(max(0, spread_db(self.model.noise.shape) ** 2 - own_spread_db**2))

    @property
    def is_unsteady(self) -> bool:
        """Whether this level moves more than a receiver's floor does, as a carrier's load can."""
        if isinstance(self.model, ValleySplit) and self.model.is_given:
            return False
        # Far under every signal, with nothing in between, a floor may wander further.
        gap_db = self.valley.separation_db if self.valley and self.valley.is_deep else 0
        is_wild = self.model.noise.shape < min(4, self.block_length / 8)
        return self.has_dips or is_wild or self.wander_db > max(_MOST_WANDER_DB, gap_db / 8)

    @property
    def has_two_levels(self) -> bool:
        """Whether signals were seen over a lower level that behaves as noise does.

        A floor either holds still, or has a deep valley over it. The lowest level of a carrier
        whose load varies does neither.
        """
        model = self.model
        has_weak_user = isinstance(model, Mixture) and model.shares[1] > 0
        # A few blocks a little over the noise may be its own stragglers.
        over = np.count_nonzero(self.roots > model.high) + self.overloaded
        far_over = np.count_nonzero(self.roots**3 > _CLEAR_SIGNAL * model.noise.power)
        has_user = has_weak_user or far_over >= 3 or over >= max(3, 0.05 * len(self.roots))
        least_shape = max(self.short_term_shape / 3, self.block_length / _MOST_COLOUR)
        holds_still = model.noise.shape > least_shape
        stands_apart = self.valley is not None and self.valley.is_deep
        return bool(has_user and (holds_still or stands_apart) and not self.is_unsteady)

    def with_floor(self, power: float, highest_power: float | None = None) -> "ChannelNoise":
        """Take a floor that the blocks do not show. Its spread is not known, so allow plenty."""
        noise = Bell.of_gamma(power, min(self.block_length, GAP_SAMPLES) / 2)
        high = highest_power ** (1 / 3) if highest_power else noise.mean + 4 * noise.sigma
        model = ValleySplit(high, noise, is_given=True)
        return replace(self, model=model, idle_plain_powers=None, has_dips=False)


def find_noise(blocks: Blocks, block_length: int, may_blank: bool) -> ChannelNoise:
    """Choose how to measure this channel's power, and find the noise among those powers."""
    is_clean = blocks.overloaded == 0
    overloaded = 0
    if np.count_nonzero(is_clean) >= 4 * FEWEST_BLOCKS:
        overloaded = int(np.count_nonzero(~is_clean))
        blocks = Blocks(*(values[is_clean] for values in blocks))
    blanks = may_blank and _has_impulses(blocks)
    powers = np.maximum(blocks.blanked_power, 1e-6 * blocks.power) if blanks else blocks.power
    roots = np.cbrt(powers)

    mixture = fit_mixture(roots, block_length)
    balance = blocks.blanked_balance if blanks else blocks.balance
    shape = _short_term_shape(balance[roots <= mixture.high], block_length)
    valley = first_valley(powers, max(_LEAST_SMOOTHING_DB, 0.3 * spread_db(shape)))
    model = _choose_model(mixture, roots, shape, valley, is_white=shape > 0.65 * block_length)
    found = ChannelNoise(roots, overloaded, model, block_length, shape, blanks, valley)
    if blanks:
        found = replace(found, idle_plain_powers=blocks.power[roots <= model.high])
    gaps, fewest = _gap_powers(blocks, model.noise.power), max(8, 0.01 * len(roots))
    deep_power = model.noise.power / _GAP_UNDER_FLOOR
    if floor := _floor_in_gaps(gaps, fewest, deep_power):
        return replace(found.with_floor(floor), is_from_gaps=True)
    # Narrow noise fades as deeply by itself.
    has_dips = np.count_nonzero(gaps < deep_power) >= fewest and shape > block_length / 5
    return replace(found, has_dips=bool(has_dips))


def _has_impulses(blocks: Blocks) -> bool:
    """Tell whether spikes recur in blocks that are otherwise at the floor."""
    floor = np.quantile(blocks.blanked_power, 0.15)
    is_quiet = blocks.blanked_power < 3 * floor
    typical = np.median(blocks.blanked_power[is_quiet]) if is_quiet.any() else math.inf
    spiked = np.count_nonzero(blocks.impulse[is_quiet] > _IMPULSE_OVER_FLOOR * typical)
    # A user who switches within blocks also makes a few bursts that are as short as impulses.
    switches = np.count_nonzero(np.abs(blocks.blanked_balance) > 1)
    return bool(spiked >= max(3, 0.005 * is_quiet.sum(), switches / 4))


def _short_term_shape(balance: Powers, block_length: int) -> float:
    """Measure the shape within blocks: ln(first half / second) has a variance of 4 / shape."""
    usual = np.abs(balance) <= 6 * np.median(np.abs(balance))  # Not where a packet begins or ends.
    variance = float(np.mean(balance[usual] ** 2))
    return max(1, min(block_length, 4 / variance)) if variance else block_length


def _choose_model(
    mixture: Mixture, roots: Roots, shape: float, valley: Valley | None, is_white: bool
) -> Mixture | ValleySplit:
    """Keep the mixture if the noise is steady. Otherwise all that is under the valley is noise."""
    under = roots[roots**3 <= valley.power] if valley else roots
    if valley and valley.is_deep and _drifts_between_bells(mixture, under):
        return ValleySplit(valley.power ** (1 / 3), Bell.of(under))
    is_common = mixture.noise_blocks(roots) > len(under) / 10  # More than mere dropouts.
    if (is_white or is_common) and _switches_sharply(mixture.noise, roots, shape):
        return mixture
    # Unless the noise is white, a second bell is its own if that overlaps or outweighs the first.
    noise, level = mixture.noise, mixture.level
    overlap = mixture.shares[1] and level.mean - noise.mean < 2.5 * (noise.sigma + level.sigma)
    is_minority = mixture.noise_blocks(roots) < len(under) / (5 if mixture.shares[1] else 2)
    if (is_white or not (overlap or is_minority)) and _is_steady(mixture, roots, under, shape):
        return mixture
    # A shallow valley with few blocks over it may be no more than a chance gap among fades.
    is_parted = valley and (valley.is_deep or len(under) < 0.85 * len(roots))
    if not is_parted and _is_under_fading(mixture, roots, shape):
        return mixture
    if valley:
        fading_fills_it = valley.depth > 0.02 and mixture.shares[2] > 0
        if fading_fills_it and abs(mixture.noise_blocks(roots) / len(under) - 1) < 0.1:
            return mixture
        return ValleySplit(valley.power ** (1 / 3), Bell.of(under))
    low, high = np.quantile(roots, [0.1, 0.9])
    if (high / low) ** 3 > _WIDEST_WANDER:  # Signals of every strength, which only a shelf fits.
        return mixture
    limit = high * _WIDEST_WANDER ** (1 / 3)
    return ValleySplit(float(limit), Bell.of(roots[roots <= limit]))


def _drifts_between_bells(mixture: Mixture, under: Roots) -> bool:
    """Tell whether a second bell under the valley is only where a slow wander has lingered."""
    low, high = mixture.noise.mean, mixture.level.mean
    is_over = under > (low + high) / 2
    crossings = np.abs(np.diff(under))[is_over[1:] != is_over[:-1]]
    return bool(mixture.shares[1] and len(crossings) and np.median(crossings) < 0.7 * (high - low))


def _switches_sharply(noise: Bell, roots: Roots, shape: float) -> bool:
    """Tell whether the power holds still at this bell, and leaves it only by a clean jump.

    A primary user does that, however weak. A wandering level passes through what lies between.
    """
    sigmas = (roots - noise.mean) / noise.sigma
    is_over = sigmas > 3.5
    jumps = np.abs(np.diff(sigmas))[is_over[1:] != is_over[:-1]]
    between = np.count_nonzero(is_over & (sigmas < 5.5))
    at_floor = np.count_nonzero(np.abs(sigmas) <= 3.5)
    if len(jumps) < 2 or noise.shape < shape / 2 or at_floor < 0.9 * np.count_nonzero(~is_over):
        return False
    near = np.count_nonzero(is_over & (roots**3 < _WIDEST_WANDER * noise.power))
    is_clean = between <= 0.03 * min(at_floor, near) and near >= FEWEST_BLOCKS
    return bool(is_clean and np.median(jumps) > 6)


def _is_steady(mixture: Mixture, roots: Roots, under: Roots, shape: float) -> bool:
    """Tell whether the mixture's bells are just as wide as the noise within a block makes them.

    A wider one is a level that wanders, and a narrower one is only a lump in such noise.
    """
    noise_blocks = mixture.noise_blocks(roots)
    error = 1.25 + 4 / math.sqrt(noise_blocks + 1)
    if not shape / error < mixture.noise.shape < shape * error:
        return False
    if mixture.shares[1] and mixture.level.shape < shape / 2:
        return False
    # One lump of a wandering level can be that wide by chance, but leaves the rest unexplained.
    explained = noise_blocks * (1 + mixture.shares[1] / mixture.shares[0])
    if explained > 0.75 * len(under):
        return True
    return _fades(mixture.noise, roots) and explained > 0.25 * len(under)


def _is_under_fading(mixture: Mixture, roots: Roots, shape: float) -> bool:
    """Tell whether many blocks hold still at the lowest bell, and many others leap far over it.

    The second mode of a receiver's noise is only 3 or 4 of the first one's sigmas away.
    """
    noise = mixture.noise
    is_over = roots > noise.mean + 3 * noise.sigma
    least_share = min(mixture.noise_blocks(roots) / len(roots), float(is_over.mean()))
    if least_share < 0.15 or noise.shape < shape / 3:
        return False
    leaps = np.abs(np.diff(roots))[is_over[1:] != is_over[:-1]]
    return bool(len(leaps) and np.median(leaps) > 5 * noise.sigma)


def _fades(noise: Bell, roots: Roots) -> bool:
    jumps = np.abs(np.diff(roots))[roots[1:] > noise.mean + 3 * noise.sigma]
    return bool(len(jumps) and np.median(jumps) > 3 * noise.sigma)


def _gap_powers(blocks: Blocks, fitted_power: float) -> Powers:
    """List, lowest first, the powers of stretches that lie far under the rest of their block."""
    is_gap = blocks.quietest < blocks.loudest / _GAP_UNDER_FLOOR
    is_gap |= blocks.power < fitted_power / _GAP_UNDER_FLOOR
    # Dropped samples are zeros, and a converter that is saturated passes no noise.
    return np.sort(blocks.quietest[is_gap & (blocks.quietest > 0) & (blocks.overloaded == 0)])


def _floor_in_gaps(levels: Powers, fewest: float, deep_power: float) -> float | None:
    """Look for a level under `deep_power` that the gaps between packets share.

    The fades of a narrow signal, and the edges of a stretch of dropped samples, share none.
    """
    within_3_db = np.searchsorted(levels, 2 * levels) - np.arange(len(levels))
    nearby = np.searchsorted(levels, 10 * levels) - np.searchsorted(levels, levels / 5)
    is_floor = (within_3_db >= fewest) & (within_3_db > 0.6 * nearby) & (levels < deep_power)
    if not is_floor.any():
        return None
    first = int(is_floor.argmax())
    return float(np.median(levels[(levels > levels[first] / 2) & (levels < 3 * levels[first])]))
