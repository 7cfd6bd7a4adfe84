"""How long a slot must be, on a radio whose delays have been measured."""

import math
from collections.abc import Callable

from sdr_app.plan.guard import guard_s
from sensing.radios.delays import CaptureDelays

TIMINGS = 3
"""How many times a real-time radio is timed before a slot length is refused as too short.

A busy moment on the computer can only lengthen a measurement, so one good result is enough.
"""
SPARE = 1.1
"""The safety factor by which a measured time is multiplied before it is recommended.

The recommended time is then still long enough if the next measurement is a little slower.
"""
_MOST_SENSING = 0.25  # The largest share of a slot for sensing, when slot recovery is used.


def shortest_slot_ms(fits: Callable[[float], object]) -> float:
    """Find the shortest slot, in ms and to 0.5 ms, for which `fits(slot_s)` is true.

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
    """Return a slot length to recommend, in whole milliseconds.

    It is 10% longer than the shortest slot for which `fits(slot_s)` is true, rounded up.
    """
    return float(math.ceil(SPARE * shortest_slot_ms(fits)))


def probe_overrun_s(delays: CaptureDelays) -> float:
    """Compute how long after a slot boundary a capture across that boundary may end, in seconds.

    Slot recovery makes such captures to track the boundaries. A slow retune is assumed.
    """
    return delays.slow_hop_s - delays.retune_s + delays.block_s / 2


def holds_sensing(delays: CaptureDelays, follows_air: bool, slot_s: float) -> bool:
    """Check whether a slot of `slot_s` seconds is long enough to retune and then sense.

    A slow retune is assumed, and a guard time is left at each end of the slot. `follows_air` means
    that the slot timing is recovered from the received signal, which needs more time.
    """
    start_s = guard = guard_s(slot_s)
    if follows_air:
        if delays.block_s > _MOST_SENSING * slot_s:
            return False
        start_s = max(guard, probe_overrun_s(delays))
    return start_s + delays.slow_hop_s + delays.block_s + guard <= slot_s * (1 + 1e-9)
