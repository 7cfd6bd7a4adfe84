"""Maximum-likelihood estimates of p01 and p11, from observations with gaps.

A policy observes each channel in only some slots. Round robin leaves a busy channel at once, so
pairs of consecutive slots alone would give no estimate of p01. Instead, every pair of successive
visits to a channel is used, through

    P(idle j slots after state s) = w0 + (s - w0) x^j.

This likelihood is valid for any policy, because a policy's choices depend only on the past.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from policy.errors import ModelError
from policy.model import GilbertElliott
from policy.protocol import Flags, Floats
from policy.ties import first_of_highest

_LONGEST_GAP = 512  # A longer gap counts as this many slots, or one more if the gap is odd.
_EDGE = 1e-9  # Keeps logarithms finite at probabilities of 0 and 1.
_HALF_CHI_SQUARED_99 = 3.317
_SAME_LOG_LIKELIHOOD = 1e-6

Interval = tuple[float, float]


@dataclass(frozen=True)
class Visits:
    """The observations of one channel: when it was sensed, and whether it was idle."""

    slots: NDArray[np.int64]
    """The numbers of the slots in which the channel was sensed, in increasing order."""
    idle: Flags
    """For each entry of `slots`, whether the channel was idle."""


def visits_in(idle: Flags, known: Flags) -> list[Visits]:
    """Convert a table of idle and busy states into a list of observations for each channel.

    The table has a row for each slot and a column for each channel. Entries for which `known` is
    False are left out.
    """
    every = np.arange(len(idle))
    return [
        Visits(every, states) if seen.all() else Visits(every[seen], states[seen])
        for states, seen in zip(idle.T, known.T, strict=True)
    ]


@dataclass(frozen=True)
class ChannelFit:
    """A maximum-likelihood model, with the uncertainty of its two probabilities."""

    model: GilbertElliott
    """The p01 and p11 that make the observations most likely."""
    log_likelihood: float
    """The natural logarithm of the likelihood of the observations under `model`."""
    p01_interval: Interval
    """The 99% confidence interval of p01, from the profile likelihood."""
    p11_interval: Interval
    """The 99% confidence interval of p11, from the profile likelihood."""


class Transitions:
    """Counts of what was observed on each pair of successive visits to a channel.

    A visit is a slot in which the channel was sensed. The counts of all the given channels are
    added together.
    """

    def __init__(self, channels: Sequence[Visits]) -> None:
        counts = np.zeros(4 * (_LONGEST_GAP + 2), dtype=np.int64)
        for visits in channels:
            gaps = np.diff(visits.slots)
            if (gaps < 1).any():
                raise ModelError(
                    "A channel's slot numbers must be strictly increasing. Sort its "
                    "observations, and remove repeated slots."
                )
            # Encode each pair's gap and its two states as one number, so that bincount can count
            # them.
            capped = np.minimum(gaps, _LONGEST_GAP + gaps % 2)
            kinds = 4 * capped + 2 * visits.idle[:-1] + visits.idle[1:]
            counts += np.bincount(kinds, minlength=len(counts))
        (kinds,) = counts.nonzero()
        self._counts = counts[kinds]
        self._gap, self._before, self._after = kinds >> 2, kinds >> 1 & 1, kinds & 1
        self.pairs = int(counts.sum())

    def log_likelihood(self, model: GilbertElliott) -> float:
        """Compute the log-likelihood of the counted pairs of observations under `model`."""
        return float(self._surface(np.array(model.p01), np.array(model.p11)))

    def fit(self) -> ChannelFit:
        """Find the most likely p01 and p11, and their 99% confidence intervals.

        The likelihood can have one peak for each sign of x = p11 - p01, and a local optimiser could
        find the wrong one. So this method evaluates a grid of models, and repeatedly narrows the
        grid to the region that is nearly as likely as the best point. Among equally likely models,
        it chooses the lowest p11, and then the lowest p01.
        """
        if not self.pairs:
            raise ModelError(
                "No channel was observed at least twice, so there is nothing to fit a model to."
            )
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
    """Fit a Markov model to each channel (column) of a trace that has a state for every slot.

    0.5 is added to the count of each kind of transition (such as busy to idle), so that no
    probability is exactly 0 or 1.
    """
    before, after = idle[:-1], idle[1:]
    p01, p11 = (
        ((was & after).sum(axis=0) + 0.5) / (was.sum(axis=0) + 1) for was in (~before, before)
    )
    return list(map(GilbertElliott, p01.tolist(), p11.tolist()))
