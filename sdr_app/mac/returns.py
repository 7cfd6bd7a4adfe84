"""Before a run that hears only the start of each slot: does that say anything about the rest?

For some slots the radio keeps capturing a channel that it sensed idle, until the slot ends. That
takes no long buffer, and so works on any radio. The captures have gaps between them, which is
enough to show that primary users return, though not to count every one.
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
_ENOUGH_IDLE_SLOTS = 200  # To tell 15% of returns from 2%, and be wrong once in 10,000 times.
_ENOUGH_QUIET_SLOTS = 80  # If none has a return. With 10% of them, that happens once in 5,000.
_ENOUGH_RETURNS = 30
_MOST_LOOKS = 32  # In one slot.


def watch_for_returns(rig: SlottedRadio, calibration: Calibration) -> Returns | None:
    """Count the idle slots in which a primary user returns, unless the run will know anyway."""
    is_known = rig.truth or rig.listen or rig.plan.feedback.acknowledges
    if is_known or not isinstance(rig.clock, GridClock):
        return None
    stepper, detector = SlotStepper(rig), make_detector(calibration, follow_floor=False)
    found, channel = Returns(idle_slots=0, returned=0), 0
    stepper.start()
    for slot in range(_MOST_SLOTS):
        (decision,), _ = stepper.sense(slot, [channel], detector)
        looks = _rest_of_slot(rig, rig.clock, slot, channel) if decision.idle else []
        busy = detector.hear(np.array(looks), channel) if looks else None
        if busy is not None:
            found.idle_slots += 1
            found.returned += bool(busy.any())
        if _is_enough(found):
            break
        if not decision.idle or slot % 4 == 3:  # An empty channel must not stand for the band.
            channel = (channel + 1) % rig.plan.channels.count
    return found


def _rest_of_slot(rig: SlottedRadio, clock: GridClock, slot: int, channel: int) -> list[Samples]:
    """Capture again and again. Only what ended before the slot's closing guard is kept."""
    looks: list[Samples] = []
    last_s = 0.0
    with suppress(CaptureLost):
        while (left_s := clock.left_s(slot)) > last_s and len(looks) < _MOST_LOOKS:
            samples = rig.radio.capture(rig.plan.channels.frequencies_hz[channel])
            if is_late(clock.left_s(slot)):
                break
            looks.append(samples)
            last_s = left_s - clock.left_s(slot)
            # The looks of a quick radio must not all come at the slot's start.
            clock.pause(left_s / (_MOST_LOOKS - len(looks) + 1) - last_s)
    return looks


def _is_enough(found: Returns) -> bool:
    enough_slots = _ENOUGH_IDLE_SLOTS if found.returned else _ENOUGH_QUIET_SLOTS
    return found.idle_slots >= enough_slots or found.returned >= _ENOUGH_RETURNS
