"""A simulated band with its secondary users and perhaps a jammer, a slot at a time.

The rules of a slot, in order:

1. A channel is free if neither its primary user nor the jammer occupies it.
2. Each user senses with a detector of its own, and sends wherever it senses idle. All sense at the
   same moment, so none can hear that another is about to send.
3. A packet is acknowledged if it was alone on a free channel, and no jammer reacted to it.

If primary users ignore the slots, a channel is idle to the detector if it is so throughout sensing,
and free for a packet if it is idle throughout sending.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policy.cycles import Cycles
from policy.errors import ModelError
from policy.estimation import fit_trace
from policy.jammers import Jammer, JammerKind, jammer_named
from policy.model import check_probability, correlation_of
from policy.protocol import Choices, Flags, Floats, Setup
from policy.slot_states import ModelOrTrace, is_one_air, is_timed, states_of


@dataclass(frozen=True)
class PacketLoss:
    """The shares of packets that are lost, though no other user and no jammer was in their way."""

    on_idle: float = 0.0
    over_primary: float = 1.0
    """After a missed detection. A real packet can survive a weak primary user."""

    def __post_init__(self) -> None:
        check_probability("on_idle", self.on_idle)
        check_probability("over_primary", self.over_primary)


IDEAL_LINK = PacketLoss()
_CELLS_FORESEEN = 2**14


class PlayedSlot(NamedTuple):
    """What became of each choice in a slot. A user may learn only the first two.

    The others are None where they cannot happen.
    """

    sensed_idle: Flags
    delivered: Flags
    hit_primary: Flags | None
    """A packet was sent on a channel that its primary user held."""
    hit_user: Flags | None
    """A packet was sent on the same channel as another user's."""
    jammed: Flags | None
    """The primary user left the channel idle, and the jammer took it."""
    overlap: Floats | None
    """The share of a packet's time for which the primary user was on, where that may be a part."""


class SimulatedBand:
    """Applies those rules to many replicas.

    The air and the detectors each draw from a generator of their own, so that with the same seed
    every policy meets the same air.
    """

    def __init__(
        self,
        setup: Setup,
        traffic: ModelOrTrace,
        replicas: int,
        air_rng: np.random.Generator,
        detector_rng: np.random.Generator,
        jammer: JammerKind | None = None,
        loss: PacketLoss = IDEAL_LINK,
    ) -> None:
        self._states = states_of(traffic, replicas, air_rng)
        self._is_one_air = is_one_air(traffic)
        self._is_timed = is_timed(traffic)
        if jammer and self._is_timed:
            raise ModelError("A jammer keeps to the slots, and so needs primary users who do.")
        self._shape = replicas, setup.channels
        self._row_starts = setup.channels * np.arange(replicas)[:, None]
        self._sensed = setup.sensed
        self._pfa = setup.errors.pfa
        self._pmd = setup.errors.pmd
        self._rng = detector_rng
        self._loss = None if loss == IDEAL_LINK else loss
        self._jammer = _jammer_for(jammer, traffic, *self._shape) if jammer else None

    def step(self, chosen: Choices) -> PlayedSlot:
        """Play one slot. `chosen` has a row for each replica, with all its users' channels."""
        air = next(self._states)
        met = air.take(chosen if self._is_one_air else self._row_starts + chosen)
        idle, free, sent = self._sense(met, met.shape)

        jammed = None
        if self._jammer:
            sent, jammed = self._jam(self._jammer, air, chosen, sent)
        delivered = free if sent is free else sent & free
        if self._loss:
            lost = np.where(free, self._loss.on_idle, self._loss.over_primary)
            delivered = sent & (self._rng.random(idle.shape) >= lost)
        if jammed is not None:
            delivered = delivered & ~jammed
            jammed = jammed & idle

        hit_user = None
        if chosen.shape[1] > self._sensed:
            places = self._row_starts + chosen
            hit_user = sent & (self._senders(places, sent).take(places) > 1)
            delivered = delivered & ~hit_user
        hit_primary, overlap = self._harm(met, free, sent)
        return PlayedSlot(sent, delivered, hit_primary, hit_user, jammed, overlap)

    @property
    def is_foreseeable(self) -> bool:
        """Whether a lone user's outcomes are settled before it chooses, as `foresee` needs."""
        return self._shape[0] == self._sensed == 1 and not (self._jammer or self._loss)

    def foresee(self, most_slots: int) -> PlayedSlot:
        """Play the next slots (rows) as a lone user would meet them on each channel (columns).

        It is what `step` would give, without numpy's cost for a call in every slot.
        """
        fitting = max(1, _CELLS_FORESEEN // self._shape[1])
        air = self._states.next_slots(min(most_slots, fitting))
        met = air.reshape(len(air), -1)
        _, free, sent = self._sense(met, (len(met), 1))
        hit_primary, overlap = self._harm(met, free, sent)
        return PlayedSlot(sent, sent & free, hit_primary, None, None, overlap)

    def _sense(self, met: NDArray[Any], draws: tuple[int, ...]) -> tuple[Flags, Flags, Flags]:
        """Find what is idle while it is sensed, what is free for a packet, and what reads idle."""
        idle, free = (met["idle"], met["overlap"] <= 0) if self._is_timed else (met, met)
        if not (self._pfa or self._pmd):
            return idle, free, idle
        chances = self._rng.random(draws)
        return idle, free, (idle & (chances >= self._pfa)) | (~idle & (chances < self._pmd))

    def _harm(
        self, met: NDArray[Any], free: Flags, sent: Flags
    ) -> tuple[Flags | None, Floats | None]:
        """Find which packets hit a primary user, and for what share of their time."""
        hit_primary = sent & ~free if self._pmd or self._is_timed else None
        return hit_primary, sent * met["overlap"] if self._is_timed else None

    def _jam(
        self, jammer: Jammer, air: Flags, chosen: Choices, reads_idle: Flags
    ) -> tuple[Flags, Flags]:
        """Find who still sends, and who is jammed. A jammer is so strong that none misses it."""
        places = self._row_starts + chosen
        occupied = jammer.occupy().take(places)
        sent = reads_idle & ~occupied
        primary = ~air.reshape(-1, self._shape[1])
        reaction = jammer.react(primary, self._senders(places, sent) > 0)
        return sent, occupied | (sent & reaction.take(places))

    def _senders(self, places: Choices, sent: Flags) -> Choices:
        """Count the packets on each channel of each replica."""
        replicas, channels = self._shape
        return np.bincount(places[sent], minlength=replicas * channels).reshape(self._shape)


def _jammer_for(kind: JammerKind, traffic: ModelOrTrace, replicas: int, channels: int) -> Jammer:
    """Make a jammer that knows the air's true correlation."""
    assert not isinstance(traffic, Cycles)  # Those ignore the slots.
    if isinstance(traffic, np.ndarray):
        traffic = fit_trace(traffic.reshape(len(traffic), -1))
    return jammer_named(kind, channels, replicas, correlation_of(traffic))
