"""The slot loop for several users, or for one against a jammer.

    each policy.select() -> band.step() -> each policy.acknowledge(), observe() -> log.append()

A policy learns its own decision and its own acknowledgement. Everything else in a `UserSlot` is
ground truth, and goes to the log alone.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from policy.protocol import BatchPolicy, end_slot
from sdr_app.progress import Progress
from sdr_app.runlog.slot_log import SharedSlotLog, UserSlot


class Band(Protocol):
    """Air on which several users sense and send."""

    def step(self, slot: int, channels: Mapping[int, int]) -> dict[int, UserSlot]:
        """Play a slot, given the channel of each user that is there. Returns how each fared."""


def run_shared_slots(
    slots: int,
    band: Band,
    policies: Sequence[BatchPolicy],
    stays: Sequence[range],
    log: SharedSlotLog,
    progress: Progress,
) -> None:
    """Run each user's policy, of one replica, for the slots of its stay."""
    progress.begin("Running", slots)
    for slot in range(slots):
        present = [user for user, stay in enumerate(stays) if slot in stay]
        outcomes = band.step(slot, {user: int(policies[user].select()[0, 0]) for user in present})
        for user, outcome in outcomes.items():
            is_lost, idle = outcome.decision.status != "ok", outcome.decision.idle
            if is_lost:
                policies[user].skip()
            else:
                end_slot(policies[user], np.array([[idle]]), np.array([[bool(outcome.delivered)]]))
            progress.rewards += bool(outcome.delivered)
            progress.lost += is_lost
            progress.last_idle[outcome.channel] = None if is_lost else idle
        log.append_users(slot, outcomes)
        progress.done, progress.channels = slot + 1, [each.channel for each in outcomes.values()]
