"""Slot-level Monte Carlo: users' policies against the channels' states, with no samples.

Replicas run side by side as rows of arrays. Each user runs a copy of the policy, and learns only
its own decisions and acknowledgements. One user alone is the simplest case of the same loop.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from policy.band import IDEAL_LINK, PacketLoss, PlayedSlot, SimulatedBand
from policy.errors import ModelError
from policy.feedback import Feedback
from policy.jammers import JammerKind
from policy.policies import PolicyFactory
from policy.policies.one_radio import for_one_radio
from policy.protocol import BatchPolicy, Choices, Flags, Setup
from policy.simulation import SharedSimulation, Simulation
from policy.slot_states import ModelOrTrace, channels_in, is_one_air, is_timed

BATCHES = 20
MAX_CELLS = 2**22
"""Replicas times users times channels."""


def simulate(
    make_policy: PolicyFactory,
    setup: Setup,
    traffic: ModelOrTrace,
    *,
    slots: int,
    replicas: int,
    seed: int,
    on_batch: Callable[[int], None] | None = None,
    on_slot: Callable[[int], None] | None = None,
    acknowledges: bool = False,
) -> Simulation:
    """Run independent replicas of a policy against a model or a trace.

    Args:
        make_policy: Makes the policy from a setup and a number of replicas, as `policy_named` gives
            it.
        setup: All that the policy knows. Its `errors` are also the detector's.
        traffic: A model for each channel, or a table with a row for each slot that is True where a
            channel is idle.
        slots: The length of each replica, at least 20.
        replicas: How many independent repetitions to run side by side.
        seed: The same seed gives every policy the same air.
        on_batch: Is told how many slots are done, after each of 20 batches.
        on_slot: The same, after each slot.
        acknowledges: Whether the policy may also learn which slots earned, as it would by sending
            packets.

    Examples:
        >>> from policy import GilbertElliott, policy_named
        >>> air = [GilbertElliott(0.2, 0.8)] * 2
        >>> run = simulate(policy_named("adaptive"), Setup(2), air, slots=2000, replicas=20, seed=1)
        >>> 0.6 < run.throughput < 0.66
        True
    """
    return simulate_users(
        make_policy,
        setup,
        traffic,
        1,
        slots=slots,
        replicas=replicas,
        seed=seed,
        on_batch=on_batch,
        on_slot=on_slot,
        acknowledges=acknowledges,
    )


def simulate_users(
    make_policy: PolicyFactory,
    setup: Setup,
    traffic: ModelOrTrace,
    users: int | Sequence[range],
    *,
    slots: int,
    replicas: int,
    seed: int,
    jammer: JammerKind | None = None,
    loss: PacketLoss = IDEAL_LINK,
    on_slot: Callable[[int], None] | None = None,
    on_batch: Callable[[int], None] | None = None,
    acknowledges: bool = True,
) -> SharedSimulation:
    """Run so many `users`, or one for each range of slots, as `simulate` runs one.

    Args:
        make_policy: Makes the policy from a setup and a number of replicas, as `policy_named` gives
            it.
        setup: All that the policy knows. Its `errors` are also the detector's.
        traffic: A model for each channel, or a table with a row for each slot that is True where a
            channel is idle.
        users: How many there are, or the range of slots for which each is on the band.
        slots: The length of each replica, at least 20.
        replicas: How many independent repetitions to run side by side.
        seed: The same seed gives every policy the same air.
        jammer: "follower", "sweep" or "round-robin".
        loss: The shares of packets that are lost on an idle channel, and over a primary user.
        on_slot: Is told how many slots are done, after each slot.
        on_batch: The same, after each of 20 batches.
        acknowledges: Whether the policy may also learn which slots earned, as it would by sending
            packets.

    Examples:
        >>> from policy import GilbertElliott, policy_named
        >>> air = [GilbertElliott(0.2, 0.8)] * 4
        >>> setup, size = Setup(4, correlation="positive"), {"slots": 100, "replicas": 2, "seed": 1}
        >>> simulate_users(policy_named("round-robin"), setup, air, 2, **size).throughput
        0.0
    """
    stays = [range(slots)] * users if isinstance(users, int) else list(users)
    check_size(setup, traffic, slots, replicas, max(len(stays), 1))
    if not (stays and all(0 <= stay.start < stay.stop <= slots for stay in stays)):
        raise ModelError(f"Give at least one user, and each some of the slots 0 to {slots - 1}.")
    air_rng, detector_rng, policy_rng = np.random.default_rng(seed).spawn(3)
    band = SimulatedBand(setup, traffic, replicas, air_rng, detector_rng, jammer, loss)
    crowd = _Crowd(make_policy, replace(setup, rng=policy_rng), stays, replicas, acknowledges)

    batch_edges = np.linspace(0, slots, BATCHES + 1).round().astype(int)
    comings_and_goings = [edge for stay in stays for edge in (stay.start, stay.stop)]
    rewards, collided, worth = np.zeros((3, BATCHES, replicas))
    user_rewards = np.zeros((replicas, len(stays)))
    user_collisions = jammed = 0
    overlap = 0.0
    for first, end in pairwise(sorted({*batch_edges.tolist(), *comings_and_goings})):
        present = crowd.admit(first)
        counts = _Counts(setup, replicas, len(present))
        if len(stays) == len(present) == 1 and band.is_foreseeable:
            counts.play_alone(band, crowd, range(first, end), on_slot)
        else:
            counts.play(band, crowd, range(first, end), on_slot)

        batch = np.searchsorted(batch_edges, first, side="right") - 1
        rewards[batch] += counts.rewards.sum(axis=1)
        collided[batch] += counts.collided.sum(axis=1)
        worth[batch] += counts.worth.sum(axis=1)
        by_user = counts.rewards.reshape(replicas, len(present), setup.sensed)
        user_rewards[:, present] += by_user.sum(axis=2)
        user_collisions += counts.user_collisions
        jammed += counts.jammed
        overlap += counts.overlap
        if on_batch and end in batch_edges:
            on_batch(end)

    return SharedSimulation(
        np.diff(batch_edges).astype(float),
        rewards,
        collided,
        worth if setup.rates else rewards,
        independent_replicas=replicas > 1 and not is_one_air(traffic),
        most=min(len(stays) * setup.sensed, setup.channels),
        overlap=(overlap if is_timed(traffic) else float(collided.sum())) / (slots * replicas),
        user_rewards=user_rewards,
        user_slots=np.array([len(stay) for stay in stays], dtype=float),
        user_collisions=user_collisions / (slots * replicas),
        jammed=jammed / (slots * replicas),
    )


def check_size(
    setup: Setup, traffic: ModelOrTrace, slots: int, replicas: int, users: int = 1
) -> None:
    """Refuse a simulation that is too short, too large, or longer than its trace."""
    if slots < BATCHES:
        raise ModelError(f"slots is {slots}; simulate at least {BATCHES}.")
    if not 1 <= replicas <= (most := MAX_CELLS // (setup.channels * users)):
        raise ModelError(f"replicas is {replicas}; give 1 to {most:,}.")
    if channels_in(traffic) != setup.channels:
        raise ModelError(f"The traffic does not have the setup's {setup.channels} channels.")
    if isinstance(traffic, np.ndarray) and len(traffic) < slots:
        raise ModelError(f"The trace has {len(traffic):,} slots, not {slots:,}. Lower slots.")


class _Crowd:
    """All the users as one policy, with a row for each replica and columns for each user.

    Those who come and go together share a batch policy, which is far quicker than one each.
    """

    def __init__(
        self,
        make_policy: PolicyFactory,
        setup: Setup,
        stays: list[range],
        replicas: int,
        acknowledges: bool,
    ) -> None:
        self._make_policy = make_policy
        self._setup = setup
        self._replicas = replicas
        self._feedback = Feedback(setup.move_on, acknowledges)
        self._users = {
            stay: [user for user, own in enumerate(stays) if own == stay] for stay in stays
        }
        self._policies: dict[range, BatchPolicy] = {}
        self._present: list[tuple[BatchPolicy, slice]] = []
        """Each policy that is on the band, with its columns."""

    def admit(self, slot: int) -> list[int]:
        """Let users join and leave as this slot begins. Returns those there, in column order."""
        present: list[int] = []
        self._present = []
        for stay, users in self._users.items():
            if slot == stay.start:
                self._policies[stay] = self._make_policy(self._setup, self._replicas * len(users))
            if slot in stay:
                first = len(present) * self._setup.sensed
                columns = slice(first, first + len(users) * self._setup.sensed)
                self._present.append((self._policies[stay], columns))
                present += users
        return present

    def select(self) -> Choices:
        chosen = [policy.select().reshape(self._replicas, -1) for policy, _ in self._present]
        if len(chosen) == 1:
            return chosen[0]
        return np.hstack([np.empty((self._replicas, 0), np.intp), *chosen])

    def observe(self, sensed_idle: Flags, delivered: Flags) -> None:
        shape = -1, self._setup.sensed
        for policy, columns in self._present:
            own_idle = sensed_idle[:, columns].reshape(shape)
            self._feedback.tell(policy, own_idle, delivered[:, columns].reshape(shape))

    def path_alone(
        self, ahead: PlayedSlot, first_slot: int, on_slot: Callable[[int], None] | None
    ) -> list[int]:
        """Lead a lone user through slots that are foreseen. Returns its channel in each."""
        policy = for_one_radio(self._present[0][0])
        tell, sensed_idle, delivered = self._feedback.tell, ahead.sensed_idle, ahead.delivered
        path: list[int] = []
        for slot in range(len(delivered)):
            (channel,) = policy.select()
            tell(policy, [sensed_idle.item(slot, channel)], [delivered.item(slot, channel)])
            path.append(channel)
            if on_slot:
                on_slot(first_slot + slot + 1)
        return path


class _Counts:
    """What each choice came to, over a stretch of slots in which no user comes or goes."""

    def __init__(self, setup: Setup, replicas: int, users: int) -> None:
        self.rewards, self.collided, self.worth = np.zeros((3, replicas, users * setup.sensed))
        self.user_collisions = self.jammed = 0
        self.overlap = 0.0
        self._rates = np.array(setup.rates) if setup.rates else None

    def play(
        self,
        band: SimulatedBand,
        crowd: _Crowd,
        slots: range,
        on_slot: Callable[[int], None] | None,
    ) -> None:
        for slot in slots:
            chosen = crowd.select()
            sensed_idle, delivered, hit_primary, hit_user, jammed, overlap = band.step(chosen)
            crowd.observe(sensed_idle, delivered)
            self.rewards += delivered
            if self._rates is not None:
                self.worth += delivered * self._rates.take(chosen)
            if hit_primary is not None:
                self.collided += hit_primary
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
        crowd: _Crowd,
        slots: range,
        on_slot: Callable[[int], None] | None,
    ) -> None:
        """Do as `play` does for one replica of one user, and count many slots at a time."""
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
            if ahead.overlap is not None:
                self.overlap += float(ahead.overlap[chosen].sum(dtype=np.float64))
            slot += len(path)
