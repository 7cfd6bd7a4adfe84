"""The guard time: the unused time at each end of a slot.

Slotted primary users turn on and off during this time.
"""

GUARD_SHARE = 0.1
LONGEST_GUARD_S = 0.002


def guard_s(slot_s: float) -> float:
    """Return the default guard time for a slot of this length, in seconds."""
    return min(GUARD_SHARE * slot_s, LONGEST_GUARD_S)
