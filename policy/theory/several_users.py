"""Baselines for several secondary users, and the predicted throughput of one run with them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from policy.band import IDEAL_LINK, PacketLoss
from policy.jammers import JammerKind
from policy.model import PERFECT, GilbertElliott, SensingErrors
from policy.policies import PolicyFactory, policy_named
from policy.policies.beliefs import Myopic
from policy.protocol import Flags, Setup
from policy.simulation import SharedSimulation
from policy.simulator import BATCHES, simulate, simulate_users
from policy.slot_states import ModelOrTrace
from policy.theory.limits import genie_bound, lagrangian_bound
from policy.theory.prediction import Prediction, memory_slots

_REPLICAS, _FEWEST_REPLICAS, _MOST_CELLS = 100, 20, 2**14


def _mean_over_time(
    value: Callable[[int, range], float], setup: Setup, stays: Sequence[range], slots: int
) -> float:
    """Return the time average of a quantity that depends on which secondary users are active.

    The run is divided into periods in which no secondary user joins or leaves. The function `value`
    computes the quantity for one period. Its arguments are the total number of channels that the
    active users sense per slot, and the period's range of slots.
    """
    edges = sorted({0, slots, *(end for stay in stays for end in (stay.start, stay.stop))})
    total = 0.0
    for first, end in pairwise(edges):
        if users := sum(first in stay for stay in stays):
            sensed = min(users * setup.sensed, setup.channels)
            total += (end - first) / slots * value(sensed, range(first, end))
    return total


def bounds_for(
    channels: Sequence[GilbertElliott], setup: Setup, stays: Sequence[range], slots: int
) -> tuple[float, float]:
    """Return two upper bounds on the total throughput of all secondary users.

    They are the genie bound and the Lagrangian bound, for one radio that senses as many channels as
    all the secondary users together. The separate users cannot do better than that radio.
    """
    return (
        _mean_over_time(lambda k, _: genie_bound(channels, k, setup.rates), setup, stays, slots),
        _mean_over_time(
            lambda k, _: lagrangian_bound(channels, k, setup.rates), setup, stays, slots
        ),
    )


class _Controller(Myopic):
    """A central controller that chooses the channels of all secondary users.

    It gives them different channels, so their packets never collide with each other. A missing
    acknowledgement therefore shows that a primary user was active.
    """

    def acknowledge(self, delivered: Flags) -> None:
        self._delivered = delivered

    def _learn(self, idle: Flags) -> None:
        super()._learn(idle)
        self.beliefs.ravel()[self._places[idle]] = self._delivered[idle]


def centralized_myopic(
    setup: Setup,
    traffic: ModelOrTrace,
    stays: Sequence[range],
    *,
    slots: int,
    replicas: int,
    seed: int,
) -> float:
    """Return the simulated throughput of a central controller, as a baseline.

    The controller combines the observations of all secondary users, and assigns them the best
    channels. It has the same detector as they do, and there is no jammer. `setup` must have a
    model.
    """

    def earned(sensed: int, period: range) -> float:
        length = max(len(period), BATCHES)
        first = min(period.start, slots - length)
        air = traffic[first:] if isinstance(traffic, np.ndarray) else traffic
        pooled = replace(setup, sensed=sensed)
        return simulate(
            _Controller, pooled, air, slots=length, replicas=replicas, seed=seed, acknowledges=True
        ).throughput

    return _mean_over_time(earned, setup, stays, slots)


def predict_users(
    make_policy: PolicyFactory,
    setup: Setup,
    channels: Sequence[GilbertElliott],
    stays: Sequence[range],
    *,
    slots: int,
    jammer: JammerKind | None = None,
    loss: PacketLoss = IDEAL_LINK,
    uncertainty: SensingErrors = PERFECT,
    kept_share: float = 1.0,
) -> Prediction:
    """Predict the total throughput of several secondary users in one run, by simulation.

    The result includes the range in which 99% of runs fall. `uncertainty` has the standard errors
    of the detector's pfa and pmd. `kept_share` is the share of slots that were not lost.
    """
    replicas = max(_FEWEST_REPLICAS, min(_REPLICAS, _MOST_CELLS // (len(stays) * setup.channels)))

    def run(make: PolicyFactory, own: Setup, count: int, lost: PacketLoss) -> SharedSimulation:
        return simulate_users(
            make,
            own,
            channels,
            stays,
            slots=slots,
            replicas=count,
            seed=0,
            jammer=jammer,
            loss=lost,
        )

    alike = run(make_policy, setup, replicas, loss)
    ideal = run(make_policy, replace(setup, errors=PERFECT), replicas // 3, IDEAL_LINK)
    at_random = run(policy_named("random"), setup, replicas // 10, loss)
    throughput = kept_share * alike.throughput
    one_run = (alike.rewards.sum(axis=0) / slots).std(ddof=1) * math.sqrt(1 + 1 / replicas)
    by_calibration = throughput * (uncertainty.pfa + uncertainty.pmd)
    half_width = stdtrit(replicas - 1, 0.995) * math.hypot(one_run, by_calibration) + 1 / slots
    return Prediction(
        throughput,
        low=max(0.0, float(throughput - half_width)),
        high=float(throughput + half_width),
        ideal=ideal.throughput,
        random_choice=at_random.throughput,
        collisions=kept_share * alike.collisions,
        method="simulated",
        fewest_slots=max(100, round(20 * memory_slots(channels))),
    )
