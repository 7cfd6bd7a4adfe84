"""How long a slot must be, on a radio whose delays have been measured."""

import math
from collections.abc import Callable

from sdr_app.plan.guard import guard_s
from sensing.radios.delays import CaptureDelays

TIMINGS = 3
"""A radio in real time is timed so often before a slot is refused: a busy moment only adds."""
SPARE = 1.1
"""A time that we advise is this much longer than needed, to pass when the radio is timed again."""
_MOST_SENSING = 0.25  # Of a slot whose boundaries are followed by listening.


def shortest_slot_ms(fits: Callable[[float], object]) -> float:
    """Find, to half a millisecond, the shortest slot that `fits`, which takes seconds.

    >>> shortest_slot_ms(lambda slot_s: slot_s > 0.0123)
    12.5
    """
    too_short, enough = 0, 1  # In half milliseconds.
    while not fits(enough / 2000):
        too_short, enough = enough, 2 * enough
    while enough - too_short > 1:
        middle = (too_short + enough) // 2
        too_short, enough = (too_short, middle) if fits(middle / 2000) else (middle, enough)
    return enough / 2


def advised_slot_ms(fits: Callable[[float], object]) -> float:
    """Choose a whole number of milliseconds that `fits` with a little to spare."""
    return float(math.ceil(SPARE * shortest_slot_ms(fits)))


def probe_overrun_s(delays: CaptureDelays) -> float:
    """Work out how far into a slot a slow capture across its boundary ends."""
    return delays.slow_hop_s - delays.retune_s + delays.block_s / 2


def holds_sensing(delays: CaptureDelays, follows_air: bool, slot_s: float) -> bool:
    """Tell whether a slow hop and its sensing fit between the guards."""
    start_s = guard = guard_s(slot_s)
    if follows_air:
        if delays.block_s > _MOST_SENSING * slot_s:
            return False
        start_s = max(guard, probe_overrun_s(delays))
    return start_s + delays.slow_hop_s + delays.block_s + guard <= slot_s * (1 + 1e-9)
