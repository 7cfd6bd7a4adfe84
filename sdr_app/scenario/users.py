"""When each of a scenario's secondary users is on the band."""

from sdr_app.errors import ScenarioError
from sdr_app.scenario.model import Scenario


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
