"""Primary users who switch at any instant, and the times within a slot that then matter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from policy.errors import ModelError
from policy.model import GilbertElliott

SHORTEST_MEAN_MS, LONGEST_MEAN_MS = 1e-3, 1e9


@dataclass(frozen=True)
class SlotLayout:
    """A slot senses, waits, and sends. The rest of it, if any, is unused."""

    slot_ms: float
    sense_ms: float = 0.0
    send_ms: float = 0.0
    gap_ms: float = 0.0
    """Between the end of sensing and the start of sending."""

    def __post_init__(self) -> None:
        if not (self.slot_ms > 0 and min(self.sense_ms, self.send_ms, self.gap_ms) >= 0):
            raise ModelError(f"{self} has a negative time, or no length.")

    @property
    def send_from_ms(self) -> float:
        """When sending begins, counted from the start of sensing."""
        return self.sense_ms + self.gap_ms

    @property
    def used_ms(self) -> float:
        """When sending ends."""
        return self.send_from_ms + self.send_ms

    @property
    def data_share(self) -> float:
        """The share of the slot that carries data, if it succeeds."""
        return self.send_ms / self.slot_ms

    def check_fits(self) -> None:
        """Refuse times that add up to more than the slot."""
        if self.used_ms > self.slot_ms * (1 + 1e-6):
            gap = f", a gap of {self.gap_ms:g} ms" if self.gap_ms else ""
            raise ModelError(
                f"Sensing for {self.sense_ms:g} ms{gap} and sending for {self.send_ms:g} ms do not "
                f"fit in a slot of {self.slot_ms:g} ms. Lengthen the slot, send for less of it, or "
                "sense fewer samples."
            )


@dataclass(frozen=True)
class UnslottedChannel(GilbertElliott):
    """A channel whose idle and busy times are exponential, as a radio with `layout` meets it.

    From the start of one slot to that of the next it is a Gilbert-Elliott channel. `of` makes one.

    Examples:
        >>> channel = UnslottedChannel.of(40, 40, SlotLayout(slot_ms=10, send_ms=10))
        >>> round(channel.p01, 4), round(channel.p11, 4), round(channel.survival, 4)
        (0.1967, 0.8033, 0.7788)
    """

    mean_idle_ms: float
    mean_busy_ms: float
    layout: SlotLayout

    @classmethod
    def of(cls, mean_idle_ms: float, mean_busy_ms: float, layout: SlotLayout) -> Self:
        """Make the channel that has these mean times."""
        if not (0 < mean_idle_ms < math.inf and 0 < mean_busy_ms < math.inf):
            raise ModelError(f"The mean times are {mean_idle_ms} and {mean_busy_ms}; give over 0.")
        chain = _seen_every(layout.slot_ms, mean_idle_ms, mean_busy_ms)
        return cls(chain.p01, chain.p11, mean_idle_ms, mean_busy_ms, layout)

    @property
    def idle_share(self) -> float:
        """The share of all time in which it is idle."""
        return self.mean_idle_ms / (self.mean_idle_ms + self.mean_busy_ms)

    @property
    def memory_ms(self) -> float:
        """The time in which its memory of a state falls by a factor e."""
        return 1 / (1 / self.mean_idle_ms + 1 / self.mean_busy_ms)

    @property
    def survival(self) -> float:
        """The chance that it is idle throughout sending, if it was idle as sensing ended."""
        return self.seen_every(self.layout.gap_ms).p11 * self.stays_idle(self.layout.send_ms)

    def stays_idle(self, time_ms: float) -> float:
        """Give the chance that it has no break for so long, if it is idle now."""
        return math.exp(-time_ms / self.mean_idle_ms)

    def seen_every(self, time_ms: float) -> GilbertElliott:
        """Give the chain of its states at instants so far apart."""
        return _seen_every(time_ms, self.mean_idle_ms, self.mean_busy_ms)

    def as_sensed(self) -> GilbertElliott:
        """Give the chain of a perfect detector's decisions, which are idle only with no break."""
        unbroken = self.stays_idle(self.layout.sense_ms)
        share = self.idle_share * unbroken
        p11 = self.seen_every(self.layout.slot_ms - self.layout.sense_ms).p11 * unbroken
        return GilbertElliott(min(share * (1 - p11) / (1 - share), 1), p11)

    def with_layout(self, layout: SlotLayout) -> Self:
        """Make the same channel, as a radio with another layout meets it."""
        return self.of(self.mean_idle_ms, self.mean_busy_ms, layout)


def unslotted_among(channels: Sequence[GilbertElliott]) -> list[UnslottedChannel]:
    """Give the channels if they are unslotted, and nothing if they keep to the slots."""
    found = [channel for channel in channels if isinstance(channel, UnslottedChannel)]
    if found and (len(found) < len(channels) or len({each.layout for each in found}) > 1):
        raise ModelError("If one channel is unslotted, all must be, and with the same layout.")
    return found


def slotted(channel: GilbertElliott) -> GilbertElliott:
    """Make the channel that has the same states as slots begin, and switches only then."""
    return GilbertElliott(channel.p01, channel.p11)


def fit_unslotted(
    idle_share: float, survival: float, watched_ms: float, layout: SlotLayout
) -> UnslottedChannel:
    """Find the mean times, to four digits, from what a radio with this layout measured.

    It found `idle_share` of its looks idle, and `survival` of those stayed so for `watched_ms`.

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
    """With w the idle share and x = exp(-t / I - t / B): p01 = w (1 - x), and p11 = p01 + x."""
    forgotten = -math.expm1(-max(time_ms, 0) * (1 / mean_idle_ms + 1 / mean_busy_ms))
    p01 = forgotten * mean_idle_ms / (mean_idle_ms + mean_busy_ms)
    return GilbertElliott(p01, min(p01 + (1 - forgotten), 1))
