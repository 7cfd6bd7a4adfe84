"""Simulate a band with its secondary users and an optional jammer, one slot at a time.

These rules apply in each slot, in this order:

1. A channel is free if neither its primary user nor the jammer occupies it.
2. Each secondary user senses with its own detector, and transmits on each channel that it senses
   idle. All sense at the same moment, so none can detect that another is about to transmit.
3. A packet is acknowledged if it was alone on a free channel, and no jammer reacted to it.

With unslotted primary users, a channel is idle for the detector if it is idle for the whole sensing
time. It is free for a packet if it is idle for the whole transmit time.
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
    """The probabilities that a packet is lost, on an idle channel and on a busy channel.

    Losses that are caused by other secondary users or by a jammer are simulated separately.
    """

    on_idle: float = 0.0
    """The share of the packets transmitted on an idle channel that are lost."""
    over_primary: float = 1.0
    """The share of the packets that are lost when the primary user is transmitting too.

    This happens after a missed detection, for example. A real packet can survive a weak primary
    user.
    """

    def __post_init__(self) -> None:
        check_probability("on_idle", self.on_idle)
        check_probability("over_primary", self.over_primary)


IDEAL_LINK = PacketLoss()
_CELLS_FORESEEN = 2**14


class PlayedSlot(NamedTuple):
    """The outcome of one simulated slot, for each channel that was chosen.

    A policy may be given only `sensed_idle` and `delivered`. The other fields are ground truth.
    Each of those is None if the simulation cannot produce it: for example, `jammed` is None if
    there is no jammer.
    """

    sensed_idle: Flags
    """The detector decided that the channel was idle, so a packet was transmitted."""
    delivered: Flags
    """The packet was delivered."""
    hit_primary: Flags | None
    """A packet was transmitted while the channel's primary user was active."""
    hit_user: Flags | None
    """A packet was transmitted on the same channel as another secondary user's packet."""
    jammed: Flags | None
    """The primary user left the channel idle, but the jammer jammed it."""
    overlap: Floats | None
    """The share of the transmit time in which the primary user was active.

    It is None with slotted traffic.
    """


class SimulatedBand:
    """Simulates sensing, transmission and jamming slot by slot, in many replicas at once.

    The traffic and the detectors use separate random generators, so with the same seed every policy
    is tested on the same traffic.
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
            raise ModelError(
                "A jammer works only with slotted primary users. Remove the jammer, or use "
                "slotted traffic."
            )
        self._shape = replicas, setup.channels
        self._row_starts = setup.channels * np.arange(replicas)[:, None]
        self._sensed = setup.sensed
        self._pfa = setup.errors.pfa
        self._pmd = setup.errors.pmd
        self._rng = detector_rng
        self._loss = None if loss == IDEAL_LINK else loss
        self._jammer = _jammer_for(jammer, traffic, *self._shape) if jammer else None

    def step(self, chosen: Choices) -> PlayedSlot:
        """Simulate one slot.

        Each row of `chosen` has the channels of all secondary users in one replica.
        """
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
        """Whether `foresee` can compute the outcomes of future slots before channels are chosen.

        No outcome may depend on an earlier choice of channel. That needs one replica, one sensed
        channel per slot, no jammer and no packet loss.
        """
        return self._shape[0] == self._sensed == 1 and not (self._jammer or self._loss)

    def foresee(self, most_slots: int) -> PlayedSlot:
        """Return the outcome that each channel would give in each of the next slots, if chosen.

        Rows are slots and columns are channels. The outcomes are the same as from `step`, but this
        avoids the cost of numpy calls in every slot.
        """
        fitting = max(1, _CELLS_FORESEEN // self._shape[1])
        air = self._states.next_slots(min(most_slots, fitting))
        met = air.reshape(len(air), -1)
        _, free, sent = self._sense(met, (len(met), 1))
        hit_primary, overlap = self._harm(met, free, sent)
        return PlayedSlot(sent, sent & free, hit_primary, None, None, overlap)

    def _sense(self, met: NDArray[Any], draws: tuple[int, ...]) -> tuple[Flags, Flags, Flags]:
        """Simulate the detector, and return three boolean arrays.

        They show whether each channel was really idle in the sensing time, whether it was really
        idle in the transmit time, and whether the detector decided that it was idle.
        """
        idle, free = (met["idle"], met["overlap"] <= 0) if self._is_timed else (met, met)
        if not (self._pfa or self._pmd):
            return idle, free, idle
        chances = self._rng.random(draws)
        return idle, free, (idle & (chances >= self._pfa)) | (~idle & (chances < self._pmd))

    def _harm(
        self, met: NDArray[Any], free: Flags, sent: Flags
    ) -> tuple[Flags | None, Floats | None]:
        """Return which packets collide with a primary user, and what share of each overlaps."""
        hit_primary = sent & ~free if self._pmd or self._is_timed else None
        return hit_primary, sent * met["overlap"] if self._is_timed else None

    def _jam(
        self, jammer: Jammer, air: Flags, chosen: Choices, reads_idle: Flags
    ) -> tuple[Flags, Flags]:
        """Apply the jammer to the channels that the secondary users chose in this slot.

        Return two boolean arrays: whether a packet is transmitted on each chosen channel, and
        whether the channel is jammed. The jammer is so strong that every detector detects it, so no
        packet is transmitted on a channel that is jammed from the start of the slot.
        """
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
    """Create a jammer, and tell it whether the traffic's p11 - p01 is positive or negative."""
    # Cycles are unslotted, and a jammer needs slotted traffic.
    assert not isinstance(traffic, Cycles)
    if isinstance(traffic, np.ndarray):
        traffic = fit_trace(traffic.reshape(len(traffic), -1))
    return jammer_named(kind, channels, replicas, correlation_of(traffic))
