"""Measure, before a run, how often a primary user returns during a slot that was sensed idle.

This is for a run that senses only the start of each slot, and would otherwise not notice.

For some slots the radio keeps capturing a channel that it sensed idle, until the slot ends. This
needs no long buffer, so it works on any radio. The captures have gaps between them. They can show
that primary users return, but they may miss some of the returns.
"""

from contextlib import suppress

import numpy as np

from sdr_app.mac.sensor import SlottedRadio
from sdr_app.mac.stepper import SlotStepper
from sdr_app.mac.timing.clock import GridClock, is_late
from sdr_app.plan.detector import make_detector
from sdr_app.runlog.header import Returns
from sensing import Calibration, CaptureLost, Samples

_MOST_SLOTS = 400
# Enough to distinguish a return rate of 15% from 2%, with one error in 10,000.
_ENOUGH_IDLE_SLOTS = 200
# Enough if no slot had a return. At a return rate of 10%, that happens once in 5,000.
_ENOUGH_QUIET_SLOTS = 80
_ENOUGH_RETURNS = 30
_MOST_CAPTURES = 32  # In one slot.


def watch_for_returns(rig: SlottedRadio, calibration: Calibration) -> Returns | None:
    """Before a run, count how often a primary user returns during a slot that was sensed idle.

    Returns None if the run itself will show this, through ground truth, listening or
    acknowledgements. It also returns None unless the slots follow a fixed grid in time (a
    `GridClock`).
    """
    is_known = rig.truth or rig.listen or rig.plan.feedback.acknowledges
    if is_known or not isinstance(rig.clock, GridClock):
        return None
    stepper, detector = SlotStepper(rig), make_detector(calibration, follow_floor=False)
    found, channel = Returns(idle_slots=0, returned=0), 0
    stepper.start()
    for slot in range(_MOST_SLOTS):
        (decision,), _ = stepper.sense(slot, [channel], detector)
        captures = _rest_of_slot(rig, rig.clock, slot, channel) if decision.idle else []
        busy = detector.hear(np.array(captures), channel) if captures else None
        if busy is not None:
            found.idle_slots += 1
            found.returned += bool(busy.any())
        if _is_enough(found):
            break
        if not decision.idle or slot % 4 == 3:  # One empty channel must not represent the band.
            channel = (channel + 1) % rig.plan.channels.count
    return found


def _rest_of_slot(rig: SlottedRadio, clock: GridClock, slot: int, channel: int) -> list[Samples]:
    """Capture a channel repeatedly until the slot is nearly over, and return the captures.

    A capture is left out if it runs into the guard time at the end of the slot.
    """
    captures: list[Samples] = []
    last_s = 0.0
    with suppress(CaptureLost):
        while (left_s := clock.left_s(slot)) > last_s and len(captures) < _MOST_CAPTURES:
            samples = rig.radio.capture(rig.plan.channels.frequencies_hz[channel])
            if is_late(clock.left_s(slot)):
                break
            captures.append(samples)
            last_s = left_s - clock.left_s(slot)
            # Spread the captures over the slot, even on a fast radio.
            clock.pause(left_s / (_MOST_CAPTURES - len(captures) + 1) - last_s)
    return captures


def _is_enough(found: Returns) -> bool:
    enough_slots = _ENOUGH_IDLE_SLOTS if found.returned else _ENOUGH_QUIET_SLOTS
    return found.idle_slots >= enough_slots or found.returned >= _ENOUGH_RETURNS
