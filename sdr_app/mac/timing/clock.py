"""Slot clocks: one that advances with each capture, and one that follows a grid in time."""

import math
from collections.abc import Callable
from typing import Protocol, runtime_checkable

from emulator.timebase import RealTime, Timebase
from sdr_app.errors import ScenarioError
from sdr_app.plan import Plan
from sdr_app.plan.guard import GUARD_SHARE, LONGEST_GUARD_S, guard_s

SYSTEM_CYCLE_SLOTS = 2**20
"""Slot numbers that are taken from the system clock repeat after this many slots.

So two radios' numbers for the same slot may differ by a multiple of this value.
"""
_CALIBRATION_SPAN_SLOTS = 200  # Time enough for primary users to come and go.


class Clock(Protocol):
    """Says when each slot is, and waits for it."""

    @property
    def real_time(self) -> bool:
        """Whether slots pass in real time, so that slow processing can make a slot late."""

    def wait_to_calibrate(self, step: int, steps: int) -> None:
        """Wait until it is time for pass number `step` of calibration, out of `steps` passes.

        A pass captures each channel once. The passes are spread over time, so that the primary
        users switch on and off between them.
        """

    def start(self) -> int:
        """Start the run, and return the number that its slot 0 has in the ground truth."""

    def wait(self, slot: int) -> None:
        """Wait until it is time to sense in `slot`. Returns at once if that time has passed."""

    def left_s(self, slot: int) -> float:
        """Return the seconds left in `slot`, not counting the guard time at its end.

        The result is negative once that guard time has begun.
        """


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
    """The clock of a radio that advances by one slot with each capture, such as a recording.

    No slot is ever late on this clock. `seek` is a function that moves the radio to a given slot.
    Calibration takes its samples from the first `calibration_span_slots` slots.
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
        """Move the radio to the slot for pass number `step` of calibration, out of `steps`."""
        self._seek(step * self._span_slots // steps)

    def start(self) -> int:
        """Move the radio back to its first slot, which becomes the run's slot 0."""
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

    Every deadline is computed from the start of slot 0, and not from the previous deadline. So
    small delays cannot accumulate.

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
        """Wait for the slot in which calibration makes pass number `step` over the channels."""
        if step == 0:
            self._origin = math.floor(self._time.now_s() / self._slot_s)
        self.wait(min(steps, _CALIBRATION_SPAN_SLOTS) * step // steps)

    def start(self) -> int:
        """Start the run at the next slot boundary.

        Returns the number of the run's first slot, counted from time 0 of the time base.
        """
        self._origin = math.floor(self._time.now_s() / self._slot_s) + 1
        return self._origin

    @property
    def first_slot_s(self) -> float:
        """The time at which the run's slot 0 begins, in seconds."""
        return self._origin * self._slot_s

    def wait(self, slot: int) -> None:
        """Wait until the guard at the start of `slot` is over."""
        self._time.wait_until((self._origin + slot) * self._slot_s + self._guard_s)

    def pause(self, time_s: float) -> None:
        """Wait for `time_s` seconds, if that is more than 0."""
        if time_s > 0:
            self._time.wait_until(self._time.now_s() + time_s)

    def elapsed_s(self, left_s: float) -> float:
        """Return the seconds since a slot began, given the seconds that are left in it.

        `left_s` does not include the guard time at the end of the slot.
        """
        return self._slot_s - self._guard_s - left_s

    def left_s(self, slot: int) -> float:
        """Return the seconds left in `slot`, not counting the guard time at its end."""
        return (self._origin + slot + 1) * self._slot_s - self._guard_s - self._time.now_s()


def is_late(left_s: float) -> bool:
    """Check whether it is too late to use a slot, given the seconds left (`Clock.left_s`)."""
    return left_s <= 0


def shortest_slot_s(work_s: float) -> float:
    """Compute the shortest slot, in seconds, that has room for `work_s` seconds of work.

    The slot also includes a guard time at each end.
    """
    return min(work_s / (1 - 2 * GUARD_SHARE), work_s + 2 * LONGEST_GUARD_S)


def check_sensing_fits(plan: Plan, settle_s: float = 0.0, guarded: bool = True) -> None:
    """Raise `ScenarioError` if the run's slot is too short for the sensing time.

    The sensing time includes `settle_s`. If `guarded` is true, the slot must also have room for a
    guard time at each end.
    """
    sensing_s = settle_s + plan.slot.sense_ms / 1000
    room = "between the guards of" if guarded else "in"
    if (shortest_slot_s(sensing_s) if guarded else sensing_s) > plan.slot_s * (1 + 1e-9):
        raise ScenarioError(
            f"At {plan.channels.width_hz:,.0f} samples a second, {plan.samples} samples take "
            f"{1000 * sensing_s:g} ms, too long to fit {room} a {1000 * plan.slot_s:g} ms "
            "slot. Raise --slot-ms or lower --samples."
        )
