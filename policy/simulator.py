"""Slot-level Monte Carlo: a policy against the channels' states, with no samples.

Replicas run side by side as rows of arrays. The air, the detector and the policy each have a random
stream of their own, so with one seed every policy meets the same air.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtrit

from policy.errors import ModelError
from policy.model import GilbertElliott
from policy.policies import PolicyFactory
from policy.protocol import Flags, Floats, Setup, end_slot

BATCHES = 20
MAX_CELLS = 2**22
"""Replicas times users times channels."""

Traffic = Sequence[GilbertElliott] | Flags
"""A model for each channel, or a trace: a row for each slot, True where a channel is idle.

Replicas share a trace, unless it has a middle axis with one for each.
"""


@dataclass(frozen=True)
class Simulation:
    """A simulation's counts, for each batch of slots (rows) and each replica (columns)."""

    batch_slots: Floats
    rewards: Floats
    """Channels sensed idle and truly idle."""
    collided: Floats
    """Channels sensed idle but busy."""
    worth: Floats
    """Rewards, each times its channel's rate."""
    independent_replicas: bool
    most: float = field(default=math.inf, kw_only=True)
    """The highest throughput that is possible."""

    @property
    def slots(self) -> int:
        """The length of each replica."""
        return int(self.batch_slots.sum())

    @property
    def throughput(self) -> float:
        """Rewards a slot: a share, or up to K when K channels are sensed."""
        return self._mean(self.rewards)

    @property
    def collisions(self) -> float:
        """Channels sensed idle but busy, for each slot."""
        return self._mean(self.collided)

    @property
    def weighted_throughput(self) -> float:
        """Rewards a slot, each times its channel's rate."""
        return self._mean(self.worth)

    @property
    def interval(self) -> tuple[float, float]:
        """Student's 99% interval for the throughput: over replicas, or else over batches."""
        return self._interval(self.rewards, self.most)

    @property
    def weighted_interval(self) -> tuple[float, float]:
        """The same for the weighted throughput."""
        return self._interval(self.worth, math.inf)

    def _interval(self, counts: Floats, most: float) -> tuple[float, float]:
        if self.independent_replicas:
            means = counts.sum(axis=0) / self.slots
        else:
            means = counts.mean(axis=1) / self.batch_slots
        return interval_of(means, self._mean(counts), most)

    def _mean(self, counts: Floats) -> float:
        return float(counts.sum(axis=0).mean() / self.slots)


def interval_of(means: Floats, centre: float, most: float) -> tuple[float, float]:
    """Find Student's 99% interval from independent means, and keep it within 0 to `most`."""
    half_width = stdtrit(len(means) - 1, 0.995) * means.std(ddof=1) / math.sqrt(len(means))
    return max(0.0, float(centre - half_width)), min(float(centre + half_width), float(most))


def simulate(
    make_policy: PolicyFactory,
    setup: Setup,
    traffic: Traffic,
    *,
    slots: int,
    replicas: int,
    seed: int,
    on_batch: Callable[[int], None] | None = None,
    on_slot: Callable[[int], None] | None = None,
    acknowledges: bool = False,
) -> Simulation:
    """Run independent replicas of a policy against a model or a trace.

    The policy knows only `setup`, whose `errors` are also the detector's. `on_batch` and `on_slot`
    are told how many slots are done, after each of 20 batches and after each slot. If it
    `acknowledges`, the policy may also learn which slots earned, as it would by sending packets.

    >>> from policy.policies import policy_named
    >>> air = [GilbertElliott(0.2, 0.8)] * 2
    >>> run = simulate(policy_named("adaptive"), Setup(2), air, slots=2000, replicas=20, seed=1)
    >>> 0.6 < run.throughput < 0.66
    True
    """
    check_size(setup, traffic, slots, replicas)
    air_rng, detector_rng, policy_rng = np.random.default_rng(seed).spawn(3)
    policy = make_policy(replace(setup, rng=policy_rng), replicas)
    is_one_air = isinstance(traffic, np.ndarray) and traffic.ndim == 2
    air = (
        iter(traffic) if isinstance(traffic, np.ndarray) else markov_air(traffic, replicas, air_rng)
    )
    row_starts = (0 if is_one_air else setup.channels) * np.arange(replicas)[:, None]
    pfa, pmd = setup.errors.pfa, setup.errors.pmd
    rates = np.array(setup.rates) if setup.rates else None

    batch_slots = np.diff(np.linspace(0, slots, BATCHES + 1).round())
    rewards, collided, worth = np.zeros((3, BATCHES, replicas))
    for batch, length in enumerate(batch_slots.astype(int)):
        earned, hit, weighed = np.zeros((3, replicas, setup.sensed))
        first = int(batch_slots[:batch].sum())
        for slot in range(first, first + length):
            chosen = policy.select()
            sensed_idle = reward = idle = next(air).take(row_starts + chosen)
            if pfa or pmd:
                draws = detector_rng.random(idle.shape)
                reward, collision = idle & (draws >= pfa), ~idle & (draws < pmd)
                sensed_idle = reward | collision
                hit += collision
            if acknowledges:
                end_slot(policy, sensed_idle, reward)
            else:
                policy.observe(sensed_idle)
            earned += reward
            if rates is not None:
                weighed += reward * rates.take(chosen)
            if on_slot:
                on_slot(slot + 1)
        rewards[batch], collided[batch], worth[batch] = np.sum([earned, hit, weighed], axis=2)
        if on_batch:
            on_batch(int(first + length))
    independent = replicas > 1 and not is_one_air
    worth = rewards if rates is None else worth
    return Simulation(batch_slots, rewards, collided, worth, independent, most=setup.sensed)


def check_size(setup: Setup, traffic: Traffic, slots: int, replicas: int, users: int = 1) -> None:
    """Refuse a simulation that is too short, too large, or longer than its trace."""
    if slots < BATCHES:
        raise ModelError(f"slots is {slots}; simulate at least {BATCHES}.")
    if not 1 <= replicas <= (most := MAX_CELLS // (setup.channels * users)):
        raise ModelError(f"replicas is {replicas}; give 1 to {most:,}.")
    if np.shape(traffic)[-1] != setup.channels:  # type: ignore[arg-type]
        raise ModelError(f"The traffic does not have the setup's {setup.channels} channels.")
    if isinstance(traffic, np.ndarray) and len(traffic) < slots:
        raise ModelError(f"The trace has {len(traffic):,} slots, not {slots:,}. Lower slots.")


def markov_air(
    channels: Sequence[GilbertElliott], replicas: int, rng: np.random.Generator
) -> Iterator[Flags]:
    """Every channel of every replica, slot after slot, from the stationary state."""
    shares, p01, p11 = np.tile(
        np.array([(c.idle_share, c.p01, c.p11) for c in channels]).T, replicas
    )
    idle = rng.random(len(shares)) < shares
    # Raw 31-bit draws against whole-number thresholds: several times quicker than floats.
    from_busy, from_idle = (np.round(p * 2**31).astype(np.uint32) for p in (p01, p11))
    while True:
        yield idle
        draws = rng.bit_generator.random_raw((len(idle) + 1) // 2).view(np.uint32)[: len(idle)]
        draws >>= 1
        idle = (idle & (draws < from_idle)) | (~idle & (draws < from_busy))
