"""One board's part in the air's time, whether that is real or in lock-step."""

from emulator.lock_step import SteppedTime
from emulator.timebase import Timebase

# How long time waits for the next push. A program that has stopped must not stop the air for ever.
_FILLING_S, _STREAMING_S = 3.0, 20.0


class BoardTime:
    def __init__(self, time: Timebase) -> None:
        self.now_s = time.now_s
        self._time = time
        self.steps = time if isinstance(time, SteppedTime) else None
        self._streaming = self._receiving = False

    def wait_until(self, time_s: float) -> None:
        if self.steps:
            self.steps.wait_until(time_s, self)
        else:
            self._time.wait_until(time_s)

    def delay(self, seconds: float) -> None:
        """A stream cannot wait for time that it is itself holding back, so it skips delays."""
        if seconds > 0 and not self._streaming:
            self.wait_until(self.now_s() + seconds)

    def set_receiving(self, receiving: bool) -> None:
        """In lock-step, time waits for a board for as long as its receive buffer is open."""
        self._receiving = receiving
        if self.steps:
            (self.steps.join if receiving else self.steps.leave)(self)

    def queued(self, until_s: float, room_s: float | None) -> None:
        """After a push. `room_s` is when the queue has room again, if it is full.

        In lock-step, a program that streams holds time back, so that it never runs dry. That is one
        which fills its queue, or is about to: it pushes, and the board is not receiving.
        """
        if not self.steps or room_s == until_s:
            self.wait_until(room_s or 0)
        elif room_s is not None or self._streaming or not self._receiving:
            self._streaming = True
            self.steps.hold(self, until_s, _FILLING_S if room_s is None else _STREAMING_S)
            self.steps.follow_until(room_s or 0)

    def stop_streaming(self) -> None:
        self._streaming = False
        if self.steps:
            self.steps.hold(self, None)
