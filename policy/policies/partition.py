"""Divide a band among secondary users that cannot communicate, and do not know their number.

Each user has a set of channels, which at first is all of them, and senses myopically within that
set. Three rules separate the sets:

1. Two users that collide on a channel both count the collisions. Each gives up the channel when its
   count reaches a limit, called its patience. A user with more channels has less patience, so the
   user with fewer channels keeps the channel. If both have equally many, the user that has never
   delivered a packet on that channel gives it up.
2. From time to time a user adds a channel to its set, and does so sooner if it has few. This gives
   a new user its share, and reuses the channels of users that leave. A user with no channels adds
   one immediately.
3. A packet is also lost after a missed detection of a primary user. So a missing acknowledgement
   counts as only part of a collision: the probability that another secondary user caused it.
"""

import numpy as np

from policy.policies.beliefs import Myopic
from policy.policies.kind import Traits, built_in
from policy.protocol import Flags, Floats, Setup

_PATIENCE = 16.0  # The number of collisions after which a user gives up its only channel.
_STEEPNESS = 1.2  # With n equally good channels, the patience is divided by n to this power.
# Each user adds a random part of this to its patience, so that equal users rarely give up together.
_MOST_EXTRA = 3.0
# On a channel where it has delivered nothing yet, a user acts as if it had this many more channels.
_UNTRIED = 0.5
_KEPT = 0.9  # A delivered packet multiplies its channel's count of collisions by this factor.
_ADDING = 0.0015  # The probability per slot that a user with one good channel adds another.
_CROWDING_SLOTS, _LEAST_CROWDING = 20, 0.01


@built_in("partition", Traits(needs_model=True))
class Partition(Myopic):
    """A policy with which several secondary users divide the channels among themselves.

    Each senses myopically within its own set of channels, and gives up channels on which it
    collides with the others. With only one secondary user, this is the myopic policy.
    """

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        super().__init__(setup, replicas)
        self.held = np.ones(self._shape, dtype=bool)
        """Whether each channel (columns) is in the secondary user's set, by replica (rows)."""
        self._order = 1e-9 * setup.rng.random(self._shape)  # Each user breaks ties differently.
        earns = self._rates * self._idle_share + 1e-9
        # The square root raises a poor channel's value, since it is useful while a good one is
        # busy.
        self._worth = np.sqrt(earns / earns.max())
        self._wealth = self.held @ self._worth
        self._collisions = np.zeros(self._shape)
        self._has_delivered = np.zeros(self._shape, dtype=bool)
        self._extra_patience = _MOST_EXTRA * setup.rng.random(self._shape)
        self._crowding = np.full((replicas, 1), 0.5)
        """The share of recent packets on idle channels that other secondary users destroyed."""
        self._delivered: Flags | None = None

    def indices(self) -> Floats:
        return np.asarray(super().indices() / self._rates.max() + 2 * self.held + self._order)

    def acknowledge(self, delivered: Flags) -> None:
        """Record which of this slot's packets were delivered."""
        self._delivered = delivered

    def _learn(self, idle: Flags) -> None:
        super()._learn(idle)
        delivered, self._delivered = self._delivered, None
        if delivered is not None:
            self._give_way(self._weigh_losses(idle & ~delivered, delivered), delivered)
            self._add_channels()

    def _weigh_losses(self, lost: Flags, delivered: Flags) -> Floats:
        """Return each packet's probability of having collided with another secondary user.

        This also updates each channel's probability of being idle, and the running estimate of how
        often such collisions happen.
        """
        beliefs = self.beliefs.take(self._places)
        by_user = beliefs * np.maximum(self._crowding, _LEAST_CROWDING)
        collided = lost * by_user / (by_user + 1 - beliefs)
        self.beliefs.ravel()[self._places] = np.where(
            lost, collided, np.maximum(beliefs, delivered)
        )
        change = collided * (1 - self._crowding) - delivered * self._crowding
        self._crowding += change.mean(axis=1, keepdims=True) / _CROWDING_SLOTS
        return np.asarray(collided)

    def _give_way(self, collided: Floats, delivered: Flags) -> None:
        places = self._places
        self._has_delivered.ravel()[places[delivered]] = True
        counts = self._collisions.take(places) * np.where(delivered, _KEPT, 1) + collided
        self._collisions.ravel()[places] = counts

        rows, columns = np.nonzero(collided)
        contested = places[rows, columns]
        size = self._wealth[rows] / self._worth[contested % self._setup.channels]
        size += _UNTRIED * ~self._has_delivered.take(contested)
        patience = _PATIENCE / np.maximum(size, 1) ** _STEEPNESS
        is_over = counts[rows, columns] >= patience + self._extra_patience.take(contested)
        if len(given_up := contested[is_over]):
            self.held.ravel()[given_up] = self._has_delivered.ravel()[given_up] = False
            self._collisions.ravel()[given_up] = 0
            self._extra_patience.ravel()[given_up] = _MOST_EXTRA * self._setup.rng.random(
                len(given_up)
            )
            self._wealth = self.held @ self._worth

    def _add_channels(self) -> None:
        rng = self._setup.rng
        rows = np.flatnonzero(rng.random(len(self._wealth)) * self._wealth < _ADDING)
        if len(rows):
            # Dividing by exponential draws picks each channel with a probability proportional to
            # its weight.
            weights = self._worth**4 * ~self.held[rows]
            self.held[rows, (weights / rng.exponential(size=weights.shape)).argmax(axis=1)] = True
            self._wealth = self.held @ self._worth
