"""Separate steady noise from the weak signals that overlap it.

The fit uses the cube root of power, which turns a gamma distribution into a nearly normal one
(Wilson and Hilferty, 1931). The noise is one bell curve. Up to two kinds of signal can overlap it:

- a *level*: a weak primary user of steady power, which makes a second bell;
- a *shelf*: signals of every strength from zero up, caused by fading and by partly filled blocks.

Each kind is kept only if the data need it. A stronger block lies outside the fitted window, and is
simply busy.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

Roots = NDArray[np.float64]
"""The cube root of each block's power. For noise, these values are nearly normally distributed."""

FEWEST_BLOCKS = 12  # The fewest blocks to which a bell is fitted.
_DIPS_SHARE = 0.005  # Room for blocks under the noise, so that they do not widen its bell.
_MOST_ITERATIONS = 300
_LEAST_GAIN = 2e-3  # The fit stops when the log-likelihood changes by less than this.


@dataclass(frozen=True)
class Bell:
    """A normal distribution (bell curve) of the cube roots of block powers.

    It corresponds to a gamma distribution of the powers themselves.
    """

    mean: float
    sigma: float

    @classmethod
    def of(cls, roots: Roots, weights: NDArray[np.float64] | None = None) -> "Bell":
        """Fit a normal distribution to the cube roots of block powers, with optional weights."""
        weights = np.ones(len(roots)) if weights is None else weights + 1e-12
        mean = float(roots @ weights / weights.sum())
        sigma = math.sqrt((roots - mean) ** 2 @ weights / weights.sum())
        return cls(mean, max(sigma, 1e-5 * mean))

    @classmethod
    def of_gamma(cls, power: float, shape: float) -> "Bell":
        """Make the bell curve that matches a gamma distribution of this mean power and shape."""
        root, variance = power ** (1 / 3), 1 / (9 * shape)
        return cls(root * (1 - variance), root * math.sqrt(variance))

    @classmethod
    def of_top_quarter(cls, roots: Roots) -> "Bell":
        """Fit a normal distribution to the highest quarter of the values.

        Only this upper tail of the noise decides where the threshold belongs.
        """
        ordered = np.sort(roots)
        z = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
        top = slice(-max(FEWEST_BLOCKS, len(ordered) // 4), None)
        sigma, mean = np.polyfit(z[top], ordered[top], 1).tolist() if len(roots) > 1 else (0, 0)
        return cls(mean, max(sigma, 1e-5 * mean)) if mean > 0 else cls.of(roots)

    def density(self, roots: Roots) -> NDArray[np.float64]:
        """Return the probability density at each value, which is the cube root of a power."""
        z = (roots - self.mean) / self.sigma
        return np.exp(-0.5 * z * z) / (self.sigma * math.sqrt(math.tau))

    @property
    def shape(self) -> float:
        """The shape k of the matching gamma distribution.

        It solves (sigma / mean)^2 = v / (1 - v)^2, with v = 1 / (9k).
        """
        ratio = (self.sigma / self.mean) ** 2
        return (1 + 2 * ratio + math.sqrt(1 + 4 * ratio)) / (18 * ratio)

    @property
    def power(self) -> float:
        """The mean power of the matching gamma distribution."""
        return self.mean**3 + 3 * self.mean * self.sigma**2


@dataclass(frozen=True)
class Mixture:
    """A model of block powers as a mixture of noise and two kinds of weak signal.

    It covers the cube roots of the powers between `low` and `high`. `level` is a weak signal of
    steady power. The "shelf" is signals of every strength from zero up, as fading causes.
    """

    low: float
    high: float
    noise: Bell
    level: Bell
    level_share: float
    shelf_share: float
    """The share of the blocks that contain a weak signal of varying strength (the shelf).

    The noise's share is 1 - `level_share` - `shelf_share`. If either of those two shares is 0, it
    stays 0 in every refit.
    """
    log_likelihood: float = -math.inf

    @property
    def tail(self) -> Bell:
        """The distribution from which the threshold is set. In a mixture, it is the noise's."""
        return self.noise

    def refit(self, roots: Roots) -> "Mixture":
        """Fit the mixture to `roots` by expectation-maximisation, starting from its values."""
        roots, fit = roots[(roots >= self.low) & (roots <= self.high)], self
        for _ in range(_MOST_ITERATIONS if len(roots) else 0):
            parts = fit._densities(roots)
            total = parts.sum(axis=0)
            log_likelihood = float(np.log(total).sum())
            noise, level, shelf, _ = parts / total
            gain = log_likelihood - fit.log_likelihood
            fit = replace(
                fit,
                noise=Bell.of(roots, noise),
                level=Bell.of(roots, level) if fit.level_share else fit.level,
                level_share=float(level.mean()),
                shelf_share=float(shelf.mean()),
                log_likelihood=log_likelihood,
            )
            if abs(gain) < _LEAST_GAIN:
                break
        return fit

    def busy_chances(self, roots: Roots) -> NDArray[np.float64]:
        """Return the probability that each block contains a signal."""
        noise, level, shelf, dips = self._densities(roots)
        blended = (level + shelf) / (noise + level + shelf + dips)
        return np.where(roots > self.high, 1.0, blended * (roots >= self.low))

    def _densities(self, roots: Roots) -> NDArray[np.float64]:
        """Return the probability density of each part of the mixture, with a row for each.

        The parts are the noise, the steady weak signal, the weak signals of varying strength, and
        the rare blocks that lie far below the noise.
        """
        noise, parts = self.noise, np.zeros((4, len(roots)))
        parts[0] = max(0, 1 - self.level_share - self.shelf_share) * noise.density(roots) + 1e-300
        if self.level_share:
            parts[1] = self.level_share * self.level.density(roots)
        if self.shelf_share:
            onset = ndtr((roots - noise.mean) / noise.sigma)
            parts[2] = self.shelf_share * onset / max(self.high - noise.mean, noise.sigma)
        parts[3] = _DIPS_SHARE * (roots < noise.mean - 3 * noise.sigma) / (self.high - self.low)
        return parts


def fit_mixture(roots: Roots, low: float, high: float, guess: Bell) -> Mixture:
    """Fit mixtures with and without weak signals, and return the one that fits best.

    Only the cube roots between `low` and `high` are used. Schwarz's criterion (BIC) makes the
    choice, so a kind of signal is included only if the data need it.
    """
    inside = np.sort(roots[(roots >= low) & (roots <= high)])
    starts = [Mixture(low, high, guess, guess, 0, shelf_share) for shelf_share in (0, 0.1)]
    if len(inside) >= 2 * FEWEST_BLOCKS:
        lower = Bell(inside[FEWEST_BLOCKS // 2], guess.sigma)
        upper = Bell(inside[-FEWEST_BLOCKS // 2], 2 * guess.sigma)
        starts += [Mixture(low, high, lower, upper, 0.45, shelf_share) for shelf_share in (0, 0.1)]

    def score(fit: Mixture) -> float:
        extra_parameters = 3 * bool(fit.level_share) + bool(fit.shelf_share)
        return 2 * fit.log_likelihood - extra_parameters * math.log(len(roots))

    def has_distinct_bells(fit: Mixture) -> bool:
        is_apart = fit.level.mean - fit.noise.mean > 2 * fit.noise.sigma
        return not fit.level_share or (is_apart and fit.level.sigma > fit.noise.sigma / 10)

    return max(filter(has_distinct_bells, (each.refit(roots) for each in starts)), key=score)


@dataclass(frozen=True)
class Split:
    """A model in which the weaker blocks are all noise, and the stronger ones all signals.

    The boundary is `high`, the cube root of a power. The noise may have any distribution.
    """

    high: float
    noise: Bell
    tail: Bell
    is_given: bool = False
    """Whether the noise power comes from gaps between packets or from a noise reference.

    If False, it was fitted to the powers of whole blocks.
    """

    @classmethod
    def at(cls, high: float, roots: Roots) -> "Split":
        """Fit the noise to the blocks whose cube root of power is at most `high`.

        Outliers on either side are left out of the noise's mean and standard deviation.
        """
        under = roots[roots <= high]
        first, last = np.quantile(under, [0.1, 0.9], method="nearest")
        is_usual = (under >= first - (last - first)) & (under <= last + (last - first))
        return cls(high, Bell.of(under[is_usual]), Bell.of_top_quarter(under))

    def refit(self, roots: Roots) -> "Split":
        """Fit the noise to other blocks, keeping the same boundary between noise and signals."""
        return self if self.is_given or roots.min() > self.high else Split.at(self.high, roots)

    def busy_chances(self, roots: Roots) -> NDArray[np.float64]:
        """Return 1 for each block that contains a signal, and 0 for the others."""
        return np.asarray(roots > self.high, dtype=np.float64)
