"""Maximum-likelihood p01 and p11 from observations with gaps.

A policy's own log sees each channel only now and then. Counting back-to-back pairs alone would
never see p01 under round robin, so every pair of successive visits counts, through

    P(idle j slots after state s) = w0 + (s - w0) x^j.

The likelihood holds for any policy, because a policy chooses from the past alone.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from policy.errors import ModelError
from policy.model import GilbertElliott

_LONGEST_GAP = 4096  # Longer gaps are counted as this one, which keeps memory flat.
_EDGE = 1e-9  # Keeps logarithms finite at probabilities of 0 and 1.


@dataclass(frozen=True)
class ChannelFit:
    model: GilbertElliott
    log_likelihood: float
    pairs: int


class TransitionCounts:
    """Pairs of successive visits to a channel, pooled over the channels that are added."""

    def __init__(self) -> None:
        self._last: dict[int, tuple[int, bool]] = {}
        self._pairs: Counter[tuple[bool, int, bool]] = Counter()

    def add(self, slot: int, channel: int, idle: bool) -> None:
        """Record one observation. Slots must increase."""
        if channel in self._last:
            then, was_idle = self._last[channel]
            gap = slot - then
            if gap < 1:
                raise ModelError(f"Slot {slot} comes after slot {then}; sort the observations.")
            self._pairs[was_idle, min(gap, _LONGEST_GAP + gap % 2), idle] += 1
        self._last[channel] = slot, idle

    @property
    def pairs(self) -> int:
        return self._pairs.total()

    def log_likelihood(self, model: GilbertElliott) -> float:
        return float(self._surface(np.array(model.p01), np.array(model.p11)))

    def fit(self) -> ChannelFit:
        """The likeliest model, to about 1e-4.

        The surface can have a peak for each sign of x, so this searches a grid and zooms in
        where a local optimiser could climb the wrong one.
        """
        if not self._pairs:
            raise ModelError("No channel was observed twice, so there is nothing to fit.")
        p01 = p11 = reach = 0.5
        while reach > 1e-4:
            offsets = np.linspace(-reach, reach, 21)
            grid01, grid11 = np.meshgrid((p01 + offsets).clip(0, 1), (p11 + offsets).clip(0, 1))
            best = self._surface(grid01, grid11).argmax()
            p01, p11 = float(grid01.flat[best]), float(grid11.flat[best])
            reach /= 4
        model = GilbertElliott(p01, p11)
        return ChannelFit(model, self.log_likelihood(model), self.pairs)

    def _surface(self, p01: NDArray[np.float64], p11: NDArray[np.float64]) -> NDArray[np.float64]:
        before, gap, after = np.array(list(self._pairs), dtype=np.int64).reshape(-1, 3).T
        counts = np.array(list(self._pairs.values()), dtype=np.float64)
        memory = (p11 - p01)[..., None]
        idle_share = p01[..., None] / np.maximum(1 - memory, _EDGE)
        p_idle = idle_share + (before - idle_share) * memory**gap
        p_seen = np.where(after, p_idle, 1 - p_idle).clip(_EDGE, 1)
        return np.asarray(np.log(p_seen) @ counts)


def fit_trace(idle: NDArray[np.bool_]) -> list[GilbertElliott]:
    """A model for each column of a whole trace. Half a count each way keeps it off 0 and 1."""
    before, after = idle[:-1], idle[1:]
    p01, p11 = (
        ((was & after).sum(axis=0) + 0.5) / (was.sum(axis=0) + 1) for was in (~before, before)
    )
    return list(map(GilbertElliott, p01.tolist(), p11.tolist()))
