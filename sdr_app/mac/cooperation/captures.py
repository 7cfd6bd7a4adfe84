"""Have several radios capture the same slot at the same time.

Each radio captures in a separate thread, unless all the radios answer instantly. So if a radio is
late or has failed, only that radio's samples are missing from the slot. A late radio is asked for
samples again once it has finished its previous capture.
"""

import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

from sdr_app.mac.sensor import Sensor
from sdr_app.mac.stepper import SlotCapture, SlotStepper
from sdr_app.mac.timing.clock import SYSTEM_CYCLE_SLOTS, DatedClock, SteppedClock

_PATIENCE_S = 1.0  # Beyond a slot, for radios whose samples keep until they are asked for.


@contextmanager
def in_place_of(first: Sensor, other: Sensor | None = None) -> Iterator[None]:
    """Make a lock-step emulator wait for `other`, and not for `first`, during a `with` block.

    A lock-step emulator advances its time only when every radio that it waits for is ready. So it
    must not wait for a radio that is not in use. For radios that are not virtual radios in
    lock-step, this function does nothing.
    """
    if other is first:
        yield
        return
    _hold_time(other, True)
    _hold_time(first, False)
    try:
        yield
    finally:
        _hold_time(first, True)
        _hold_time(other, False)


def _hold_time(rig: Sensor | None, is_holding: bool) -> None:
    if rig and rig.hold_time:
        rig.hold_time(is_holding)


class JointCaptures:
    """Steps several radios through the same slots. Call `close` before the radios are closed."""

    def __init__(self, rigs: Sequence[Sensor]) -> None:
        self.rigs = rigs
        self.steppers = [SlotStepper(rig) for rig in rigs]
        self._are_instant = all(isinstance(rig.clock, SteppedClock) for rig in rigs)
        self._threads = ThreadPoolExecutor(len(rigs), "sensor")
        self._latest: dict[int, Future[SlotCapture]] = {}
        self._failures: dict[int, OSError] = {}
        """The last error of each radio that has failed permanently, by sensor number."""
        self._capturing: set[int] = set()
        self._lock = threading.Lock()

    def start(self) -> None:
        """Start all the radios so that their slot 0 begins at the same moment.

        Each radio proposes a start time, and the latest of these times is used.
        """
        wait(self._latest.values())
        for rig, stepper in zip(self.rigs, self.steppers, strict=True):
            with in_place_of(self.rigs[0], rig):
                stepper.start()
        clocks = [rig.clock for rig in self.rigs if isinstance(rig.clock, DatedClock)]
        if len(clocks) < len(self.rigs):
            return
        slot_s, half_cycle = self.rigs[0].plan.slot_s, SYSTEM_CYCLE_SLOTS // 2
        apart = [round((each.first_slot_s - clocks[0].first_slot_s) / slot_s) for each in clocks]
        within_a_cycle = [(each + half_cycle) % SYSTEM_CYCLE_SLOTS - half_cycle for each in apart]
        for stepper, slots in zip(self.steppers, within_a_cycle, strict=True):
            stepper.skip(max(within_a_cycle) - slots)

    def capture(self, slot: int, channels: Sequence[int]) -> list[SlotCapture]:
        """Capture a slot with every radio. Raises OSError only if all have failed permanently."""
        if self._are_instant:
            return [stepper.capture(slot, channels) for stepper in self.steppers]
        asked = [sensor for sensor in range(len(self.rigs)) if self._is_free(sensor)]
        if len(self._failures) == len(self.rigs):
            raise self._failures[0]
        self._capturing = set(asked)
        for sensor in filter(None, asked):
            _hold_time(self.rigs[sensor], True)
        if 0 not in asked:
            _hold_time(self.rigs[0], False)
        for sensor in asked:
            self._latest[sensor] = self._threads.submit(self._capture, sensor, slot, channels)
        self._wait_for(asked, slot)
        return [self._result(sensor, sensor in asked) for sensor in range(len(self.rigs))]

    def close(self) -> None:
        """Wait for any capture that is still going on."""
        self._threads.shutdown()

    def _is_free(self, sensor: int) -> bool:
        if not (latest := self._latest.get(sensor)):
            return True
        if latest.done() and isinstance(error := latest.exception(), OSError):
            self._failures[sensor] = error
        return latest.done() and sensor not in self._failures

    def _capture(self, sensor: int, slot: int, channels: Sequence[int]) -> SlotCapture:
        try:
            return self.steppers[sensor].capture(slot, channels)
        finally:
            with self._lock:  # The last radio to finish hands time back to the first.
                self._capturing.discard(sensor)
                if not self._capturing:
                    _hold_time(self.rigs[0], True)
                if sensor or self._capturing:
                    _hold_time(self.rigs[sensor], False)

    def _wait_for(self, asked: list[int], slot: int) -> None:
        """Wait until the radios in `asked` have finished capturing, or until the slot ends.

        On a lock-step emulator there is no time limit, because its time waits for the radios.
        """
        pairs = zip(self.rigs, self.steppers, strict=True)
        lefts_s = (stepper.left_s(slot) for rig, stepper in pairs if rig.clock.real_time)
        left_s = max(next(lefts_s, self.rigs[0].plan.slot_s + _PATIENCE_S), 0)
        if asked:
            wait([self._latest[each] for each in asked], None if self.rigs[0].hold_time else left_s)
        else:
            time.sleep(left_s)

    def _result(self, sensor: int, was_asked: bool) -> SlotCapture:
        latest = self._latest[sensor]
        if latest.done() and isinstance(latest.exception(), OSError):
            return SlotCapture("radio_error")
        return latest.result() if was_asked and latest.done() else SlotCapture("late")
