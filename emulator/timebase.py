"""The emulator's clocks. Time is measured in seconds since the start of slot 0."""

import time
from typing import Protocol, Self

from emulator.config import AirConfig
from emulator.lock_step import SteppedTime

# A sleep ends about this late, so the last part of a wait is a busy loop instead.
_OVERSLEEP_S = 100e-6


class Timebase(Protocol):
    """A clock that can be read and waited on."""

    def now_s(self) -> float: ...

    def wait_until(self, time_s: float) -> None: ...


class RealTime:
    """Real time, from the performance counter, so that changing the system date has no effect."""

    def __init__(self, epoch_s: float) -> None:
        self._epoch_s = epoch_s

    @classmethod
    def on_system_grid(cls, slot_s: float, cycle_slots: int = 1) -> Self:
        """Create a clock whose slots begin at multiples of `slot_s` on the system clock.

        The system's time is divided into cycles of `cycle_slots` slots, and slot 0 is the start of
        the current cycle. So two clocks that are created in the same cycle agree on the slot
        numbers.
        """
        before_ns = time.time_ns()
        # Wait for a tick, because a coarse system clock is accurate only at that moment.
        while (now_ns := time.time_ns()) == before_ns:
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
    """Create the real-time or lock-step clock that the config specifies."""
    return RealTime.on_system_grid(config.slot_s) if config.clock == "real-time" else SteppedTime()
