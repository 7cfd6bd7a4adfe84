"""The time that is left unused at each edge of a slot, where slotted primary users switch."""

GUARD_SHARE = 0.1
LONGEST_GUARD_S = 0.002


def guard_s(slot_s: float) -> float:
    """Work out the guard of a slot of this length."""
    return min(GUARD_SHARE * slot_s, LONGEST_GUARD_S)
