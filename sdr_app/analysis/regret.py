"""Regret: how many fewer successful slots a policy has than a baseline on the same traffic."""

import math
from dataclasses import dataclass

from scipy.special import stdtrit

from policy import Simulation
from policy.protocol import Floats

_POINTS = 50
_MOST_NUMBERS = 2**22  # The most numbers to keep for one curve, over all its replicas.


@dataclass(frozen=True)
class RegretCurve:
    """The regret against one baseline over time, with its 99% confidence interval."""

    mean: list[float]
    """The mean regret at each time in `Regret.slots`, in successful slots.

    If the channels have data rates (`rates`), each successful slot is weighted by its channel's
    rate. The regret is negative where the policy is ahead of the baseline.
    """
    low: list[float] | None
    """The lower ends of the 99% confidence intervals.

    None unless there are several independent replicas.
    """
    high: list[float] | None
    """The upper ends of the 99% confidence intervals.

    None unless there are several independent replicas.
    """


@dataclass(frozen=True)
class Regret:
    """How many fewer successful slots a policy has than each of two baselines, over time.

    The baselines are the myopic policy that knows the model, and staying on the best channel. If
    the channels have data rates (`rates`), each successful slot is weighted by its channel's rate.
    """

    slots: list[int]
    """The number of slots that have passed at each point of the curves."""
    against_myopic: RegretCurve | None
    """The regret against the myopic policy that knows the model.

    None if the traffic has no such model.
    """
    against_fixed: RegretCurve
    """The regret against always using the channel that has the highest throughput."""


def checkpoints_in(slots: int, replicas: int) -> list[int]:
    """Choose the slots at which a regret curve has a point: at most 50, evenly spaced."""
    points = max(1, min(_POINTS, slots, _MOST_NUMBERS // replicas))
    return [round(slots * point / points) for point in range(1, points + 1)]


def regret_of(
    own: Simulation,
    checkpoints: list[int],
    myopic: Simulation | None,
    fixed: Simulation,
) -> Regret:
    """Compute the regret of the simulation `own` against the baselines `myopic` and `fixed`.

    All three simulations must have had the same seed. `checkpoints` lists the slots at which they
    recorded their totals.
    """
    return Regret(checkpoints, _curve(own, myopic) if myopic else None, _curve(own, fixed))


def _curve(own: Simulation, baseline: Simulation) -> RegretCurve:
    behind: Floats = baseline.worth_so_far - own.worth_so_far
    mean, replicas = behind.mean(axis=1), behind.shape[1]
    if not own.independent_replicas:
        return RegretCurve(mean.tolist(), None, None)
    half_widths = stdtrit(replicas - 1, 0.995) * behind.std(axis=1, ddof=1) / math.sqrt(replicas)
    return RegretCurve(mean.tolist(), (mean - half_widths).tolist(), (mean + half_widths).tolist())
