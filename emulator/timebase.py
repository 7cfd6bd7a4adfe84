"""Where real time stands in the slots."""

import time


class Timebase:
    """Slot 0 is the interval of the system clock's grid, in multiples of `slot_s`, that holds now.

    From there time is kept on the monotonic clock, so that setting the date cannot move the air.
    """

    def __init__(self, slot_s: float) -> None:
        self._slot_s = slot_s
        self._epoch_s = time.monotonic() - time.time_ns() % round(slot_s * 1e9) / 1e9

    def elapsed_s(self) -> float:
        return time.monotonic() - self._epoch_s

    def slot(self) -> int:
        return int(self.elapsed_s() / self._slot_s)
