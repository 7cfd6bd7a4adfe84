"""Decide whether a plan's throughput is predicted exactly, by simulation, or not at all."""

import math
from dataclasses import dataclass
from typing import Literal

from policy.unslotted import unslotted_among
from sdr_app.plan.plan import Plan

_LONG_SENSING = 0.5  # As a share of the mean length of a burst.


@dataclass(frozen=True)
class Coverage:
    """The method by which a plan's throughput can be predicted."""

    method: Literal["exact", "simulated", "not_covered"]
    """How the throughput is predicted: by exact theory, by simulation, or not at all.

    `exact` solves the Markov chain of the round-robin policy. If there are too many channels to
    solve that chain, the method is still called `exact`, but the throughput is estimated.
    """
    reason: str = ""
    """Why exact theory cannot be used, as part of a sentence. Empty if it can be used."""


def coverage(plan: Plan) -> Coverage:
    """Return how the plan's throughput can be predicted: exactly, by simulation, or not at all.

    If there are several reasons against exact theory, the first one in the list below is used.
    """
    air, policy = plan.air, plan.policy
    limits = (
        (
            plan.is_shared and not air.keeps_to_slots,
            Coverage(
                "not_covered", "several secondary users and jammers need slotted primary users"
            ),
        ),
        (
            air.beyond_theory and plan.feedback.acknowledges and not plan.is_shared,
            Coverage(
                "not_covered",
                f"the prediction for a link needs exact theory, and {air.beyond_theory}",
            ),
        ),
        (air.beyond_theory, Coverage("simulated", air.beyond_theory or "")),
        (
            plan.is_shared,
            Coverage(
                "simulated",
                "no exact theory covers a band with several secondary users or a jammer",
            ),
        ),
        (not policy.fixed_rule, Coverage("simulated", "no exact theory covers this policy")),
    )
    return next((found for applies, found in limits if applies), Coverage("exact"))


def notes_on_the_slot(plan: Plan) -> tuple[str, ...]:
    """Return notes that warn if the sensing time makes theory or simulation misleading.

    Sensing may leave no time to transmit, or it may be long compared with a primary user's burst.
    """
    slot, notes = plan.slot, []
    if not (slot.send_ms or plan.only_senses):
        notes.append(
            f"Sensing for {slot.sense_ms:g} ms leaves no time to transmit in a slot of "
            f"{slot.slot_ms:g} ms, so no data is carried. Raise --slot-ms, or lower --samples."
        )
    bursts_ms = [each.mean_busy_ms for each in unslotted_among(plan.air.chains(slot))]
    if slot.sense_ms > _LONG_SENSING * min(bursts_ms, default=math.inf):
        notes.append(
            "These results assume that every burst is detected, even if it fills only a small "
            f"part of the {slot.sense_ms:g} ms of sensing. A real detector misses some of these "
            "bursts, so a run transmits more often and has more collisions than shown here. "
            "Lower --samples to reduce the difference."
        )
    return tuple(notes)
