"""The counts from a simulation, and the statistics that are computed from them."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from policy.protocol import Floats


@dataclass(frozen=True)
class Simulation:
    """A simulation's counts, for each batch of slots (rows) and each replica (columns)."""

    batch_slots: Floats
    """The number of slots in each batch."""
    rewards: Floats
    """The number of successes, in each batch (rows) and replica (columns).

    A success is a channel that was sensed idle, and really was idle for the whole transmit time.
    """
    collided: Floats
    """The number of collisions with a primary user, in each batch (rows) and replica (columns).

    A collision is a channel that was sensed idle, but was busy during some of the transmit time.
    """
    worth: Floats
    """The successes in each batch (rows) and replica (columns), weighted by channel data rate."""
    independent_replicas: bool
    """Whether there are several replicas, each with its own random traffic.

    If so, confidence intervals are estimated from the variation between replicas. Otherwise they
    are estimated from the variation between batches of slots.
    """
    most: float = field(default=math.inf, kw_only=True)
    """The highest possible throughput, in successes per slot."""
    overlap: float = field(default=0.0, kw_only=True)
    """Collisions per slot, weighted by how long each collision lasted.

    The weight is the share of the transmit time in which the primary user was active.
    """
    channel_overlaps: Floats = field(default_factory=lambda: np.zeros((1, 0)), kw_only=True)
    """The collisions per slot on each channel (columns), weighted by how long each lasted.

    There is a row for each replica if the replicas are independent. Otherwise there is a row for
    each batch of slots.
    """
    overlaps_by_half: Floats | None = field(default=None, kw_only=True)
    """The weighted collisions on each channel, measured separately in two halves of the slots.

    The first entry is like `channel_overlaps`, but covers only the even-numbered batches. The
    second covers the odd-numbered batches. It is None if the replicas are not independent.
    """
    retune_share: float | None = field(default=None, kw_only=True)
    """The share of slots in which a secondary user has changed channel since the previous slot.

    None if several channels are sensed in each slot.
    """
    worth_so_far: Floats = field(default_factory=lambda: np.zeros((0, 0)), kw_only=True)
    """The running total of successes at each checkpoint (rows), in each replica (columns).

    Each success is weighted by its channel's data rate. A checkpoint is a number of slots after
    which the caller asked for the total.
    """

    @property
    def slots(self) -> int:
        """The number of slots in each replica."""
        return int(self.batch_slots.sum())

    @property
    def throughput(self) -> float:
        """The mean number of successes per slot. It is at most 1 for each sensed channel."""
        return self._mean(self.rewards)

    @property
    def collisions(self) -> float:
        """The mean number of channels per slot that were sensed idle, but were really busy."""
        return self._mean(self.collided)

    @property
    def weighted_throughput(self) -> float:
        """The throughput, with each success multiplied by its channel's data rate."""
        return self._mean(self.worth)

    @property
    def interval(self) -> tuple[float, float]:
        """The 99% confidence interval of the throughput (Student's t).

        It is estimated from the variation between replicas if they are independent, and otherwise
        from the variation between batches of slots.
        """
        return self._interval(self.rewards, self.most)

    @property
    def weighted_interval(self) -> tuple[float, float]:
        """The 99% confidence interval of `weighted_throughput`."""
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
    """A simulation of several secondary users. The inherited counts are totals over all of them."""

    user_rewards: Floats
    """The number of successes in each replica (rows), for each secondary user (columns)."""
    user_slots: Floats
    """The number of slots in which each secondary user was active."""
    user_collisions: float
    """The mean number of packets per slot that collided with another secondary user's packet."""
    jammed: float
    """The mean number of chosen channels per slot that had no primary user, but were jammed."""

    @property
    def user_throughputs(self) -> tuple[float, ...]:
        """Each secondary user's successes per slot, over the slots in which it was active."""
        return tuple((self.user_rewards / self.user_slots).mean(axis=0).tolist())

    @property
    def fairness(self) -> float | None:
        """Jain's fairness index of the secondary users' throughputs. None if no slot succeeded.

        It is computed in each replica and then averaged. Averaging the throughputs first would hide
        any unfairness that is due to chance.
        """
        return jain_index(self.user_rewards / self.user_slots)

    @property
    def worst_user_share(self) -> float | None:
        """The lowest throughput of any secondary user, divided by the mean of all of them.

        It is averaged over the replicas. None if no slot succeeded.
        """
        return worst_share(self.user_rewards / self.user_slots)


def interval_of(means: Floats, centre: float, most: float) -> tuple[float, float]:
    """Return the 99% confidence interval around the estimate `centre` (Student's t).

    Its width comes from the variation among `means`, which are independent measurements of the same
    quantity. Its ends are clipped to the range from 0 to `most`.
    """
    half_width = stdtrit(len(means) - 1, 0.995) * means.std(ddof=1) / math.sqrt(len(means))
    return max(0.0, float(centre - half_width)), min(float(centre + half_width), float(most))


def jain_index(throughputs: Floats) -> float | None:
    """Return Jain's fairness index, (sum x)^2 / (M sum x^2), averaged over the rows.

    It is 1 if all M users have the same throughput x, and 1 / M at worst. It is None if every
    throughput is 0.

    >>> jain_index(np.array([[0.5, 0.5]])), jain_index(np.array([[0.5, 0.0]]))
    (1.0, 0.5)
    """
    rows = throughputs[throughputs.any(axis=1)]
    return float(np.mean(rows.mean(axis=1) ** 2 / (rows**2).mean(axis=1))) if len(rows) else None


def worst_share(throughputs: Floats) -> float | None:
    """Return the lowest throughput of any secondary user, divided by the mean of all of them.

    The ratio is computed in each replica (row), and then averaged. The result is None if every
    throughput is 0.
    """
    rows = throughputs[throughputs.any(axis=1)]
    return float(np.mean(rows.min(axis=1) / rows.mean(axis=1))) if len(rows) else None
