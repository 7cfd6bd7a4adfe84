"""Regret: how many rewards a policy has fallen behind a yardstick that meets the same air."""

import math
from dataclasses import dataclass

from scipy.special import stdtrit

from policy import Simulation
from policy.protocol import Floats

_POINTS = 50
_MOST_NUMBERS = 2**22  # That are kept for one curve, over all its replicas.


@dataclass(frozen=True)
class RegretCurve:
    """The mean regret after each of `Regret.slots`, and its 99% interval. It may be negative."""

    mean: list[float]
    low: list[float] | None
    high: list[float] | None
    """None unless there are several replicas, each with air of its own."""


@dataclass(frozen=True)
class Regret:
    """A policy's regret over time, in rewards, weighted by any rates."""

    slots: list[int]
    against_myopic: RegretCurve | None
    """The myopic policy, given the model. None on air that has no such model."""
    against_fixed: RegretCurve
    """Staying on the channel that earns most."""


def checkpoints_in(slots: int, replicas: int) -> list[int]:
    """Choose the slots at which the curve has a point. There are as many however long the run."""
    points = max(1, min(_POINTS, slots, _MOST_NUMBERS // replicas))
    return [round(slots * point / points) for point in range(1, points + 1)]


def regret_of(
    own: Simulation,
    checkpoints: list[int],
    myopic: Simulation | None,
    fixed: Simulation,
) -> Regret:
    """Compare simulations that had the same seed and the same checkpoints."""
    return Regret(checkpoints, _curve(own, myopic) if myopic else None, _curve(own, fixed))


def _curve(own: Simulation, yardstick: Simulation) -> RegretCurve:
    behind: Floats = yardstick.worth_so_far - own.worth_so_far
    mean, replicas = behind.mean(axis=1), behind.shape[1]
    if not own.independent_replicas:
        return RegretCurve(mean.tolist(), None, None)
    half_widths = stdtrit(replicas - 1, 0.995) * behind.std(axis=1, ddof=1) / math.sqrt(replicas)
    return RegretCurve(mean.tolist(), (mean - half_widths).tolist(), (mean + half_widths).tolist())
