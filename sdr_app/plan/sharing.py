"""Checks and notes for a plan with several secondary users or a jammer."""

from sdr_app.errors import ScenarioError
from sdr_app.plan.plan import Plan

NEEDS_SLOTS = (
    "Several secondary users, or a jammer, can only be used with slotted primary users. The "
    "policies and the theory would mistake a primary user that returns during a slot for another "
    "secondary user or a jammer. Describe the traffic with --p01 and --p11, or use one secondary "
    "user and no jammer."
)


def check_sharing_is_slotted(plan: Plan) -> None:
    """Refuse several secondary users, or a jammer, if the primary users are unslotted."""
    if plan.is_shared and not plan.air.keeps_to_slots:
        raise ScenarioError(NEEDS_SLOTS)


def notes_on_sharing(plan: Plan) -> tuple[str, ...]:
    """Return notes that warn of a policy that will do badly on this shared band.

    For example, secondary users with the same deterministic policy keep colliding. The low
    throughput would look like a fault, but it is the policy's normal behaviour.
    """
    policy, notes = plan.policy, []
    if len(plan.stays) > 1 and policy.traits.is_deterministic:
        notes.append(
            f"Secondary users that follow {policy.name} make the same choices when they observe "
            "the same results, so they keep colliding with each other. Use --policy partition, "
            "which is designed for several users."
        )
    moves_up = policy.traits.hops_in_order and policy.setup.correlation == "positive"
    if plan.jammer == "sweep" and moves_up:
        notes.append(
            f"{policy.name} moves from a busy channel to the next channel, and the sweep jammer "
            "moves in the same way. After they meet, the secondary user may be jammed in every "
            "slot. Use --policy evasive to avoid this jammer."
        )
    return tuple(notes)
