"""Find the noise among block powers, while primary users come and go.

The work is done on the cube root of power, where a gamma law is all but normal (Wilson and
Hilferty, 1931). The noise is the lowest cluster. Near it, up to two kinds of signal can blend in:

- a *level*: a weak primary user of steady power, which makes a second bell;
- a *shelf*: signals of every strength from nothing up, as fading and part-filled blocks give.

Each is kept only if the data need it. Anything stronger lies outside the window and is simply busy.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

Roots = NDArray[np.float64]
"""Cube roots of block powers."""

FEWEST_BLOCKS = 12
_CLUSTER_SIGMAS = 3.5
_WINDOW_SIGMAS = 10


@dataclass(frozen=True)
class Bell:
    """A normal law of the roots, and so a gamma law of the powers."""

    mean: float
    sigma: float

    @classmethod
    def of(cls, roots: Roots, weights: NDArray[np.float64] | None = None) -> "Bell":
        weights = np.ones(len(roots)) if weights is None else weights + 1e-12
        mean = float(roots @ weights / weights.sum())
        sigma = math.sqrt((roots - mean) ** 2 @ weights / weights.sum())
        return cls(mean, max(sigma, 1e-5 * mean))

    @classmethod
    def of_gamma(cls, power: float, shape: float) -> "Bell":
        """Make the bell that matches a gamma law."""
        root, variance = power ** (1 / 3), 1 / (9 * shape)
        return cls(root * (1 - variance), root * math.sqrt(variance))

    def density(self, roots: Roots) -> NDArray[np.float64]:
        z = (roots - self.mean) / self.sigma
        return np.exp(-0.5 * z * z) / (self.sigma * math.sqrt(math.tau))

    @property
    def shape(self) -> float:
        """The k of the matching gamma law: (sigma / mean)^2 = v / (1 - v)^2, with v = 1 / 9k."""
        ratio = (self.sigma / self.mean) ** 2
        return (1 + 2 * ratio + math.sqrt(1 + 4 * ratio)) / (18 * ratio)

    @property
    def power(self) -> float:
        """The mean of that gamma law."""
        return self.mean**3 + 3 * self.mean * self.sigma**2


def upper_tail(roots: Roots) -> Bell | None:
    """Fit a bell to the top quarter of some noise, which is all that matters to a threshold."""
    if len(roots) < 2:
        return None
    ordered = np.sort(roots)
    z = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    top = slice(-max(FEWEST_BLOCKS, len(ordered) // 4), None)
    sigma, mean = np.polyfit(z[top], ordered[top], 1).tolist()
    return Bell(mean, max(sigma, 1e-5 * mean)) if mean > 0 else None


@dataclass(frozen=True)
class Mixture:
    """The law of the roots from `low` to `high`."""

    low: float
    high: float
    noise: Bell
    level: Bell
    shares: tuple[float, ...]
    """Of noise, level and shelf. One that is 0 stays 0."""
    skewed: bool
    """The noise stands alone, and may not be the bell that a gamma law would give."""
    log_likelihood: float = -math.inf

    def refit(self, roots: Roots) -> "Mixture":
        """Expectation-maximisation, starting from this fit."""
        roots, fit = self._inside(roots), self
        for _ in range(300):
            parts = fit._densities(roots)
            total = parts.sum(axis=0) + 1e-300
            log_likelihood = float(np.log(total).sum())
            noise, level, shelf = parts / total
            gain = log_likelihood - fit.log_likelihood
            fit = replace(
                fit,
                noise=Bell.of(roots, noise),
                level=Bell.of(roots, level) if fit.shares[1] else fit.level,
                shares=(noise.mean(), level.mean(), shelf.mean()),
                log_likelihood=log_likelihood,
            )
            if abs(gain) < 2e-3:
                break
        return fit

    def noise_tail(self, roots: Roots) -> Bell:
        """The bell to set a threshold by: for skewed noise, one fitted to its top quarter alone."""
        if not self.skewed:
            return self.noise
        return upper_tail(self._inside(roots)) or self.noise

    def noise_blocks(self, roots: Roots) -> float:
        return len(self._inside(roots)) * self.shares[0]

    def busy_blocks(self, roots: Roots, below: float = math.inf) -> float:
        """How many of the blocks weaker than `below` hold a signal."""
        roots = roots[roots < below]
        parts = self._densities(self._inside(roots))
        blended = (parts[1:].sum(axis=0) / (parts.sum(axis=0) + 1e-300)).sum()
        return float(blended + (roots > self.high).sum())

    def _inside(self, roots: Roots) -> Roots:
        return roots[(roots >= self.low) & (roots <= self.high)]

    def _densities(self, roots: Roots) -> NDArray[np.float64]:
        parts = np.zeros((3, len(roots)))
        parts[0] = self.shares[0] * self.noise.density(roots)
        if self.shares[1]:
            parts[1] = self.shares[1] * self.level.density(roots)
        if self.shares[2]:
            onset = ndtr((roots - self.noise.mean) / self.noise.sigma)
            parts[2] = self.shares[2] * onset / (self.high - self.noise.mean)
        return parts


def fit_mixture(roots: Roots, block_length: int) -> Mixture:
    """The simplest mixture that explains the blocks near the floor, by Schwarz's criterion."""
    cluster = _lowest_cluster(np.sort(roots))
    bell = Bell.of(cluster)
    low, high = cluster[0], bell.mean + _WINDOW_SIGMAS * bell.sigma
    above = roots[(roots > cluster[-1]) & (roots <= high)]
    normal = _looks_normal(cluster)

    def start(noise: Bell, level: Bell, *shares: float) -> Mixture:
        # Coloured noise has a longer tail than its gamma law, by too little for a test to see.
        skewed = not any(shares[1:]) and not (normal and _steady(noise, block_length))
        return Mixture(low, high, noise, level, shares, skewed)

    starts = [start(bell, bell, 1, 0, 0), start(bell, bell, 0.9, 0, 0.1)]
    if not normal:
        lower, upper = (Bell.of(half) for half in np.array_split(cluster, 2))
        starts += [start(lower, upper, 0.5, 0.5, 0), start(lower, upper, 0.45, 0.45, 0.1)]
    if len(above) >= FEWEST_BLOCKS:
        starts.append(start(bell, Bell.of(above), 0.5, 0.5, 0))

    def score(fit: Mixture) -> float:
        extra_parameters = 3 * bool(fit.shares[1]) + bool(fit.shares[2])
        return 2 * fit.log_likelihood - extra_parameters * math.log(len(roots))

    def plausible(fit: Mixture) -> bool:
        if not fit.shares[1]:
            return True
        noise, level = fit.noise, fit.level
        # Noise as steady as independent samples is one bell, so a second one is a signal. Noise
        # that wanders takes any form, and then only a clear valley tells the two apart.
        steady = _steady(noise, block_length)
        least_gap = 2 * noise.sigma if steady else 1.75 * (noise.sigma + level.sigma)
        return (
            level.mean - noise.mean > least_gap
            and fit.noise_blocks(roots) >= max(FEWEST_BLOCKS, 0.03 * len(roots))
            and level.sigma > noise.sigma / 10  # Not a spike on a few equal values.
        )

    return max(filter(plausible, (each.refit(roots) for each in starts)), key=score)


def _steady(noise: Bell, block_length: int) -> bool:
    return noise.shape > block_length / 2


def _looks_normal(cluster: Roots) -> bool:
    """The Jarque-Bera test at about 1%."""
    bell = Bell.of(cluster)
    z = (cluster - bell.mean) / bell.sigma
    return bool(len(z) * (np.mean(z**3) ** 2 + (np.mean(z**4) - 3) ** 2 / 4) / 6 < 9)


def _lowest_cluster(ordered: Roots) -> Roots:
    """Grow a cluster from near the bottom until it takes in no more.

    The very lowest blocks do not seed it, for real captures have dropouts a few dB under the
    floor. A group left more than 6 dB below is no dropout, but a channel that is seldom idle.
    A small cluster reaches further, since a few blocks can lie close together by chance.
    """
    first = len(ordered) // 50
    last = first + max(FEWEST_BLOCKS, len(ordered) // 20)
    for _ in range(100):
        bell = Bell.of(ordered[first:last])
        reach = _CLUSTER_SIGMAS * bell.sigma * (1 + FEWEST_BLOCKS / max(last - first, 1))
        grown = np.searchsorted(ordered, [bell.mean - reach, bell.mean + reach]).tolist()
        if grown == [first, last]:
            break
        first, last = grown
    far_below = ordered[ordered**3 < bell.power / 4]
    if first >= FEWEST_BLOCKS <= len(far_below):
        return _lowest_cluster(ordered[:first])
    return ordered[first:last]
