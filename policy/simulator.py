"""Monte Carlo simulation of policies on channel states, slot by slot, with no IQ samples.

Replicas run in parallel as rows of arrays. Each secondary user runs its own copy of the policy, and
learns only its own decisions and acknowledgements. A single user is the simplest case of the same
loop.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from policy.band import IDEAL_LINK, PacketLoss, SimulatedBand
from policy.counts import Counts
from policy.crowd import Crowd
from policy.errors import ModelError
from policy.jammers import JammerKind
from policy.policies import PolicyFactory
from policy.protocol import Setup
from policy.simulation import SharedSimulation, Simulation
from policy.slot_states import ModelOrTrace, channels_in, is_one_air, is_timed

BATCHES = 20
MAX_CELLS = 2**22
"""The largest allowed value of replicas x secondary users x channels in one simulation."""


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
        make_policy: A function that creates the policy from a setup and a number of replicas.
            `policy_named` returns such a function.
        setup: Everything that the policy knows. The simulated detector also uses its `errors`.
        traffic: A model for each channel, or a table with a row for each slot that is True where a
            channel is idle.
        slots: The number of slots in each replica, at least 20.
        replicas: How many independent repetitions to run side by side.
        seed: The random seed. With the same seed, every policy is tested on the same traffic.
        on_batch: Called after each of the 20 batches, with the number of slots completed.
        on_slot: Called after each slot, with the number of slots completed.
        acknowledges: Whether the policy may also learn which slots succeeded, as it would from the
            acknowledgements of its packets.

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
    checkpoints: Sequence[int] = (),
) -> SharedSimulation:
    """Simulate several secondary users in one band. Each runs its own copy of the policy.

    Args:
        make_policy: A function that creates the policy from a setup and a number of replicas.
            `policy_named` returns such a function.
        setup: Everything that the policy knows. The simulated detector also uses its `errors`.
        traffic: A model for each channel, or a table with a row for each slot that is True where a
            channel is idle.
        users: The number of secondary users, or for each user the range of slots in which it is
            active.
        slots: The number of slots in each replica, at least 20.
        replicas: How many independent repetitions to run side by side.
        seed: The random seed. With the same seed, every policy is tested on the same traffic.
        jammer: The kind of jammer: "follower", "sweep" or "round-robin". None means no jammer.
        loss: The shares of packets that are lost on an idle channel, and on a busy channel.
        on_slot: Called after each slot, with the number of slots completed.
        on_batch: Called after each of the 20 batches, with the number of slots completed.
        acknowledges: Whether the policy may also learn which slots succeeded, as it would from the
            acknowledgements of its packets.
        checkpoints: The numbers of slots, in increasing order, after which to record
            `worth_so_far`.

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
        raise ModelError(
            "Give at least one secondary user. Each user's active period must be a non-empty "
            f"range within slots 0 to {slots - 1}."
        )
    air_rng, detector_rng, policy_rng = np.random.default_rng(seed).spawn(3)
    band = SimulatedBand(setup, traffic, replicas, air_rng, detector_rng, jammer, loss)
    crowd = Crowd(make_policy, replace(setup, rng=policy_rng), stays, replicas, acknowledges)

    batch_edges = np.linspace(0, slots, BATCHES + 1).round().astype(int)
    comings_and_goings = [edge for stay in stays for edge in (stay.start, stay.stop)]
    rewards, collided, worth = np.zeros((3, BATCHES, replicas))
    user_rewards = np.zeros((replicas, len(stays)))
    user_collisions = jammed = 0
    overlap = 0.0
    are_independent = replicas > 1 and not is_one_air(traffic)
    overlaps = np.zeros(
        (2, replicas, setup.channels) if are_independent else (BATCHES, setup.channels)
    )
    worth_so_far = []
    for first, end in pairwise(sorted({*batch_edges.tolist(), *comings_and_goings, *checkpoints})):
        present = crowd.admit(first)
        counts = Counts(setup, replicas, len(present))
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
        if are_independent:
            overlaps[batch % 2] += counts.overlaps * 2 / slots
        else:
            overlaps[batch] += counts.overlaps.mean(axis=0) * BATCHES / slots
        if end in checkpoints:
            worth_so_far.append((worth if setup.rates else rewards).sum(axis=0))
        if on_batch and end in batch_edges:
            on_batch(end)

    return SharedSimulation(
        np.diff(batch_edges).astype(float),
        rewards,
        collided,
        worth if setup.rates else rewards,
        independent_replicas=are_independent,
        most=min(len(stays) * setup.sensed, setup.channels),
        overlap=(overlap if is_timed(traffic) else float(collided.sum())) / (slots * replicas),
        channel_overlaps=overlaps.mean(axis=0) if are_independent else overlaps,
        overlaps_by_half=overlaps if are_independent else None,
        retune_share=crowd.retunes / (replicas * sum(map(len, stays)))
        if setup.sensed == 1
        else None,
        worth_so_far=np.array(worth_so_far),
        user_rewards=user_rewards,
        user_slots=np.array([len(stay) for stay in stays], dtype=float),
        user_collisions=user_collisions / (slots * replicas),
        jammed=jammed / (slots * replicas),
    )


def check_size(
    setup: Setup, traffic: ModelOrTrace, slots: int, replicas: int, users: int = 1
) -> None:
    """Raise a `ModelError` if a simulation cannot be run with these sizes.

    It needs enough slots, and not too many replicas. The traffic must have the setup's number of
    channels, and a trace must be long enough.
    """
    if slots < BATCHES:
        raise ModelError(f"slots is {slots}, but a simulation needs at least {BATCHES} slots.")
    if not 1 <= replicas <= (most := MAX_CELLS // (setup.channels * users)):
        raise ModelError(
            f"replicas is {replicas}; give 1 to {most:,}. More replicas would need too much memory "
            "with this many channels and secondary users."
        )
    if channels_in(traffic) != setup.channels:
        raise ModelError(
            f"The traffic has {channels_in(traffic)} channels, but the setup has "
            f"{setup.channels}. Give the same number in both."
        )
    if isinstance(traffic, np.ndarray) and len(traffic) < slots:
        raise ModelError(
            f"The trace has only {len(traffic):,} slots, but the simulation needs {slots:,}. "
            "Simulate fewer slots, or use a longer trace."
        )
