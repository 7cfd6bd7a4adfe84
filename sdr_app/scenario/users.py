"""The slots in which each secondary user of a scenario is active."""

from sdr_app.errors import ScenarioError
from sdr_app.scenario.model import Scenario


def stays_of(scenario: Scenario, slots: int) -> list[range]:
    """Return the active period of each secondary user, in a run of `slots` slots.

    A user is not active in the slot in which it leaves.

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
                f"Secondary user {user} would never be active: it joins in slot {stay.start:,}, "
                f"but it leaves or the run ends in slot {stay.stop:,}. Change --join-slots, "
                "--leave-slots or --slots. For a user that stays to the end, give `never` in "
                "--leave-slots."
            )
    return stays
