"""Slot-level Monte Carlo of several secondary users on one band, or of users against a jammer.

Each user runs a copy of the policy, and learns only its own decisions and acknowledgements.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from policy.errors import ModelError
from policy.estimation import fit_trace
from policy.jammers import JammerKind, jammer_named
from policy.model import correlation_of
from policy.policies import PolicyFactory
from policy.protocol import BatchPolicy, Choices, Flags, Floats, Setup, end_slot
from policy.shared_band import IDEAL_LINK, PacketLoss, SharedBand
from policy.simulator import BATCHES, Simulation, Traffic, check_size, markov_air


@dataclass(frozen=True)
class SharedSimulation(Simulation):
    """A simulation whose counts are totals over the users, with each user's part."""

    user_rewards: Floats
    """For each replica (rows) and each user (columns)."""
    user_slots: Floats
    """How long each user was on the band."""
    user_collisions: float
    """Packets a slot that met another user's."""
    jammed: float
    """Choices a slot whose channel was idle but for the jammer."""

    @property
    def user_throughputs(self) -> tuple[float, ...]:
        """Each user's rewards for each slot that it was on the band."""
        return tuple((self.user_rewards / self.user_slots).mean(axis=0).tolist())

    @property
    def fairness(self) -> float | None:
        """Jain's index, taken in each replica: over many, the luck of one user averages out."""
        return jain_index(self.user_rewards / self.user_slots)

    @property
    def worst_user_share(self) -> float | None:
        """What the worst user of a replica earns, as a share of the mean."""
        return worst_share(self.user_rewards / self.user_slots)


def jain_index(throughputs: Floats) -> float | None:
    """Average (sum x)^2 / (M sum x^2) over the rows: 1 if all M users earn alike, 1 / M at worst.

    It is None if nobody earned anything.

    >>> jain_index(np.array([[0.5, 0.5]])), jain_index(np.array([[0.5, 0.0]]))
    (1.0, 0.5)
    """
    rows = throughputs[throughputs.any(axis=1)]
    return float(np.mean(rows.mean(axis=1) ** 2 / (rows**2).mean(axis=1))) if len(rows) else None


def worst_share(throughputs: Floats) -> float | None:
    """Average the least of each row over that row's mean. It is None if nobody earned anything."""
    rows = throughputs[throughputs.any(axis=1)]
    return float(np.mean(rows.min(axis=1) / rows.mean(axis=1))) if len(rows) else None


def simulate_users(
    make_policy: PolicyFactory,
    setup: Setup,
    traffic: Traffic,
    users: int | Sequence[range],
    *,
    slots: int,
    replicas: int,
    seed: int,
    jammer: JammerKind | None = None,
    loss: PacketLoss = IDEAL_LINK,
    on_slot: Callable[[int], None] | None = None,
) -> SharedSimulation:
    """Run so many `users`, or one for each range of slots, on the air that `simulate` would make.

    >>> from policy import GilbertElliott, policy_named
    >>> air = [GilbertElliott(0.2, 0.8)] * 4
    >>> setup, size = Setup(4, correlation="positive"), {"slots": 100, "replicas": 2, "seed": 1}
    >>> simulate_users(policy_named("round-robin"), setup, air, 2, **size).throughput
    0.0
    """
    stays = [range(slots)] * users if isinstance(users, int) else list(users)
    if not (stays and all(0 <= stay.start < stay.stop <= slots for stay in stays)):
        raise ModelError(f"Give at least one user, and each some of the slots 0 to {slots - 1}.")
    check_size(setup, traffic, slots, replicas, len(stays))
    air_rng, detector_rng, policy_rng = np.random.default_rng(seed).spawn(3)
    band = open_band(setup, traffic, replicas, air_rng, detector_rng, jammer, loss)
    groups = [
        _Group(stay, [user for user, other in enumerate(stays) if other == stay], replicas, setup)
        for stay in dict.fromkeys(stays)
    ]
    rates = np.array(setup.rates or [1.0] * setup.channels)

    ends = np.linspace(0, slots, BATCHES + 1).round().astype(int)
    rewards, collided, worth = np.zeros((3, BATCHES, replicas))
    user_collisions = jammed = 0
    for slot, batch in enumerate(_batch_of_each_slot(ends)):
        present = [group for group in groups if slot in group.stay]
        for group in present:
            if slot == group.stay.start:
                group.join(make_policy, policy_rng)
        chosen = np.hstack([np.empty((replicas, 0), np.intp), *(g.select() for g in present)])
        outcome, first = band.step(chosen), 0
        for group in present:
            own = slice(first, first := first + group.columns)
            group.observe(outcome.sensed_idle[:, own], outcome.delivered[:, own])
        rewards[batch] += outcome.delivered.sum(axis=1)
        if setup.errors.pmd:
            collided[batch] += outcome.hit_primary.sum(axis=1)
        if setup.rates:
            worth[batch] += (outcome.delivered * rates.take(chosen)).sum(axis=1)
        user_collisions += int(np.count_nonzero(outcome.hit_user))
        jammed += int(np.count_nonzero(outcome.jammed))
        if on_slot:
            on_slot(slot + 1)

    user_rewards = np.zeros((replicas, len(stays)))
    for group in groups:
        user_rewards[:, group.users] = group.rewards
    return SharedSimulation(
        np.diff(ends).astype(float),
        rewards,
        collided,
        worth if setup.rates else rewards,
        independent_replicas=replicas > 1 and not isinstance(traffic, np.ndarray),
        most=min(len(stays) * setup.sensed, setup.channels),
        user_rewards=user_rewards,
        user_slots=np.array([len(stay) for stay in stays], dtype=float),
        user_collisions=user_collisions / (slots * replicas),
        jammed=jammed / (slots * replicas),
    )


def open_band(
    setup: Setup,
    traffic: Traffic,
    replicas: int,
    air_rng: np.random.Generator,
    detector_rng: np.random.Generator,
    jammer: JammerKind | None = None,
    loss: PacketLoss = IDEAL_LINK,
) -> SharedBand:
    """Put the traffic and a jammer on a band. The jammer knows the air's true correlation."""
    air: Iterator[Flags]
    if isinstance(traffic, np.ndarray):
        air = (np.tile(row, replicas) for row in traffic)
        correlation = correlation_of(fit_trace(traffic))
    else:
        air, correlation = markov_air(traffic, replicas, air_rng), correlation_of(traffic)
    enemy = jammer and jammer_named(jammer, setup.channels, replicas, correlation)
    return SharedBand(air, (replicas, setup.channels), setup.errors, detector_rng, enemy, loss)


def _batch_of_each_slot(ends: Choices) -> Iterator[int]:
    for batch, length in enumerate(np.diff(ends)):
        yield from repeat(batch, length)


class _Group:
    """The users who come and go together. One batch policy has a row for each, in each replica."""

    def __init__(self, stay: range, users: list[int], replicas: int, setup: Setup) -> None:
        self.stay, self.users, self.columns = stay, users, len(users) * setup.sensed
        self._setup, self._replicas = setup, replicas
        self._delivered = np.zeros((replicas * len(users), setup.sensed))
        self._policy: BatchPolicy

    @property
    def rewards(self) -> Floats:
        """For each replica and each of these users."""
        return np.asarray(self._delivered.sum(axis=1).reshape(self._replicas, -1))

    def join(self, make_policy: PolicyFactory, rng: np.random.Generator) -> None:
        self._policy = make_policy(replace(self._setup, rng=rng), len(self._delivered))

    def select(self) -> Choices:
        return self._policy.select().reshape(self._replicas, -1)

    def observe(self, sensed_idle: Flags, delivered: Flags) -> None:
        delivered = delivered.reshape(self._delivered.shape)
        self._delivered += delivered
        end_slot(self._policy, sensed_idle.reshape(delivered.shape), delivered)
