"""The harm to each channel's primary user, and to the one who is hit worst.

The band's mean, `figures.interference`, shrinks with every channel that the radio leaves alone. So
it says nothing of any one user, and a limit on interference is held against the worst.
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
    """The share of each primary user's airtime that is hit."""

    shares: tuple[float | None, ...]
    """None for a channel that was hit, but whose busy time is not known."""
    interval: tuple[float, float] | None = None
    """The 99% interval of the `worst`. None if that is exact, or if nobody was hit."""
    worst_of_a_run: float | None = None
    """The mean of each replica's own worst, if replicas differ in whom they hit. It then stands."""

    @classmethod
    def of(
        cls, overlaps: ArrayLike, layout: SlotLayout, idle_shares: Sequence[float]
    ) -> "ChannelInterference":
        """Work it out from each channel's overlap, as `figures.interference` defines that.

        Several rows of `overlaps` are independent measurements. An idle share of 1 or NaN, or a
        missing one, says that the channel's busy time is not known.

        >>> ChannelInterference.of([0.1, 0], SlotLayout(10, send_ms=5), [0.75, 0.5]).shares
        (0.2, 0.0)
        """
        rows = _shares_of_airtime(np.atleast_2d(overlaps), layout, idle_shares)
        means = rows.mean(axis=0).clip(max=1)
        shares = tuple(None if math.isnan(mean) else mean for mean in means.tolist())
        is_hit = means > 0
        if len(rows) < 2 or not is_hit.any():
            return cls(shares)
        # Any channel that was hit may be the worst, so they share the 1% between them.
        errors = rows[:, is_hit].std(axis=0, ddof=1) / math.sqrt(len(rows))
        half_widths = stdtrit(len(rows) - 1, 1 - 0.005 / is_hit.sum()) * errors
        low, high = (float(np.max(means[is_hit] + side * half_widths)) for side in (-1, 1))
        return cls(shares, (max(low, 0.0), min(high, 1.0)))

    @classmethod
    def of_simulation(
        cls, run: Simulation, layout: SlotLayout, idle_shares: Sequence[float]
    ) -> "ChannelInterference":
        """Work it out from a simulation, in which each replica may settle on another channel.

        A channel's mean over the replicas would hide that. But the highest of a replica's channels
        is partly luck. So it is picked in half of the replica's slots, and measured in the others.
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
        """The highest share that is known. None if only channels of unknown airtime were hit."""
        highest = self.worst_of_a_run or max(filter(None, self.shares), default=0.0)
        return None if not highest and None in self.shares else highest

    @property
    def worst_channel(self) -> int | None:
        """The channel with the highest share. None if nobody is known to have been hit."""
        return self.shares.index(max(filter(None, self.shares))) if self.worst else None

    def holds(self, limit: float | None) -> bool | None:
        """Tell whether every channel is within a limit. None if there is none, or no telling."""
        if limit is None:
            return None
        if (self.worst or 0) > limit:
            return False
        return None if None in self.shares else True

    def as_figures(self) -> dict[str, Any]:
        """Give the worst by the names that it has in every result."""
        return {
            "worst_interference": self.worst,
            "worst_channel": self.worst_channel,
            "worst_interference_interval": self.interval,
        }

    def as_all_figures(self, limit: float | None) -> dict[str, Any]:
        """Give each channel's share too, and whether they hold a limit."""
        return self.as_figures() | {
            "channel_interference": self.shares,
            "max_interference": limit,
            "holds_limit": self.holds(limit),
        }


def _shares_of_airtime(
    overlaps: Floats, layout: SlotLayout, idle_shares: Sequence[float]
) -> Floats:
    """Convert overlaps, with channels on the last axis. NaN is a hit on unknown airtime."""
    airtimes = 1 - np.array(idle_shares if len(idle_shares) else np.ones(overlaps.shape[-1]))
    unknown = np.where(overlaps > 0, np.nan, 1)
    return np.asarray(overlaps * layout.data_share / np.where(airtimes > 0, airtimes, unknown))
