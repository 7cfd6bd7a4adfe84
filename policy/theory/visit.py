"""The outcomes of one slot on the sensed channel, as 2 x 2 matrices.

Entry (i, j) is the probability that the outcome happens and the next slot begins in state j, given
that this slot began in state i. State 0 is busy. For an unslotted channel with mean idle time I:

    P(t)                                          the transition matrix over a time t
    K(t) = diag(0, exp(-t / I))                   the channel is idle for the whole time t
    S = (1 - pfa) K(sense) + pmd (P(sense) - K(sense))
    sent = S P(slot - sense)
    clear = S P(gap) K(send) P(rest)
"""

import math
from typing import NamedTuple

import numpy as np

from policy.band import PacketLoss
from policy.model import GilbertElliott, SensingErrors
from policy.protocol import Floats
from policy.unslotted import UnslottedChannel


class Visit(NamedTuple):
    """The 2 x 2 probability matrix of each outcome of a slot, on the channel that is sensed."""

    any_outcome: Floats
    """The channel's transition matrix over one slot, whatever the outcome."""
    sent: Floats
    """The matrix of the outcome "the channel was sensed idle, so the radio transmitted"."""
    clear: Floats
    """The matrix of the outcome "sensed idle, and really idle for the whole transmit time"."""
    overlap: Floats
    """The matrix that gives the expected length of a collision with the primary user.

    It is the probability of transmitting (`sent`), times the expected share of the transmit time in
    which the channel is busy. Only the sums of its rows are meaningful.
    """

    @property
    def collided(self) -> Floats:
        """The matrix of the outcome "sensed idle, but busy during some of the transmit time"."""
        return self.sent - self.clear

    def delivered(self, loss: PacketLoss) -> Floats:
        """Return the matrix for the outcome that the slot's packet was delivered."""
        return (1 - loss.on_idle) * self.clear + (1 - loss.over_primary) * self.collided


def visit_to(channel: GilbertElliott, errors: SensingErrors) -> Visit:
    """Compute the outcome matrices for a slotted or unslotted channel."""
    if isinstance(channel, UnslottedChannel):
        return _unslotted_visit(channel, errors)
    step = _matrix(channel)
    missed = np.diag([errors.pmd, 0]) @ step
    clear = np.diag([0, 1 - errors.pfa]) @ step
    return Visit(step, missed + clear, clear, missed)


def _unslotted_visit(channel: UnslottedChannel, errors: SensingErrors) -> Visit:
    def steps(time_ms: float) -> Floats:
        return _matrix(channel.seen_every(time_ms))

    def unbroken(time_ms: float) -> Floats:
        return np.diag([0, channel.stays_idle(time_ms)])

    layout = channel.layout
    truly_idle = unbroken(layout.sense_ms)
    sensed_idle = (1 - errors.pfa) * truly_idle + errors.pmd * (steps(layout.sense_ms) - truly_idle)
    ready = sensed_idle @ steps(layout.gap_ms)
    return Visit(
        any_outcome=steps(layout.slot_ms),
        sent=sensed_idle @ steps(layout.slot_ms - layout.sense_ms),
        clear=ready @ unbroken(layout.send_ms) @ steps(layout.slot_ms - layout.used_ms),
        overlap=ready @ np.diag(_busy_shares(channel)),
    )


def _busy_shares(channel: UnslottedChannel) -> tuple[float, float]:
    """Return the expected share of the transmit time in which the channel is busy.

    There are two values: for a channel that starts busy, and for one that starts idle.
    """
    memories = channel.layout.send_ms / channel.memory_ms
    remembered = -math.expm1(-memories) / memories if memories else 1.0
    from_idle = (1 - channel.idle_share) * (1 - remembered)
    return from_idle + remembered, from_idle


def _matrix(channel: GilbertElliott) -> Floats:
    return np.array([[1 - channel.p01, channel.p01], [1 - channel.p11, channel.p11]])
