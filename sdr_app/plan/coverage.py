"""How theory answers for a plan: exactly, by simulation, or not at all."""

import math
from dataclasses import dataclass
from typing import Literal

from policy.unslotted import unslotted_among
from sdr_app.plan.plan import Plan

_LONG_SENSING = 0.5  # Of a burst's mean length.


@dataclass(frozen=True)
class Coverage:
    """The way to a plan's throughput."""

    method: Literal["exact", "simulated", "not_covered"]
    """`exact` is round robin's chain, which is only estimated for very many channels."""
    reason: str = ""
    """Why it is not exact, as a clause."""


def coverage(plan: Plan) -> Coverage:
    """Say how the plan's throughput can be predicted. The first row that applies decides."""
    air, policy = plan.air, plan.policy
    limits = (
        (
            plan.is_shared and not air.keeps_to_slots,
            Coverage("not_covered", "several users and jammers need slotted primary users"),
        ),
        (
            air.beyond_theory and plan.feedback.acknowledges and not plan.is_shared,
            Coverage("not_covered", f"a link needs exact theory, and {air.beyond_theory}"),
        ),
        (air.beyond_theory, Coverage("simulated", air.beyond_theory or "")),
        (plan.is_shared, Coverage("simulated", "no exact theory covers a shared band")),
        (not policy.fixed_rule, Coverage("simulated", "no exact theory covers this policy")),
    )
    return next((found for applies, found in limits if applies), Coverage("exact"))


def notes_on_the_slot(plan: Plan) -> tuple[str, ...]:
    """Say where a figure that is worked out without samples would mislead."""
    slot, notes = plan.slot, []
    if not (slot.send_ms or plan.only_senses):
        notes.append(
            f"Sensing for {slot.sense_ms:g} ms leaves no time to send in a slot of "
            f"{slot.slot_ms:g} ms, so no data is carried. Raise --slot-ms, or lower --samples."
        )
    bursts_ms = [each.mean_busy_ms for each in unslotted_among(plan.air.chains(slot))]
    if slot.sense_ms > _LONG_SENSING * min(bursts_ms, default=math.inf):
        notes.append(
            f"These figures take every burst to be heard, however little of the {slot.sense_ms:g} "
            "ms of sensing it fills. A real detector misses some, so they do not cover a run, "
            "which sends and collides more. With fewer --samples the two come closer."
        )
    return tuple(notes)
