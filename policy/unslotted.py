"""Unslotted primary users, which change state at any instant, and the timing within a slot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from policy.errors import ModelError
from policy.model import GilbertElliott

SHORTEST_MEAN_MS, LONGEST_MEAN_MS = 1e-3, 1e9


@dataclass(frozen=True)
class SlotLayout:
    """The timing of a slot: the radio senses, waits, and then transmits.

    Any time left is unused.
    """

    slot_ms: float
    """The length of the slot, in milliseconds."""
    sense_ms: float = 0.0
    """The sensing time at the start of the slot, in milliseconds."""
    send_ms: float = 0.0
    """The transmit time, in milliseconds."""
    gap_ms: float = 0.0
    """The time from the end of sensing to the start of transmission, in milliseconds."""

    def __post_init__(self) -> None:
        if not (self.slot_ms > 0 and min(self.sense_ms, self.send_ms, self.gap_ms) >= 0):
            raise ModelError(
                f"{self} is invalid. The slot must be longer than 0 ms, and no time may be "
                "negative."
            )

    @property
    def send_from_ms(self) -> float:
        """The time from the start of the slot to the start of transmission, in milliseconds."""
        return self.sense_ms + self.gap_ms

    @property
    def used_ms(self) -> float:
        """The time from the start of the slot to the end of transmission, in milliseconds."""
        return self.send_from_ms + self.send_ms

    @property
    def data_share(self) -> float:
        """The transmit time divided by the slot length: the share of a slot that can carry data."""
        return self.send_ms / self.slot_ms

    def check_fits(self) -> None:
        """Raise a `ModelError` if sensing, gap and transmission together exceed the slot."""
        if self.used_ms > self.slot_ms * (1 + 1e-6):
            gap = f", a gap of {self.gap_ms:g} ms" if self.gap_ms else ""
            raise ModelError(
                f"Sensing for {self.sense_ms:g} ms{gap} and transmitting for {self.send_ms:g} ms "
                f"do not fit in a slot of {self.slot_ms:g} ms. Lengthen the slot, shorten the "
                "transmit time, or sense fewer samples."
            )


@dataclass(frozen=True)
class UnslottedChannel(GilbertElliott):
    """A channel with exponentially distributed idle and busy times, and a radio's slot layout.

    Its states at the starts of successive slots form a Gilbert-Elliott chain. Create one with
    `UnslottedChannel.of`.

    Examples:
        >>> channel = UnslottedChannel.of(40, 40, SlotLayout(slot_ms=10, send_ms=10))
        >>> round(channel.p01, 4), round(channel.p11, 4), round(channel.survival, 4)
        (0.1967, 0.8033, 0.7788)
    """

    mean_idle_ms: float
    """The mean length of an idle period, in milliseconds."""
    mean_busy_ms: float
    """The mean length of a busy period, in milliseconds."""
    layout: SlotLayout
    """When the radio senses and transmits within each slot."""

    @classmethod
    def of(cls, mean_idle_ms: float, mean_busy_ms: float, layout: SlotLayout) -> Self:
        """Create a channel from its mean idle and busy times. This computes p01 and p11."""
        if not (0 < mean_idle_ms < math.inf and 0 < mean_busy_ms < math.inf):
            raise ModelError(
                f"The mean idle time is {mean_idle_ms} ms and the mean busy time is "
                f"{mean_busy_ms} ms. Both must be finite and greater than 0."
            )
        chain = _seen_every(layout.slot_ms, mean_idle_ms, mean_busy_ms)
        return cls(chain.p01, chain.p11, mean_idle_ms, mean_busy_ms, layout)

    @property
    def idle_share(self) -> float:
        """The share of all time in which the channel is idle."""
        return self.mean_idle_ms / (self.mean_idle_ms + self.mean_busy_ms)

    @property
    def memory_ms(self) -> float:
        """The time in ms over which the correlation of the channel's state falls by a factor e."""
        return 1 / (1 / self.mean_idle_ms + 1 / self.mean_busy_ms)

    @property
    def survival(self) -> float:
        """The probability that the channel is idle for the whole transmit time.

        This is conditional on the channel being idle at the end of the sensing time.
        """
        return self.seen_every(self.layout.gap_ms).p11 * self.stays_idle(self.layout.send_ms)

    def stays_idle(self, time_ms: float) -> float:
        """Return the probability that an idle channel stays idle for the next `time_ms`."""
        return math.exp(-time_ms / self.mean_idle_ms)

    def seen_every(self, time_ms: float) -> GilbertElliott:
        """Return the Markov chain of the channel's states at instants `time_ms` apart."""
        return _seen_every(time_ms, self.mean_idle_ms, self.mean_busy_ms)

    def as_sensed(self) -> GilbertElliott:
        """Return the Markov chain of a perfect detector's decisions.

        Such a detector decides "idle" only if the channel is idle for the whole sensing time.
        """
        unbroken = self.stays_idle(self.layout.sense_ms)
        share = self.idle_share * unbroken
        p11 = self.seen_every(self.layout.slot_ms - self.layout.sense_ms).p11 * unbroken
        return GilbertElliott(min(share * (1 - p11) / (1 - share), 1), p11)

    def with_layout(self, layout: SlotLayout) -> Self:
        """Return a channel with the same mean times, for a radio with another slot layout."""
        return self.of(self.mean_idle_ms, self.mean_busy_ms, layout)


def unslotted_among(channels: Sequence[GilbertElliott]) -> list[UnslottedChannel]:
    """Return the channels if they are unslotted, or an empty list if they are slotted."""
    found = [channel for channel in channels if isinstance(channel, UnslottedChannel)]
    if found and (len(found) < len(channels) or len({each.layout for each in found}) > 1):
        raise ModelError(
            "If one channel is unslotted, all channels must be unslotted and have the same slot "
            "layout."
        )
    return found


def slotted(channel: GilbertElliott) -> GilbertElliott:
    """Return a slotted channel with the same p01 and p11. It changes state only between slots."""
    return GilbertElliott(channel.p01, channel.p11)


def fit_unslotted(
    idle_share: float, survival: float, watched_ms: float, layout: SlotLayout
) -> UnslottedChannel:
    """Estimate a channel's mean idle and busy times from a radio's measurements.

    `idle_share` is the share of the radio's decisions that were "idle". `survival` is the share of
    the "idle" decisions after which the channel stayed idle for `watched_ms` milliseconds. The
    times are rounded to four significant digits.

    >>> fitted = fit_unslotted(0.5, math.exp(-0.25), 10, SlotLayout(10))
    >>> fitted.mean_idle_ms, fitted.mean_busy_ms
    (40.0, 40.0)
    """
    decay = -math.log(max(survival, 1e-9))
    mean_idle_ms = _rounded(watched_ms / decay if decay else math.inf)
    share = min(idle_share * math.exp(min(layout.sense_ms / mean_idle_ms, 20)), 1)
    mean_busy_ms = _rounded(mean_idle_ms * (1 - share) / share if share else math.inf)
    return UnslottedChannel.of(mean_idle_ms, mean_busy_ms, layout)


def _rounded(mean_ms: float) -> float:
    return float(f"{min(max(mean_ms, SHORTEST_MEAN_MS), LONGEST_MEAN_MS):.4g}")


def _seen_every(time_ms: float, mean_idle_ms: float, mean_busy_ms: float) -> GilbertElliott:
    """Return the Markov chain of a channel's states at instants `time_ms` apart.

    With mean idle and busy times I and B, idle share w and x = exp(-t / I - t / B), it has p01 = w
    (1 - x) and p11 = p01 + x.
    """
    forgotten = -math.expm1(-max(time_ms, 0) * (1 / mean_idle_ms + 1 / mean_busy_ms))
    p01 = forgotten * mean_idle_ms / (mean_idle_ms + mean_busy_ms)
    return GilbertElliott(p01, min(p01 + (1 - forgotten), 1))
