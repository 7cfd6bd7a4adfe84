"""Summarise a survey's channels: how much of the band is in use, where, and which are best."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

ALWAYS_IDLE = 0.99
# A channel with a lower idle share is in use. False alarms alone do not lower it so far.
_IN_USE = 0.95
_WORTH_A_VISIT = 0.1  # A share of the best channel's idle share.
_MOST_TO_HOP_AMONG = 32  # More channels give no measurable gain, and take longer to calibrate.
_SHOWN = 5

Shares = Sequence[float | None]
"""For each channel, the share of the time that it is idle, or None if that is not known."""


@dataclass(frozen=True)
class BusyRange:
    """A range of neighbouring channels that are all in use."""

    first: int
    """The number of the channel with the lowest frequency in the range."""
    last: int
    """The number of the channel with the highest frequency in the range."""
    busy_share: float
    """The share of the time that the range's channels are busy, on average."""


@dataclass(frozen=True)
class BandUse:
    """A short summary of how a band is used."""

    busy_share: float
    """The share of the time that a channel is busy, averaged over the channels.

    Only the channels whose idle share could be measured reliably are included.
    """
    channels_in_use: int
    """The number of channels that are busy for over 5% of the time."""
    channels_known: int
    """The number of channels whose idle share is known reliably."""
    busiest: list[BusyRange]
    """Up to five ranges of neighbouring channels that are in use.

    The first range is the one with the most busy time, added up over its channels.
    """
    best: list[int]
    """The numbers of up to five channels with the highest idle shares, the best first."""

    @classmethod
    def of(cls, shares: Shares, frequencies_hz: Sequence[float] | None) -> "BandUse | None":
        """Summarise a band. Return None if no channel's idle share is known."""
        if not (known := [share for share in shares if share is not None]):
            return None
        ranges = sorted(_busy_ranges(shares, frequencies_hz), key=lambda each: -each[0])
        shown = min(_SHOWN, (len(known) + 1) // 2)
        return cls(
            busy_share=1 - fmean(known),
            channels_in_use=sum(share < _IN_USE for share in known),
            channels_known=len(known),
            busiest=[busy_range for _, busy_range in ranges[:shown]],
            best=[c for c in best_first(shares, frequencies_hz)[:shown] if shares[c]],
        )


def best_first(shares: Shares, frequencies_hz: Sequence[float] | None) -> list[int]:
    """Return the channels' numbers, starting with the channel that is idle most often.

    A channel whose idle share is not known is left out.

    Ties are broken in favour of channels that are far from any signal. The middle channel of each
    quiet range comes first. The other channels follow, the farthest first, by their distance from
    the nearest busy channel, unknown channel or edge of the band.
    """
    places = np.array(frequencies_hz or range(len(shares)), dtype=np.float64)
    is_taken = np.array([share is None or share < _IN_USE for share in shares])
    taken = np.sort([places.min(), *places[is_taken], places.max()])
    above = np.searchsorted(taken, places).clip(1, len(taken) - 1)
    room = np.minimum(places - taken[above - 1], taken[above] - places)
    known = {channel: share for channel, share in enumerate(shares) if share is not None}
    roomiest_first = sorted(known, key=lambda channel: -room[channel])
    middles = set({above[channel]: channel for channel in reversed(roomiest_first)}.values())
    return sorted(roomiest_first, key=lambda c: (-round(known[c], 3), c not in middles))


def worth_hopping_among(
    shares: Shares, frequencies_hz: Sequence[float] | None, fewest: int
) -> list[int]:
    """Choose the channels that are idle often enough for a radio to hop among them.

    If fewer than `fewest` channels qualify, return all the channels.

    If any channel is in use, one such channel is always included. Without a signal, a run could not
    confirm that its radio receives, or that the power on the other channels is only noise.
    """
    ranked = [(channel, shares[channel] or 0) for channel in best_first(shares, frequencies_hz)]
    good = [c for c, share in ranked if share > _WORTH_A_VISIT * ranked[0][1]][:_MOST_TO_HOP_AMONG]
    if len(good) < fewest:
        return list(range(len(shares)))
    in_use = [channel for channel, share in ranked if share < _IN_USE]
    if in_use and in_use[0] not in good:
        good = [*good[: _MOST_TO_HOP_AMONG - 1], in_use[0]]
    return sorted(good)


def _busy_ranges(
    shares: Shares, frequencies_hz: Sequence[float] | None
) -> Iterator[tuple[float, BusyRange]]:
    """Yield each range of neighbouring channels in use, with the sum of their busy shares.

    If the frequencies are not known, each channel in use is a range of its own.
    """
    order = np.argsort(frequencies_hz or range(len(shares)), kind="stable")
    busy = np.array([0 if share is None else 1 - share for share in shares])[order]
    steps_hz = np.diff(np.sort(frequencies_hz)) if frequencies_hz else np.zeros(len(shares) - 1)
    is_in_use = busy > 1 - _IN_USE + 1e-9
    are_joined = (
        is_in_use[1:]
        & is_in_use[:-1]
        & (steps_hz < 1.5 * np.median(steps_hz if len(steps_hz) else 0))
    )
    for run in np.split(np.arange(len(shares)), np.flatnonzero(~are_joined) + 1):
        if is_in_use[run[0]]:
            first, last = order[run[[0, -1]]].tolist()
            yield float(busy[run].sum()), BusyRange(first, last, float(busy[run].mean()))
