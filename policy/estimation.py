"""Maximum-likelihood p01 and p11 from observations with gaps.

A policy's own log sees each channel only now and then. Counting back-to-back pairs alone would
never see p01 under round robin, so every pair of successive visits counts, through

    P(idle j slots after state s) = w0 + (s - w0) x^j.

The likelihood holds for any policy, because a policy chooses from the past alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from policy.errors import ModelError
from policy.model import GilbertElliott
from policy.protocol import Flags, Floats
from policy.ties import first_of_highest

_LONGEST_GAP = 512  # Longer gaps count as this one, with their parity kept.
_EDGE = 1e-9  # Keeps logarithms finite at probabilities of 0 and 1.
_HALF_CHI_SQUARED_99 = 3.317
_SAME_LOG_LIKELIHOOD = 1e-6

Interval = tuple[float, float]


@dataclass(frozen=True)
class Visits:
    """What was seen of one channel."""

    slots: NDArray[np.int64]
    """Increasing."""
    idle: Flags


def visits_in(idle: Flags, known: Flags) -> list[Visits]:
    """Turn a table of states into each channel's visits, leaving out what is not `known`."""
    every = np.arange(len(idle))
    return [
        Visits(every, states) if seen.all() else Visits(every[seen], states[seen])
        for states, seen in zip(idle.T, known.T, strict=True)
    ]


@dataclass(frozen=True)
class ChannelFit:
    """A maximum-likelihood model, with the uncertainty of its two probabilities."""

    model: GilbertElliott
    log_likelihood: float
    p01_interval: Interval
    p11_interval: Interval
    """99%, from the profile likelihood."""


class Transitions:
    """Pairs of successive visits, pooled over the channels given."""

    def __init__(self, channels: Sequence[Visits]) -> None:
        counts = np.zeros(4 * (_LONGEST_GAP + 2), dtype=np.int64)
        for visits in channels:
            gaps = np.diff(visits.slots)
            if (gaps < 1).any():
                raise ModelError("A channel's slots must increase. Sort the observations.")
            # Each pair is filed under one number, which packs its gap and its two states.
            capped = np.minimum(gaps, _LONGEST_GAP + gaps % 2)
            kinds = 4 * capped + 2 * visits.idle[:-1] + visits.idle[1:]
            counts += np.bincount(kinds, minlength=len(counts))
        (kinds,) = counts.nonzero()
        self._counts = counts[kinds]
        self._gap, self._before, self._after = kinds >> 2, kinds >> 1 & 1, kinds & 1
        self.pairs = int(counts.sum())

    def log_likelihood(self, model: GilbertElliott) -> float:
        """Compute the log-likelihood of these pairs under `model`."""
        return float(self._surface(np.array(model.p01), np.array(model.p11)))

    def fit(self) -> ChannelFit:
        """Find the likeliest p01 and p11, and their 99% intervals.

        The surface can have a peak for each sign of x, where a local optimiser could climb the
        wrong one. So this lays a grid, and shrinks it onto all that is nearly as good as the best.
        Of models that are equally likely, it takes the lowest p11, and then the lowest p01.
        """
        if not self.pairs:
            raise ModelError("No channel was observed twice, so there is nothing to fit.")
        box = np.array([[0.0, 1.0], [0.0, 1.0]])
        for _ in range(8):
            grids = np.meshgrid(*(np.linspace(low, high, 41) for low, high in box))
            surface = self._surface(*grids)
            near = surface >= surface.max() - _HALF_CHI_SQUARED_99
            margin = np.diff(box) / 40 * [-1, 1]
            spans = np.array([[grid[near].min(), grid[near].max()] for grid in grids])
            box, before = (spans + 2 * margin).clip(0, 1), box
            if (np.diff(box) > 0.7 * np.diff(before)).all():
                break
        likeliest = first_of_highest(surface, _SAME_LOG_LIKELIHOOD)
        best = GilbertElliott(*(float(grid.flat[likeliest]) for grid in grids))
        p01, p11 = (spans + margin / 2).clip(0, 1).tolist()
        return ChannelFit(best, float(surface.max()), (p01[0], p01[1]), (p11[0], p11[1]))

    def _surface(self, p01: Floats, p11: Floats) -> Floats:
        memory = (p11 - p01)[..., None]
        idle_share = p01[..., None] / np.maximum(1 - memory, _EDGE)
        p_idle = idle_share + (self._before - idle_share) * memory**self._gap
        p_seen = np.where(self._after, p_idle, 1 - p_idle).clip(_EDGE, 1)
        return np.asarray(np.log(p_seen) @ self._counts)


def fit_trace(idle: Flags) -> list[GilbertElliott]:
    """Fit a model to each column of a whole trace. Half a count each way keeps it off 0 and 1."""
    before, after = idle[:-1], idle[1:]
    p01, p11 = (
        ((was & after).sum(axis=0) + 0.5) / (was.sum(axis=0) + 1) for was in (~before, before)
    )
    return list(map(GilbertElliott, p01.tolist(), p11.tolist()))
