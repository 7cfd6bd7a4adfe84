"""Find a primary user's slot boundaries, using only the moments at which it switches on or off."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensing.radio import Samples

_LEAST_SAMPLES = 16  # The fewest samples on each side of an edge.
_LEAST_STEP = 2.0  # A power ratio. Drifting noise does not change this much.
_LEAST_EVIDENCE = 20.0  # A log-likelihood ratio.

TOLERANCE_SLOTS = 0.05
_FEWEST_EDGES = 12
_CRYSTAL_ERROR = 100e-6
_WANDER = 1e-6  # How far the ratio of two crystals moves in a second, as they warm.


class Edge(NamedTuple):
    """A step in power, at which a primary user switched on or off."""

    time_s: float
    rising: bool


def find_edge(samples: Samples, start_s: float, sample_rate_hz: float) -> Edge | None:
    """Find the moment in `samples` at which a signal most likely switched on or off.

    Returns None if there is no clear step in power. No calibration is needed.
    """
    count = len(samples)
    energy = np.cumsum(np.abs(samples - samples.mean()) ** 2, dtype=np.float64)
    if count <= 2 * _LEAST_SAMPLES or not 0 < energy[-1] < math.inf:
        return None
    split = np.arange(_LEAST_SAMPLES, count - _LEAST_SAMPLES)
    before = energy[split - 1] / split + 1e-30
    after = (energy[-1] - energy[split - 1]) / (count - split) + 1e-30
    evidence = count * math.log(energy[-1] / count) - split * np.log(before)
    evidence -= (count - split) * np.log(after)
    best = int(evidence.argmax())
    step = after[best] / before[best]
    if evidence[best] < _LEAST_EVIDENCE or 1 / _LEAST_STEP < step < _LEAST_STEP:
        return None
    return Edge(start_s + int(split[best]) / sample_rate_hz, bool(step > 1))


def common_boundary_s(edges: Sequence[Edge], slot_s: float) -> float | None:
    """Estimate the time of a recent slot boundary from the times at which signals switched.

    Returns None until enough switches, both on and off, fall at the same point of a slot. Another
    secondary user's bursts also follow the slots, but they rise at one point of a slot and fall at
    another.
    """
    if len(edges) < _FEWEST_EDGES:
        return None
    times_s, rising = map(np.array, zip(*edges, strict=True))
    apart = ((times_s[None, :] - times_s[:, None]) / slot_s + 0.5) % 1 - 0.5
    near = np.abs(apart) < TOLERANCE_SLOTS
    of_each_kind = np.minimum((near & rising).sum(axis=1), (near & ~rising).sum(axis=1))
    best = int(of_each_kind.argmax())
    too_few = near[best].sum() < max(_FEWEST_EDGES, len(edges) / 3)
    if too_few or of_each_kind[best] < _FEWEST_EDGES / 3:
        return None
    boundary_s = times_s[best] + slot_s * np.median(apart[best, near[best]])
    return float(boundary_s + slot_s * round((times_s[-1] - boundary_s) / slot_s))


class SlotGrid:
    """Tracks the primary users' slot timing with a Kalman filter.

    It estimates the time of one slot boundary and the length of a slot, both by this radio's clock.
    """

    def __init__(self, slot: int, boundary_s: float, slot_s: float) -> None:
        self.slot_s = slot_s
        self._slot, self._boundary_s = slot, boundary_s
        self._jitter_s2 = (TOLERANCE_SLOTS * slot_s / 4) ** 2
        self._covariance = np.diag([self._jitter_s2, (_CRYSTAL_ERROR * slot_s) ** 2])

    def start_s(self, slot: int) -> float:
        return self._boundary_s + (slot - self._slot) * self.slot_s

    def slot_at(self, time_s: float) -> float:
        return self._slot + (time_s - self._boundary_s) / self.slot_s

    def observe(self, edge: Edge) -> bool:
        """Update the slot timing with a moment at which a signal switched on or off.

        Returns False, and changes nothing, if that moment is too far from any slot boundary.
        """
        slot = round(self.slot_at(edge.time_s))
        error_s, slots = edge.time_s - self.start_s(slot), slot - self._slot
        if abs(error_s) > 2 * TOLERANCE_SLOTS * self.slot_s:
            return False
        onward = np.array([[1, slots], [0, 1]])
        covariance = onward @ self._covariance @ onward.T
        covariance[1, 1] += abs(slots) * self.slot_s * (_WANDER * self.slot_s) ** 2
        gain = covariance[0] / (covariance[0, 0] + self._jitter_s2)
        self._slot, self._boundary_s = slot, self.start_s(slot) + float(gain[0]) * error_s
        self.slot_s += float(gain[1]) * error_s
        self._covariance = covariance - np.outer(gain, covariance[0])
        return True
