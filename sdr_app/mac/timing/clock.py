"""Slot clocks: one that advances with each capture, and one that follows a grid in time."""

import math
from collections.abc import Callable
from typing import Protocol, runtime_checkable

from emulator.timebase import RealTime, Timebase
from sdr_app.errors import ScenarioError
from sdr_app.plan import Plan
from sdr_app.plan.guard import GUARD_SHARE, LONGEST_GUARD_S, guard_s

SYSTEM_CYCLE_SLOTS = 2**20
"""Slot numbers on the system clock wrap at this value, so two radios may differ by a multiple."""
_CALIBRATION_SPAN_SLOTS = 200  # Time enough for primary users to come and go.


class Clock(Protocol):
    """Says when each slot is, and waits for it."""

    @property
    def real_time(self) -> bool:
        """Whether slots pass in real time, so that slow processing can make a slot late."""

    def wait_to_calibrate(self, step: int, steps: int) -> None:
        """Move to the moment for one of calibration's passes over the channels."""

    def start(self) -> int:
        """Begin the run. Returns the band's own number for the run's slot 0."""

    def wait(self, slot: int) -> None:
        """Move to the moment to sense in `slot`, unless that has passed."""

    def left_s(self, slot: int) -> float:
        """Return the seconds until the closing guard of `slot`. Negative after the guard begins."""


@runtime_checkable
class DatedClock(Protocol):
    """A clock whose slot times can be compared with those of other radios."""

    @property
    def first_slot_s(self) -> float:
        """When slot 0 begins, once the clock has been started."""


def system_time(slot_s: float) -> RealTime:
    """Make a time base from the system clock, so that all radios agree on the slot numbers."""
    return RealTime.on_system_grid(slot_s, SYSTEM_CYCLE_SLOTS)


class SteppedClock:
    """The clock of a radio that moves on one slot with each capture. It is never late.

    `seek` moves the radio to a slot. Calibration is spread over its first `calibration_span_slots`.
    """

    real_time = False

    def __init__(self, seek: Callable[[int], None], calibration_span_slots: int) -> None:
        self._seek = seek
        self._span_slots = calibration_span_slots
        self._next_slot = 0

    def for_radio(self, seek: Callable[[int], None]) -> "SteppedClock":
        """Make the same clock for another radio on the same band."""
        return SteppedClock(seek, self._span_slots)

    def wait_to_calibrate(self, step: int, steps: int) -> None:
        """Seek to the slot for one of calibration's passes."""
        self._seek(step * self._span_slots // steps)

    def start(self) -> int:
        """Seek back to slot 0, which is also the band's slot 0."""
        self._seek(0)
        self._next_slot = 0
        return 0

    def wait(self, slot: int) -> None:
        """Seek to `slot`, unless the last capture has already moved the radio on to it."""
        if slot != self._next_slot:
            self._seek(slot)
        self._next_slot = slot + 1

    def left_s(self, slot: int) -> float:
        """Return infinity, because this radio waits for the program and has no deadline."""
        return math.inf


class GridClock:
    """Slots on a regular grid in `time`, which by default is the system clock.

    Every deadline is counted from slot 0, never from the last one, so lateness cannot add up.

    Args:
        slot_s: The length of a slot, in seconds.
        time: The time base of the grid. None means the system clock.
        real_time: Whether slots pass in real time, so that slow processing can make a slot late.
        most_guard_s: The longest guard, in seconds, for a slot that has little time to spare.
    """

    def __init__(
        self,
        slot_s: float,
        time: Timebase | None = None,
        real_time: bool = True,
        most_guard_s: float = math.inf,
    ) -> None:
        self.real_time = real_time
        self._slot_s = slot_s
        self._time = time or system_time(slot_s)
        self._guard_s = min(guard_s(slot_s), most_guard_s)
        self._origin = 0

    def wait_to_calibrate(self, step: int, steps: int) -> None:
        """Wait for the slot of one of calibration's passes."""
        if step == 0:
            self._origin = math.floor(self._time.now_s() / self._slot_s)
        self.wait(min(steps, _CALIBRATION_SPAN_SLOTS) * step // steps)

    def start(self) -> int:
        """Make the next slot of the grid the run's slot 0. Returns its number on the grid."""
        self._origin = math.floor(self._time.now_s() / self._slot_s) + 1
        return self._origin

    @property
    def first_slot_s(self) -> float:
        """When slot 0 begins."""
        return self._origin * self._slot_s

    def wait(self, slot: int) -> None:
        """Wait until the guard at the start of `slot` is over."""
        self._time.wait_until((self._origin + slot) * self._slot_s + self._guard_s)

    def pause(self, time_s: float) -> None:
        """Wait for `time_s` seconds, if that is more than 0."""
        if time_s > 0:
            self._time.wait_until(self._time.now_s() + time_s)

    def elapsed_s(self, left_s: float) -> float:
        """Convert the time left before the closing guard into the time since the slot began."""
        return self._slot_s - self._guard_s - left_s

    def left_s(self, slot: int) -> float:
        """Measure the time until the guard at the end of `slot`."""
        return (self._origin + slot + 1) * self._slot_s - self._guard_s - self._time.now_s()


def is_late(left_s: float) -> bool:
    """Check whether a slot's closing guard has begun, given the result of `Clock.left_s`."""
    return left_s <= 0


def shortest_slot_s(work_s: float) -> float:
    """Compute the shortest slot that has `work_s` seconds between its guards."""
    return min(work_s / (1 - 2 * GUARD_SHARE), work_s + 2 * LONGEST_GUARD_S)


def check_sensing_fits(plan: Plan, settle_s: float = 0.0, guarded: bool = True) -> None:
    """Refuse a slot that is too short to hold a capture, between its guards if it has them."""
    sensing_s = settle_s + plan.slot.sense_ms / 1000
    room = "between the guards of" if guarded else "in"
    if (shortest_slot_s(sensing_s) if guarded else sensing_s) > plan.slot_s * (1 + 1e-9):
        raise ScenarioError(
            f"At {plan.channels.width_hz:,.0f} samples a second, {plan.samples} samples take "
            f"{1000 * sensing_s:g} ms, too long to fit {room} a {1000 * plan.slot_s:g} ms "
            "slot. Raise --slot-ms or lower --samples."
        )
