"""What to refuse, and what to explain, in a plan with several users or a jammer."""

from sdr_app.errors import ScenarioError
from sdr_app.plan.plan import Plan

NEEDS_SLOTS = (
    "Several users and jammers need primary users who keep to the slots: their policies and their "
    "theory would take a returning user for a rival. Give --p01 and --p11, or one user and no "
    "jammer."
)


def check_sharing_is_slotted(plan: Plan) -> None:
    """Refuse several users, or a jammer, among primary users who ignore the slots."""
    if plan.is_shared and not plan.air.keeps_to_slots:
        raise ScenarioError(NEEDS_SLOTS)


def notes_on_sharing(plan: Plan) -> tuple[str, ...]:
    """Explain a result that looks like a fault, but is what the policy does."""
    policy, notes = plan.policy, []
    if len(plan.stays) > 1 and policy.traits.is_deterministic:
        notes.append(
            f"Copies of {policy.name} that see the same make the same choices, and so keep "
            "colliding. --policy partition is made for several users."
        )
    moves_up = policy.traits.hops_in_order and policy.setup.correlation == "positive"
    if plan.jammer == "sweep" and moves_up:
        notes.append(
            f"{policy.name} leaves a busy channel for the next, as the sweep does, so once "
            "they meet it may be jammed for good. --policy evasive keeps out of its way."
        )
    return tuple(notes)
