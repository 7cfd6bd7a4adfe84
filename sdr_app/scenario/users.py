"""When each of a scenario's secondary users is on the band."""

from sdr_app.errors import ScenarioError
from sdr_app.scenario.model import Scenario
from sdr_app.scenario.policies import PolicySettings


def stays_of(scenario: Scenario, slots: int) -> list[range]:
    """List each user's slots in a run of that length. The slot in which it leaves is not one.

    >>> stays_of(Scenario(join_slots="0,40", leave_slots="70,never"), 100)
    [range(0, 70), range(40, 100)]
    """
    joins = scenario.join_slots or [0] * scenario.user_count
    leaves = scenario.leave_slots or [None] * scenario.user_count
    stays = [
        range(join, slots if leave is None else min(leave, slots))
        for join, leave in zip(joins, leaves, strict=True)
    ]
    for user, stay in enumerate(stays):
        if not stay:
            raise ScenarioError(
                f"User {user} would join in slot {stay.start:,} and be gone by slot {stay.stop:,}. "
                "Change --join-slots, --leave-slots or --slots. A user that stays leaves `never`."
            )
    return stays


def notes_on_sharing(scenario: Scenario) -> tuple[str, ...]:
    """Explain a result that looks like a fault, but is what the policy does."""
    traits, notes = PolicySettings.of(scenario).traits, []
    if scenario.user_count > 1 and traits.is_deterministic:
        notes.append(
            f"Copies of {scenario.policy} that see the same make the same choices, and so keep "
            "colliding. --policy partition is made for several users."
        )
    if scenario.jammer == "sweep" and traits.hops_in_order and scenario.rule == "positive":
        notes.append(
            f"{scenario.policy} leaves a busy channel for the next, as the sweep does, so once "
            "they meet it may be jammed for good. --policy evasive keeps out of its way."
        )
    return tuple(notes)


def check_sharing_is_slotted(scenario: Scenario, air_is_unslotted: bool = False) -> None:
    """Refuse several users, or a jammer, among primary users who ignore the slots."""
    if scenario.is_shared and (scenario.is_unslotted or air_is_unslotted):
        raise ScenarioError(
            "Several users and jammers need primary users who keep to the slots: their policies "
            "and their theory would take a returning user for a rival. Give --p01 and --p11, or "
            "one user and no jammer."
        )
