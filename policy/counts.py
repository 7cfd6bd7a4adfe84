"""Run a range of a simulation's slots, and count the outcomes."""

from collections.abc import Callable

import numpy as np

from policy.band import SimulatedBand
from policy.crowd import Crowd
from policy.protocol import Setup


class Counts:
    """The outcomes counted over a range of slots in which no secondary user joins or leaves."""

    def __init__(self, setup: Setup, replicas: int, users: int) -> None:
        self.rewards, self.collided, self.worth = np.zeros((3, replicas, users * setup.sensed))
        self.user_collisions = self.jammed = 0
        self.overlap = 0.0
        self.overlaps = np.zeros((replicas, setup.channels))
        """The number of collisions with each channel's primary user (columns), by replica (rows).

        Each collision is weighted by the share of the transmit time in which the primary user was
        active. If two secondary users interfere with the same transmission, it counts once.
        """
        self._rates = np.array(setup.rates) if setup.rates else None

    def play(
        self,
        band: SimulatedBand,
        crowd: Crowd,
        slots: range,
        on_slot: Callable[[int], None] | None,
    ) -> None:
        """Simulate these slots one at a time, and add their outcomes to the counts."""
        for slot in slots:
            chosen = crowd.select()
            sensed_idle, delivered, hit_primary, hit_user, jammed, overlap = band.step(chosen)
            crowd.observe(sensed_idle, delivered)
            self.rewards += delivered
            if self._rates is not None:
                self.worth += delivered * self._rates.take(chosen)
            if hit_primary is not None:
                self.collided += hit_primary
                hits = np.nonzero(hit_primary)
                self.overlaps[hits[0], chosen[hits]] += 1 if overlap is None else overlap[hits]
            if hit_user is not None:
                self.user_collisions += int(np.count_nonzero(hit_user))
            if jammed is not None:
                self.jammed += int(np.count_nonzero(jammed))
            if overlap is not None:
                self.overlap += float(overlap.sum())
            if on_slot:
                on_slot(slot + 1)

    def play_alone(
        self,
        band: SimulatedBand,
        crowd: Crowd,
        slots: range,
        on_slot: Callable[[int], None] | None,
    ) -> None:
        """Simulate these slots and count their outcomes, for one replica with one secondary user.

        This is faster than `play`, because it computes the outcomes of many slots at once.
        """
        slot = slots.start
        while slot < slots.stop:
            ahead = band.foresee(slots.stop - slot)
            path = crowd.path_alone(ahead, slot, on_slot)
            chosen = np.arange(len(path)), np.array(path)
            delivered = ahead.delivered[chosen]
            self.rewards += delivered.sum()
            if self._rates is not None:
                self.worth += delivered @ self._rates.take(path)
            if ahead.hit_primary is not None:
                self.collided += ahead.hit_primary[chosen].sum()
                harm = ahead.hit_primary if ahead.overlap is None else ahead.overlap
                self.overlaps[0] += np.bincount(path, harm[chosen], self.overlaps.shape[1])
            if ahead.overlap is not None:
                self.overlap += float(ahead.overlap[chosen].sum(dtype=np.float64))
            slot += len(path)
