"""When each slot is: stepped through as fast as possible, or held to real time."""

import math
import time
from collections.abc import Callable
from typing import Protocol

_GUARD_SHARE = 0.1  # Of a slot, left unused at each edge, where primary users switch.
_LONGEST_GUARD_S = 0.002
_CALIBRATION_SPAN_SLOTS = 200  # Time enough for primary users to come and go.


class Clock(Protocol):
    def wait_to_calibrate(self, step: int, steps: int) -> None:
        """Move to the moment for one of calibration's passes over the channels."""

    def start(self) -> int:
        """Begin the run. Returns the air's own number for the run's slot 0."""

    def wait(self, slot: int) -> bool:
        """Move to the moment to sense in `slot`. False if that has passed."""

    def still_in(self, slot: int) -> bool:
        """Whether all that was sensed since `wait` lies within `slot`."""


class SteppedClock:
    """For a radio that moves on one slot with each capture, and can `seek`. It is never late."""

    def __init__(self, seek: Callable[[int], None], calibration_span_slots: int) -> None:
        self._seek = seek
        self._span_slots = calibration_span_slots

    def wait_to_calibrate(self, step: int, steps: int) -> None:
        self._seek(step * self._span_slots // steps)

    def start(self) -> int:
        self._seek(0)
        return 0

    def wait(self, slot: int) -> bool:
        return True

    def still_in(self, slot: int) -> bool:
        return True


class RealTimeClock:
    """Slots on a grid through `epoch_s`, on `time.monotonic`.

    Every deadline is computed from the epoch, never from the last one, so lateness cannot add up.
    """

    def __init__(self, slot_s: float, epoch_s: float) -> None:
        self._slot_s = slot_s
        self._epoch_s = epoch_s
        self._guard_s = min(_GUARD_SHARE * slot_s, _LONGEST_GUARD_S)
        self._start_s = time.monotonic()

    def wait_to_calibrate(self, step: int, steps: int) -> None:
        if step == 0:
            self._start_s = time.monotonic()
        _sleep_until(
            self._start_s + min(steps, _CALIBRATION_SPAN_SLOTS) * self._slot_s * step / steps
        )

    def start(self) -> int:
        origin = math.ceil((time.monotonic() - self._epoch_s) / self._slot_s)
        self._start_s = self._epoch_s + origin * self._slot_s
        return origin

    def wait(self, slot: int) -> bool:
        _sleep_until(self._start_s + slot * self._slot_s + self._guard_s)
        return self.still_in(slot)

    def still_in(self, slot: int) -> bool:
        return time.monotonic() < self._start_s + (slot + 1) * self._slot_s - self._guard_s


def _sleep_until(deadline_s: float) -> None:
    if (remaining_s := deadline_s - time.monotonic()) > 0:
        time.sleep(remaining_s)
