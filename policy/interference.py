"""The interference to each channel's primary user, and to the one that is affected most.

`figures.interference` gives the mean over the whole band. Every channel that the radio does not use
lowers that mean, so it does not describe any single primary user. A limit on interference therefore
applies to the worst channel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from policy.protocol import Floats
from policy.simulation import Simulation, interval_of
from policy.unslotted import SlotLayout


@dataclass(frozen=True)
class ChannelInterference:
    """The share of each primary user's airtime that suffers interference."""

    shares: tuple[float | None, ...]
    """For each channel, the share of its primary user's airtime that suffers interference.

    None for a channel that had interference, but whose busy time is unknown.
    """
    interval: tuple[float, float] | None = None
    """The 99% confidence interval of the interference on the worst channel (`worst`).

    It is None if that interference is known exactly, or if there was no interference.
    """
    worst_of_a_run: float | None = None
    """The interference on the worst channel of a single simulated run, averaged over the runs.

    It is set only if different runs (replicas) have different worst channels, and is otherwise
    None. If it is set, the property `worst` returns it.
    """

    @classmethod
    def of(
        cls, overlaps: ArrayLike, layout: SlotLayout, idle_shares: Sequence[float]
    ) -> "ChannelInterference":
        """Compute the interference to each primary user from the collisions on its channel.

        `overlaps` has each channel's collisions per slot, each weighted by the share of the
        transmit time in which the primary user was active. If it has several rows, they are
        independent measurements.

        `idle_shares` has the share of time in which each channel is idle. A value that is 1, NaN or
        missing means that the channel's busy time is unknown.

        >>> ChannelInterference.of([0.1, 0], SlotLayout(10, send_ms=5), [0.75, 0.5]).shares
        (0.2, 0.0)
        """
        rows = _shares_of_airtime(np.atleast_2d(overlaps), layout, idle_shares)
        means = rows.mean(axis=0).clip(max=1)
        shares = tuple(None if math.isnan(mean) else mean for mean in means.tolist())
        is_hit = means > 0
        if len(rows) < 2 or not is_hit.any():
            return cls(shares)
        # Any channel with interference may be the worst, so the 1% error rate is divided among
        # them.
        errors = rows[:, is_hit].std(axis=0, ddof=1) / math.sqrt(len(rows))
        half_widths = stdtrit(len(rows) - 1, 1 - 0.005 / is_hit.sum()) * errors
        low, high = (float(np.max(means[is_hit] + side * half_widths)) for side in (-1, 1))
        return cls(shares, (max(low, 0.0), min(high, 1.0)))

    @classmethod
    def of_simulation(
        cls, run: Simulation, layout: SlotLayout, idle_shares: Sequence[float]
    ) -> "ChannelInterference":
        """Compute the interference to each primary user from a simulation.

        The policy may settle on a different channel in each replica. A channel's mean over the
        replicas would then understate the interference on each replica's worst channel. Simply
        taking each replica's highest value would overstate it, because that value is partly due to
        chance. So the worst channel is chosen from half of the replica's slots, and its
        interference is measured in the other half.
        """
        found = cls.of(run.channel_overlaps, layout, idle_shares)
        if run.overlaps_by_half is None or not found.worst:
            return found
        halves = np.nan_to_num(_shares_of_airtime(run.overlaps_by_half, layout, idle_shares))
        picked = halves[::-1].argmax(axis=2, keepdims=True)
        worsts = np.take_along_axis(halves, picked, axis=2).mean(axis=(0, 2))
        mean = min(float(worsts.mean()), 1.0)
        interval = interval_of(worsts, mean, 1.0)
        return cls(found.shares, interval, mean) if interval[0] > found.worst else found

    @property
    def worst(self) -> float | None:
        """The share of airtime that suffers interference, for the primary user affected most.

        Channels whose busy time is unknown are left out. The result is None if only those channels
        had interference.
        """
        highest = self.worst_of_a_run or max(filter(None, self.shares), default=0.0)
        return None if not highest and None in self.shares else highest

    @property
    def worst_channel(self) -> int | None:
        """The channel with the most interference. None if no channel is known to have any."""
        return self.shares.index(max(filter(None, self.shares))) if self.worst else None

    def holds(self, limit: float | None) -> bool | None:
        """Check whether the interference on every channel is at most `limit`.

        Return None if there is no limit, or if the answer depends on a channel whose interference
        is unknown.
        """
        if limit is None:
            return None
        if (self.worst or 0) > limit:
            return False
        return None if None in self.shares else True

    def as_figures(self) -> dict[str, Any]:
        """Return result fields for the worst channel, its interference and confidence interval."""
        return {
            "worst_interference": self.worst,
            "worst_channel": self.worst_channel,
            "worst_interference_interval": self.interval,
        }

    def as_all_figures(self, limit: float | None) -> dict[str, Any]:
        """Return all the result fields about interference.

        They are the fields for the worst channel, the interference on each channel, the given
        `limit`, and whether that limit is met.
        """
        return self.as_figures() | {
            "channel_interference": self.shares,
            "max_interference": limit,
            "holds_limit": self.holds(limit),
        }


def _shares_of_airtime(
    overlaps: Floats, layout: SlotLayout, idle_shares: Sequence[float]
) -> Floats:
    """Convert collisions per slot into the share of each primary user's airtime that is affected.

    In `overlaps`, the collisions are weighted by their length, and the channels are on the last
    axis. The result is NaN for a channel that had interference, but whose busy time is unknown.
    """
    airtimes = 1 - np.array(idle_shares if len(idle_shares) else np.ones(overlaps.shape[-1]))
    unknown = np.where(overlaps > 0, np.nan, 1)
    return np.asarray(overlaps * layout.data_share / np.where(airtimes > 0, airtimes, unknown))
