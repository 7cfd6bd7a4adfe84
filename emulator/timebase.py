"""The time that the air is at, in seconds since its slot 0 began."""

import time
from typing import Protocol, Self

from emulator.config import AirConfig
from emulator.lock_step import SteppedTime

_OVERSLEEP_S = 100e-6  # A sleep ends about this late, so the last of a wait is spun instead.


class Timebase(Protocol):
    """A clock that can be read and waited on."""

    def now_s(self) -> float: ...

    def wait_until(self, time_s: float) -> None: ...


class RealTime:
    """Real time, kept on the performance counter so that setting the date cannot move the air."""

    def __init__(self, epoch_s: float) -> None:
        self._epoch_s = epoch_s

    @classmethod
    def on_system_grid(cls, slot_s: float, cycle_slots: int = 1) -> Self:
        """Make a time whose slots begin at multiples of `slot_s` on the system clock.

        Slot 0 begins at the latest multiple of `cycle_slots` slots. With a long cycle, clocks that
        are made one after another give a slot the same number.
        """
        before_ns = time.time_ns()
        while (now_ns := time.time_ns()) == before_ns:  # A coarse clock is right only as it ticks.
            pass
        return cls(time.perf_counter() - now_ns % (cycle_slots * round(slot_s * 1e9)) / 1e9)

    def now_s(self) -> float:
        return time.perf_counter() - self._epoch_s

    def wait_until(self, time_s: float) -> None:
        if (remaining_s := time_s - self.now_s() - _OVERSLEEP_S) > 0:
            time.sleep(remaining_s)
        while self.now_s() < time_s:
            pass


def timebase_for(config: AirConfig) -> Timebase:
    """Make the clock that the config asks for."""
    return RealTime.on_system_grid(config.slot_s) if config.clock == "real-time" else SteppedTime()
