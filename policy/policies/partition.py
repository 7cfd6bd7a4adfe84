"""Divide a band among users who cannot talk, and do not know how many they are.

Each user holds a set of channels, at first all, and is myopic within it. Three rules part the sets:

1. Two users who collide on a channel count the same collisions, and each gives it up when its
   patience ends. The more a user holds besides, the less patience it has, so the poorer one wins.
   Of two who hold as much, the one that has never delivered a packet there gives way.
2. Now and then a user adds a channel, and the sooner the less it holds. That is how a newcomer gets
   its part, and how the band is taken up again when others leave. A user with none adds one now.
3. A packet is also lost when the detector misses a primary user. So a missing acknowledgement
   counts as a collision only by its probability of being one.
"""

import numpy as np

from policy.policies.beliefs import Myopic
from policy.policies.kind import Traits, built_in
from policy.protocol import Flags, Floats, Setup

_PATIENCE = 16.0  # Collisions, for a user's only channel.
_STEEPNESS = 1.2  # With n such channels, it has n to this power times less.
_MOST_EXTRA = 3.0  # Each adds a random part of this, so that equals seldom give up together.
_UNTRIED = 0.5  # A channel that has not delivered yet is defended as if so many more were held.
_KEPT = 0.9  # Of a channel's count of collisions, when a packet gets through there.
_ADDING = 0.0015  # The chance in each slot that a user with one good channel adds another.
_CROWDING_SLOTS, _LEAST_CROWDING = 20, 0.01


@built_in("partition", Traits(needs_model=True))
class Partition(Myopic):
    """Myopic sensing within a set of channels that collisions shrink. Alone, it is myopic."""

    def __init__(self, setup: Setup, replicas: int = 1) -> None:
        super().__init__(setup, replicas)
        self.held = np.ones(self._shape, dtype=bool)
        """The set of each replica."""
        self._order = 1e-9 * setup.rng.random(self._shape)  # Each user breaks ties its own way.
        earns = self._rates * self._idle_share + 1e-9
        self._worth = np.sqrt(earns / earns.max())  # A poor channel still fills a good one's gaps.
        self._wealth = self.held @ self._worth
        self._collisions = np.zeros(self._shape)
        self._has_delivered = np.zeros(self._shape, dtype=bool)
        self._extra_patience = _MOST_EXTRA * setup.rng.random(self._shape)
        self._crowding = np.full((replicas, 1), 0.5)
        """The share of its packets on idle channels that lately met another user's."""
        self._delivered: Flags | None = None

    def indices(self) -> Floats:
        return np.asarray(super().indices() / self._rates.max() + 2 * self.held + self._order)

    def acknowledge(self, delivered: Flags) -> None:
        """Take note of which of this slot's packets got through."""
        self._delivered = delivered

    def _learn(self, idle: Flags) -> None:
        super()._learn(idle)
        delivered, self._delivered = self._delivered, None
        if delivered is not None:
            self._give_way(self._weigh_losses(idle & ~delivered, delivered), delivered)
            self._add_channels()

    def _weigh_losses(self, lost: Flags, delivered: Flags) -> Floats:
        """Give each packet's chance of having met another user's, on an idle channel."""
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
            # The winner of this race is each channel with a chance in proportion to its weight.
            weights = self._worth**4 * ~self.held[rows]
            self.held[rows, (weights / rng.exponential(size=weights.shape)).argmax(axis=1)] = True
            self._wealth = self.held @ self._worth
