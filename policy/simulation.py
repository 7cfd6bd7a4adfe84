"""What a simulation counted, and the figures that follow from that."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from policy.protocol import Floats


@dataclass(frozen=True)
class Simulation:
    """A simulation's counts, for each batch of slots (rows) and each replica (columns)."""

    batch_slots: Floats
    rewards: Floats
    """Channels sensed idle, and truly idle while sending."""
    collided: Floats
    """Channels sensed idle, but busy at some time while sending."""
    worth: Floats
    """Rewards, each times its channel's rate."""
    independent_replicas: bool
    most: float = field(default=math.inf, kw_only=True)
    """The highest throughput that is possible."""
    overlap: float = field(default=0.0, kw_only=True)
    """`collisions`, each times the share of its sending for which the primary user was on."""
    channel_overlaps: Floats = field(default_factory=lambda: np.zeros((1, 0)), kw_only=True)
    """The `overlap` on each channel (columns), in each replica or else each batch (rows)."""
    overlaps_by_half: Floats | None = field(default=None, kw_only=True)
    """For independent replicas: the same in the even batches, and then in the odd ones."""
    retune_share: float | None = field(default=None, kw_only=True)
    """Of a user's slots: those on another channel than its last. None if it senses several."""
    worth_so_far: Floats = field(default_factory=lambda: np.zeros((0, 0)), kw_only=True)
    """The total of `worth` at each checkpoint that was asked for (rows), in each replica."""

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


def interval_of(means: Floats, centre: float, most: float) -> tuple[float, float]:
    """Find Student's 99% interval from independent means, and keep it within 0 to `most`."""
    half_width = stdtrit(len(means) - 1, 0.995) * means.std(ddof=1) / math.sqrt(len(means))
    return max(0.0, float(centre - half_width)), min(float(centre + half_width), float(most))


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
